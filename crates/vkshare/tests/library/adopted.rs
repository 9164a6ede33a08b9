//! Sharing on a device that the caller made.

use std::sync::Arc;

use vkshare::{Device, Error, Export, RawDevice};
use vkshare_testkit::{Gpu, Peer, alone, door};

use crate::support::*;

fn describe(gpu: &Gpu, extensions: &[&std::ffi::CStr]) -> RawDevice {
    RawDevice::new(
        &gpu.instance,
        gpu.physical,
        &gpu.device,
        0,
        *gpu.queue(),
        extensions,
    )
}

#[test]
fn an_adopted_device_shares_and_is_held_until_its_last_object() {
    alone(|| {
        let mut peer = Peer::spawn(|parent| {
            assert_eq!(
                contents(&device().import_buffer(recv(parent)).unwrap()),
                b"adopted"
            );
        });
        let gpu = Arc::new(Gpu::new(&door(|| vkshare::entry().unwrap())));
        // SAFETY: the kit enables these extensions and timelines, and the queue is otherwise idle.
        let device = unsafe {
            let extensions = RawDevice::extensions_to_enable(&gpu.instance, gpu.physical).unwrap();
            assert_eq!(extensions.len(), 3);
            Device::adopt(describe(&gpu, &extensions).keep_alive(gpu.clone())).unwrap()
        };
        let buffer = buffer_with(&device, b"adopted", &Export::new());
        drop(device);
        send(&mut peer, buffer.export());
        peer.finish();
        assert_eq!(Arc::strong_count(&gpu), 2);
        drop(buffer);
        assert_eq!(Arc::strong_count(&gpu), 1);
        gpu.wait_idle();
    });
}

#[test]
fn a_missing_extension_is_named() {
    alone(|| {
        let gpu = Gpu::builder(&door(|| vkshare::entry().unwrap()))
            .without_sharing()
            .build();
        // SAFETY: the description is true, and the device outlives the result.
        let device = unsafe { Device::adopt(describe(&gpu, &[])) }.unwrap();
        let error = refused(
            device.create_shared_fence(false, &Export::new()),
            &["VK_KHR_external_fence_"],
        );
        assert!(matches!(error, Error::Unsupported(_)));
    });
}
