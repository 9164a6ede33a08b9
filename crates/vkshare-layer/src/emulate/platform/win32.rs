//! `VK_KHR_external_{memory,fence,semaphore}_win32`: the commands.

#[path = "win32_structures.rs"]
mod structures;

use std::ffi::CStr;

use ash::vk;

pub(in crate::emulate) use structures::{Import, STRUCTURES, export_options, memory_import};

use super::driver_shares;
use crate::boundary::{input, output};
use crate::dispatch::DEVICES;
use crate::emulate::provision::ObjectKind;
use crate::emulate::{Call, memory, sync};

pub(crate) mod extension {
    pub(crate) use ash::khr::{
        external_fence_win32 as fence, external_memory_win32 as memory,
        external_semaphore_win32 as semaphore,
    };
}

pub(crate) const OPAQUE_TYPES: &[u32] = &[
    vk::ExternalMemoryHandleTypeFlags::OPAQUE_WIN32.as_raw(),
    vk::ExternalMemoryHandleTypeFlags::OPAQUE_WIN32_KMT.as_raw(),
];

pub(super) const COMMANDS: &[(&CStr, ObjectKind)] = &[
    (c"vkGetMemoryWin32HandleKHR", ObjectKind::Memory),
    (c"vkGetMemoryWin32HandlePropertiesKHR", ObjectKind::Memory),
    (c"vkGetFenceWin32HandleKHR", ObjectKind::Fence),
    (c"vkImportFenceWin32HandleKHR", ObjectKind::Fence),
    (c"vkGetSemaphoreWin32HandleKHR", ObjectKind::BinarySemaphore),
    (
        c"vkImportSemaphoreWin32HandleKHR",
        ObjectKind::BinarySemaphore,
    ),
];

hooks! {
    "vkGetMemoryWin32HandleKHR": PFN_vkGetMemoryWin32HandleKHR = export_memory;
    "vkGetMemoryWin32HandlePropertiesKHR": PFN_vkGetMemoryWin32HandlePropertiesKHR = memory_properties;
    "vkGetFenceWin32HandleKHR": PFN_vkGetFenceWin32HandleKHR = export_fence;
    "vkImportFenceWin32HandleKHR": PFN_vkImportFenceWin32HandleKHR = import_fence;
    "vkGetSemaphoreWin32HandleKHR": PFN_vkGetSemaphoreWin32HandleKHR = export_semaphore;
    "vkImportSemaphoreWin32HandleKHR": PFN_vkImportSemaphoreWin32HandleKHR = import_semaphore;
}

pub(crate) type Exported = vk::HANDLE;

unsafe extern "system" fn export_memory(
    device: vk::Device,
    info: *const vk::MemoryGetWin32HandleInfoKHR<'_>,
    handle: *mut vk::HANDLE,
) -> vk::Result {
    // SAFETY: the caller passes valid arguments, and they go on only to a driver that has the command.
    DEVICES.enter(device, |device| unsafe {
        let (call, info, handle) = (
            Call::new(device, "vkGetMemoryWin32HandleKHR"),
            input(info)?,
            output(handle)?,
        );
        let next = device.driver.sharing.memory.get_memory_win32_handle_khr;
        match memory::export(call, info.memory, info.handle_type.as_raw())? {
            Some(exported) => *handle = exported,
            None => next(device.handle, info, handle).result()?,
        }
        Ok(())
    })
}

unsafe extern "system" fn memory_properties(
    device: vk::Device,
    handle_type: vk::ExternalMemoryHandleTypeFlags,
    handle: vk::HANDLE,
    properties: *mut vk::MemoryWin32HandlePropertiesKHR<'_>,
) -> vk::Result {
    DEVICES.enter(device, |device| {
        // Opaque types have no properties to ask for, and they are all that is emulated.
        if !driver_shares(device, ObjectKind::Memory) {
            return Err(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE);
        }
        let next = device
            .driver
            .sharing
            .memory
            .get_memory_win32_handle_properties_khr;
        // SAFETY: the caller's arguments, passed on.
        unsafe { next(device.handle, handle_type, handle, properties) }.result()
    })
}

unsafe extern "system" fn export_fence(
    device: vk::Device,
    info: *const vk::FenceGetWin32HandleInfoKHR<'_>,
    handle: *mut vk::HANDLE,
) -> vk::Result {
    // SAFETY: the caller passes valid arguments, and they go on only to a driver that has the command.
    DEVICES.enter(device, |device| unsafe {
        let (call, info, handle) = (
            Call::new(device, "vkGetFenceWin32HandleKHR"),
            input(info)?,
            output(handle)?,
        );
        let next = device.driver.sharing.fence.get_fence_win32_handle_khr;
        match sync::export(call, info.fence, info.handle_type.as_raw())? {
            Some(exported) => *handle = exported,
            None => next(device.handle, info, handle).result()?,
        }
        Ok(())
    })
}

unsafe extern "system" fn export_semaphore(
    device: vk::Device,
    info: *const vk::SemaphoreGetWin32HandleInfoKHR<'_>,
    handle: *mut vk::HANDLE,
) -> vk::Result {
    // SAFETY: the caller passes valid arguments, and they go on only to a driver that has the command.
    DEVICES.enter(device, |device| unsafe {
        let (call, info, handle) = (
            Call::new(device, "vkGetSemaphoreWin32HandleKHR"),
            input(info)?,
            output(handle)?,
        );
        let next = device
            .driver
            .sharing
            .semaphore
            .get_semaphore_win32_handle_khr;
        match sync::export(call, info.semaphore, info.handle_type.as_raw())? {
            Some(exported) => *handle = exported,
            None => next(device.handle, info, handle).result()?,
        }
        Ok(())
    })
}

unsafe extern "system" fn import_fence(
    device: vk::Device,
    info: *const vk::ImportFenceWin32HandleInfoKHR<'_>,
) -> vk::Result {
    // SAFETY: the caller passes valid arguments, and they go on only to a driver that has the command.
    DEVICES.enter(device, |device| unsafe {
        let (call, info) = (
            Call::new(device, "vkImportFenceWin32HandleKHR"),
            input(info)?,
        );
        let import = Import::new(info.handle_type.as_raw(), info.handle, info.name);
        let temporary = info.flags.contains(vk::FenceImportFlags::TEMPORARY);
        sync::import(call, info.fence, &import, temporary, || {
            (device.driver.sharing.fence.import_fence_win32_handle_khr)(device.handle, info)
        })
    })
}

unsafe extern "system" fn import_semaphore(
    device: vk::Device,
    info: *const vk::ImportSemaphoreWin32HandleInfoKHR<'_>,
) -> vk::Result {
    // SAFETY: the caller passes valid arguments, and they go on only to a driver that has the command.
    DEVICES.enter(device, |device| unsafe {
        let (call, info) = (
            Call::new(device, "vkImportSemaphoreWin32HandleKHR"),
            input(info)?,
        );
        let import = Import::new(info.handle_type.as_raw(), info.handle, info.name);
        let temporary = info.flags.contains(vk::SemaphoreImportFlags::TEMPORARY);
        sync::import(call, info.semaphore, &import, temporary, || {
            (device
                .driver
                .sharing
                .semaphore
                .import_semaphore_win32_handle_khr)(device.handle, info)
        })
    })
}
