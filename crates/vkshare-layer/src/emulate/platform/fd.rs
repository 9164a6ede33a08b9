//! `VK_KHR_external_{memory,fence,semaphore}_fd`.

use std::ffi::{CStr, c_int};

use ash::prelude::VkResult;
use ash::vk;
use vkshare_rules::Class;

use super::driver_shares;
use crate::boundary::{input, output};
use crate::chain::Chain;
use crate::dispatch::DEVICES;
use crate::emulate::provision::ObjectKind;
use crate::emulate::{Call, memory, sync};
use crate::payload::{Grant, Placement, Source};

pub(crate) mod extension {
    pub(crate) use ash::khr::{
        external_fence_fd as fence, external_memory_fd as memory,
        external_semaphore_fd as semaphore,
    };
}

pub(crate) const OPAQUE_TYPES: &[u32] = &[vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD.as_raw()];

pub(crate) const STRUCTURES: &[vk::StructureType] = &[vk::StructureType::IMPORT_MEMORY_FD_INFO_KHR];

pub(super) const COMMANDS: &[(&CStr, ObjectKind)] = &[
    (c"vkGetMemoryFdKHR", ObjectKind::Memory),
    (c"vkGetMemoryFdPropertiesKHR", ObjectKind::Memory),
    (c"vkGetFenceFdKHR", ObjectKind::Fence),
    (c"vkImportFenceFdKHR", ObjectKind::Fence),
    (c"vkGetSemaphoreFdKHR", ObjectKind::BinarySemaphore),
    (c"vkImportSemaphoreFdKHR", ObjectKind::BinarySemaphore),
];

hooks! {
    "vkGetMemoryFdKHR": PFN_vkGetMemoryFdKHR = export_memory;
    "vkGetMemoryFdPropertiesKHR": PFN_vkGetMemoryFdPropertiesKHR = memory_properties;
    "vkGetFenceFdKHR": PFN_vkGetFenceFdKHR = export_fence;
    "vkImportFenceFdKHR": PFN_vkImportFenceFdKHR = import_fence;
    "vkGetSemaphoreFdKHR": PFN_vkGetSemaphoreFdKHR = export_semaphore;
    "vkImportSemaphoreFdKHR": PFN_vkImportSemaphoreFdKHR = import_semaphore;
}

pub(crate) type Exported = c_int;

/// What the three import structures have in common.
pub(crate) struct Import {
    pub(crate) handle_type: u32,
    fd: c_int,
}

impl Import {
    pub(in crate::emulate) fn source(&self, _call: Call<'_>) -> VkResult<Source> {
        Ok(Source::Handle(self.fd))
    }
}

pub(crate) fn memory_import(chain: Chain<'_>) -> Option<Import> {
    let info = chain.find::<vk::ImportMemoryFdInfoKHR<'_>>()?;
    (!info.handle_type.is_empty()).then_some(Import {
        handle_type: info.handle_type.as_raw(),
        fd: info.fd,
    })
}

pub(in crate::emulate) fn export_options(
    _call: Call<'_>,
    _class: Class,
    _chain: Chain<'_>,
) -> VkResult<(Placement, Grant)> {
    Ok(Default::default())
}

unsafe extern "system" fn export_memory(
    device: vk::Device,
    info: *const vk::MemoryGetFdInfoKHR<'_>,
    fd: *mut c_int,
) -> vk::Result {
    // SAFETY: the caller passes valid arguments, and they go on only to a driver that has the command.
    DEVICES.enter(device, |device| unsafe {
        let (call, info, fd) = (
            Call::new(device, "vkGetMemoryFdKHR"),
            input(info)?,
            output(fd)?,
        );
        match memory::export(call, info.memory, info.handle_type.as_raw())? {
            Some(exported) => *fd = exported,
            None => (device.driver.sharing.memory.get_memory_fd_khr)(device.handle, info, fd)
                .result()?,
        }
        Ok(())
    })
}

unsafe extern "system" fn memory_properties(
    device: vk::Device,
    handle_type: vk::ExternalMemoryHandleTypeFlags,
    fd: c_int,
    properties: *mut vk::MemoryFdPropertiesKHR<'_>,
) -> vk::Result {
    DEVICES.enter(device, |device| {
        // Opaque types have no properties to ask for, and they are all that is emulated.
        if !driver_shares(device, ObjectKind::Memory) {
            return Err(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE);
        }
        let next = device.driver.sharing.memory.get_memory_fd_properties_khr;
        // SAFETY: the caller's arguments, passed on.
        unsafe { next(device.handle, handle_type, fd, properties) }.result()
    })
}

unsafe extern "system" fn export_fence(
    device: vk::Device,
    info: *const vk::FenceGetFdInfoKHR<'_>,
    fd: *mut c_int,
) -> vk::Result {
    // SAFETY: the caller passes valid arguments, and they go on only to a driver that has the command.
    DEVICES.enter(device, |device| unsafe {
        let (call, info, fd) = (
            Call::new(device, "vkGetFenceFdKHR"),
            input(info)?,
            output(fd)?,
        );
        match sync::export(call, info.fence, info.handle_type.as_raw())? {
            Some(exported) => *fd = exported,
            None => {
                (device.driver.sharing.fence.get_fence_fd_khr)(device.handle, info, fd).result()?;
                if info.handle_type == vk::ExternalFenceHandleTypeFlags::SYNC_FD {
                    sync::fence::reset_shared(call, info.fence);
                }
            }
        }
        Ok(())
    })
}

unsafe extern "system" fn export_semaphore(
    device: vk::Device,
    info: *const vk::SemaphoreGetFdInfoKHR<'_>,
    fd: *mut c_int,
) -> vk::Result {
    // SAFETY: the caller passes valid arguments, and they go on only to a driver that has the command.
    DEVICES.enter(device, |device| unsafe {
        let (call, info, fd) = (
            Call::new(device, "vkGetSemaphoreFdKHR"),
            input(info)?,
            output(fd)?,
        );
        match sync::export(call, info.semaphore, info.handle_type.as_raw())? {
            Some(exported) => *fd = exported,
            None => {
                (device.driver.sharing.semaphore.get_semaphore_fd_khr)(device.handle, info, fd)
                    .result()?;
                // Exporting a copy counts as a wait.
                if info.handle_type == vk::ExternalSemaphoreHandleTypeFlags::SYNC_FD {
                    sync::end_temporary(device, info.semaphore);
                }
            }
        }
        Ok(())
    })
}

unsafe extern "system" fn import_fence(
    device: vk::Device,
    info: *const vk::ImportFenceFdInfoKHR<'_>,
) -> vk::Result {
    // SAFETY: the caller passes valid arguments, and they go on only to a driver that has the command.
    DEVICES.enter(device, |device| unsafe {
        let (call, info) = (Call::new(device, "vkImportFenceFdKHR"), input(info)?);
        let import = Import {
            handle_type: info.handle_type.as_raw(),
            fd: info.fd,
        };
        let temporary = info.flags.contains(vk::FenceImportFlags::TEMPORARY);
        sync::import(call, info.fence, &import, temporary, || {
            (device.driver.sharing.fence.import_fence_fd_khr)(device.handle, info)
        })
    })
}

unsafe extern "system" fn import_semaphore(
    device: vk::Device,
    info: *const vk::ImportSemaphoreFdInfoKHR<'_>,
) -> vk::Result {
    // SAFETY: the caller passes valid arguments, and they go on only to a driver that has the command.
    DEVICES.enter(device, |device| unsafe {
        let (call, info) = (Call::new(device, "vkImportSemaphoreFdKHR"), input(info)?);
        let import = Import {
            handle_type: info.handle_type.as_raw(),
            fd: info.fd,
        };
        let temporary = info.flags.contains(vk::SemaphoreImportFlags::TEMPORARY);
        sync::import(call, info.semaphore, &import, temporary, || {
            (device.driver.sharing.semaphore.import_semaphore_fd_khr)(device.handle, info)
        })
    })
}
