//! vulkano's calls for NT handles.

use vkshare_testkit::{Handle, handle_number, own_handle};
use vulkano::device::DeviceExtensions;
use vulkano::sync::fence::{ExternalFenceHandleType, Fence, ImportFenceWin32HandleInfo};
use vulkano::sync::semaphore::{
    ExternalSemaphoreHandleType, ImportSemaphoreWin32HandleInfo, Semaphore,
};

pub const EXTENSIONS: DeviceExtensions = DeviceExtensions {
    khr_external_fence_win32: true,
    khr_external_semaphore_win32: true,
    ..DeviceExtensions::empty()
};
pub const FENCE: ExternalFenceHandleType = ExternalFenceHandleType::OpaqueWin32;
pub const SEMAPHORE: ExternalSemaphoreHandleType = ExternalSemaphoreHandleType::OpaqueWin32;

pub fn export_fence(fence: &Fence) -> Handle {
    // SAFETY: an exported NT handle belongs to the caller.
    unsafe { own_handle(fence.export_win32_handle(FENCE).unwrap()) }
}

pub fn export_semaphore(semaphore: &Semaphore) -> Handle {
    // SAFETY: an exported NT handle belongs to the caller.
    unsafe { own_handle(semaphore.export_win32_handle(SEMAPHORE).unwrap()) }
}

pub fn import_fence(fence: &Fence, handle: Handle) {
    let info = ImportFenceWin32HandleInfo {
        handle: handle_number(&handle),
        ..ImportFenceWin32HandleInfo::handle_type(FENCE)
    };
    // SAFETY: the fence is unused, and the handle is a fence's from the same device.
    unsafe { fence.import_win32_handle(info) }.unwrap();
}

pub fn import_semaphore(semaphore: &Semaphore, handle: Handle) {
    let info = ImportSemaphoreWin32HandleInfo {
        handle: handle_number(&handle),
        ..ImportSemaphoreWin32HandleInfo::handle_type(SEMAPHORE)
    };
    // SAFETY: the semaphore is unused, and the handle is from one of its type and device.
    unsafe { semaphore.import_win32_handle(info) }.unwrap();
}
