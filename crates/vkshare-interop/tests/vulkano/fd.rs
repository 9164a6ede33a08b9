//! vulkano's calls for file descriptors.

use vkshare_testkit::Handle;
use vulkano::device::DeviceExtensions;
use vulkano::sync::fence::{ExternalFenceHandleType, Fence, ImportFenceFdInfo};
use vulkano::sync::semaphore::{ExternalSemaphoreHandleType, ImportSemaphoreFdInfo, Semaphore};

pub const EXTENSIONS: DeviceExtensions = DeviceExtensions {
    khr_external_fence_fd: true,
    khr_external_semaphore_fd: true,
    ..DeviceExtensions::empty()
};
pub const FENCE: ExternalFenceHandleType = ExternalFenceHandleType::OpaqueFd;
pub const SEMAPHORE: ExternalSemaphoreHandleType = ExternalSemaphoreHandleType::OpaqueFd;

pub fn export_fence(fence: &Fence) -> Handle {
    // SAFETY: an opaque descriptor may be exported at any time.
    unsafe { fence.export_fd(FENCE) }.unwrap().into()
}

pub fn export_semaphore(semaphore: &Semaphore) -> Handle {
    // SAFETY: an opaque descriptor may be exported at any time.
    unsafe { semaphore.export_fd(SEMAPHORE) }.unwrap().into()
}

pub fn import_fence(fence: &Fence, handle: Handle) {
    let info = ImportFenceFdInfo {
        file: Some(handle.into()),
        ..ImportFenceFdInfo::handle_type(FENCE)
    };
    // SAFETY: the fence is unused, and the descriptor is a fence's from the same device.
    unsafe { fence.import_fd(info) }.unwrap();
}

pub fn import_semaphore(semaphore: &Semaphore, handle: Handle) {
    let info = ImportSemaphoreFdInfo {
        file: Some(handle.into()),
        ..ImportSemaphoreFdInfo::handle_type(SEMAPHORE)
    };
    // SAFETY: the semaphore is unused, and the descriptor is from one of its type and device.
    unsafe { semaphore.import_fd(info) }.unwrap();
}
