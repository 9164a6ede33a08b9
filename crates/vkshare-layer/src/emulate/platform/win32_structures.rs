//! `VK_KHR_external_{memory,fence,semaphore}_win32`: reading the import and export structures.
//!
//! Everything is copied, so the program may free it as soon as the call returns.

use ash::prelude::VkResult;
use ash::vk;
use vkshare_os::{Error as OsError, Rights, SecurityDescriptor, WideName, is_readable};
use vkshare_rules::Class;

use crate::chain::Chain;
use crate::emulate::Call;
use crate::facts::win32::{Attributes, ExportOptions};
use crate::payload::{Grant, Placement, Source};

pub(crate) const STRUCTURES: &[vk::StructureType] = &[
    vk::StructureType::IMPORT_MEMORY_WIN32_HANDLE_INFO_KHR,
    vk::StructureType::EXPORT_MEMORY_WIN32_HANDLE_INFO_KHR,
    vk::StructureType::EXPORT_FENCE_WIN32_HANDLE_INFO_KHR,
    vk::StructureType::EXPORT_SEMAPHORE_WIN32_HANDLE_INFO_KHR,
];

/// What the three import structures have in common.
pub(crate) struct Import {
    pub(crate) handle_type: u32,
    handle: vk::HANDLE,
    name: vk::LPCWSTR,
}

impl Import {
    pub(super) fn new(handle_type: u32, handle: vk::HANDLE, name: vk::LPCWSTR) -> Self {
        Self {
            handle_type,
            handle,
            name,
        }
    }

    /// The handle wins if a name is given too.
    pub(in crate::emulate) fn source(&self, call: Call<'_>) -> VkResult<Source> {
        if self.handle_type == vk::ExternalMemoryHandleTypeFlags::OPAQUE_WIN32_KMT.as_raw() {
            return Ok(Source::Kmt(self.handle));
        }
        let name = match self.handle {
            // SAFETY: the name is an argument of the call that is running.
            0 => unsafe { WideName::from_ptr(self.name) },
            _ => Ok(None),
        };
        let name = name.map_err(|error| call.refuse_import("by name", &error.into()))?;
        Ok(name.map_or(Source::Handle(self.handle as _), Source::Name))
    }
}

pub(crate) fn memory_import(chain: Chain<'_>) -> Option<Import> {
    let info = chain.find::<vk::ImportMemoryWin32HandleInfoKHR<'_>>()?;
    let handle_type = info.handle_type.as_raw();
    (handle_type != 0).then(|| Import::new(handle_type, info.handle, info.name))
}

pub(in crate::emulate) fn export_options(
    call: Call<'_>,
    class: Class,
    chain: Chain<'_>,
) -> VkResult<(Placement, Grant)> {
    let Some(options) = ExportOptions::find(class, chain) else {
        return Ok(Default::default());
    };
    // SAFETY: the pointers are arguments of the call that is running.
    unsafe { copy_options(&options) }
        .map_err(|error| call.refuse_export("with these options", &error.into()))
}

/// # Safety
/// No other thread may write or free what the pointers lead to.
unsafe fn copy_options(options: &ExportOptions) -> Result<(Placement, Grant), OsError> {
    let attributes = options.attributes;
    let (mut placement, mut grant) = (Placement::default(), Grant::default());
    grant.rights = Rights::from_vulkan(options.access);
    // SAFETY: the caller's promise.
    placement.name = unsafe { WideName::from_ptr(options.name) }?;
    if attributes.is_null() {
        return Ok((placement, grant));
    }
    if !is_readable(attributes.cast(), size_of::<Attributes>()) {
        return Err(OsError::BadSecurity(
            "pAttributes is not readable".to_owned(),
        ));
    }
    // SAFETY: the attributes are readable, and the descriptor is checked as it is copied.
    unsafe {
        let attributes = attributes.read_unaligned();
        grant.inheritable = attributes.inherit != 0;
        if !attributes.descriptor.is_null() {
            placement.security = Some(SecurityDescriptor::copy_from(attributes.descriptor)?);
        }
    }
    Ok((placement, grant))
}
