//! Images of many shapes, and their layouts.

use vkshare::{Export, ImageDesc, vk};
use vkshare_testkit::{PATIENCE, Peer, alone, assert_same_bytes, pattern};

use crate::support::*;

fn shapes() -> [ImageDesc; 8] {
    [
        rgba(33, 17),
        rgba(33, 17).tiling(vk::ImageTiling::LINEAR),
        rgba(16, 16).layout(vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL),
        rgba(16, 8).mip_levels(5).array_layers(3),
        rgba(5, 4).depth(3),
        ImageDesc::new(vk::Format::R8_UNORM, 7, 3),
        ImageDesc::new(vk::Format::R16G16B16A16_UINT, 9, 2),
        ImageDesc::new(vk::Format::BC1_RGBA_UNORM_BLOCK, 18, 10),
    ]
}

fn picture(desc: &ImageDesc) -> Vec<u8> {
    pattern(desc.width.into(), desc.packed_size().unwrap() as usize)
}

#[test]
fn texels_description_and_layout_reach_the_importer() {
    alone(|| {
        let mut peer = Peer::spawn(|parent| {
            let device = device();
            for desc in shapes() {
                let image = device.import_image(recv(parent)).unwrap();
                assert_eq!(*image.desc(), desc);
                assert_same_bytes(&texels(&image), &picture(&desc));
                parent.send("read");
            }
        });
        let device = device();
        for desc in shapes() {
            let image = device.create_shared_image(&desc, &Export::new()).unwrap();
            image.write(&picture(&desc)).unwrap();
            send(&mut peer, image.export());
            peer.expect("read");
        }
        peer.finish();
    });
}

#[test]
fn commands_of_one_batch_run_in_order() {
    alone(|| {
        let device = device();
        let sampled = rgba(4, 4).layout(vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL);
        let first = device
            .create_shared_image(&sampled, &Export::new())
            .unwrap();
        let second = device
            .create_shared_image(&rgba(4, 4), &Export::new())
            .unwrap();
        let (mut commands, mut bytes) = (device.commands().unwrap(), [0; 64]);
        commands.clear_image(&first, [1.0, 0.0, 0.2, 1.0]).unwrap();
        commands.copy_image(&first, &second).unwrap();
        commands.write_image(&first, &[7; 64]).unwrap();
        commands.read_image(&second, &mut bytes, PATIENCE).unwrap();
        assert_eq!(bytes[..], [255, 0, 51, 255].repeat(16));
        assert_eq!(texels(&first), [7; 64]);
    });
}

#[test]
fn a_depth_image_passes_with_raw_commands() {
    alone(|| {
        let device = device();
        let desc = ImageDesc::new(vk::Format::D32_SFLOAT, 2, 2);
        let image = device.create_shared_image(&desc, &Export::new()).unwrap();
        let imported = device.import_image(image.export().unwrap()).unwrap();
        let buffer = buffer_with(&device, &[0; 16], &Export::new());
        let aspect = vk::ImageAspectFlags::DEPTH;
        let (raw, mut commands) = (device.raw(), device.commands().unwrap());

        let layout = vk::ImageLayout::TRANSFER_DST_OPTIMAL;
        let value = vk::ClearDepthStencilValue::default().depth(0.25);
        let range = vk::ImageSubresourceRange::default()
            .aspect_mask(aspect)
            .level_count(1)
            .layer_count(1);
        // SAFETY: the image is in this layout, and may be cleared.
        let clear = |at| unsafe {
            raw.cmd_clear_depth_stencil_image(at, image.raw(), layout, &value, &[range])
        };
        commands.with_image(&image, layout, clear).unwrap();

        let layout = vk::ImageLayout::TRANSFER_SRC_OPTIMAL;
        let region = (vk::BufferImageCopy::default())
            .image_subresource(
                vk::ImageSubresourceLayers::default()
                    .aspect_mask(aspect)
                    .layer_count(1),
            )
            .image_extent(vk::Extent3D {
                width: 2,
                height: 2,
                depth: 1,
            });
        // SAFETY: the buffer holds the region, and the batch is made to keep the image.
        let copy = |at| unsafe {
            imported.record_acquire(at, layout);
            raw.cmd_copy_image_to_buffer(at, imported.raw(), layout, buffer.raw(), &[region]);
            imported.record_release(at, layout);
        };
        commands
            .keep(&imported)
            .unwrap()
            .with_buffer(&buffer, copy)
            .unwrap();
        commands.submit().unwrap();
        assert_eq!(contents(&buffer), 0.25f32.to_ne_bytes().repeat(4));
    });
}
