//! The three structures with a Win32 export's security, rights and name.

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk;
use vkshare_os::SecurityDescriptor;
use vkshare_rules::{Class, advice, creation, parameter};

use crate::chain::Chain;
use crate::check::call::{BAD_HANDLE, Call, pointer_fault};

/// `SECURITY_ATTRIBUTES`, which `ash` leaves opaque.
#[repr(C)]
struct Attributes {
    length: u32,
    descriptor: *mut c_void,
    inherit: i32,
}

/// Checks the options of an object that `declared` export types, and says whether they name it.
pub(in crate::check) fn check_export_options(
    call: Call<'_>,
    class: Class,
    chain: Chain<'_>,
    declared: u32,
) -> VkResult<bool> {
    macro_rules! fields {
        ($Info:ident) => {
            chain
                .find::<vk::$Info<'_>>()
                .map(|info| (info.p_attributes, info.dw_access, info.name))
        };
    }
    let fields = match class {
        Class::Memory => fields!(ExportMemoryWin32HandleInfoKHR),
        Class::Fence => fields!(ExportFenceWin32HandleInfoKHR),
        Class::Semaphore => fields!(ExportSemaphoreWin32HandleInfoKHR),
    };
    let Some((attributes, access, name)) = fields else {
        return Ok(false);
    };
    if !call.report(creation::win32_options(class, declared)) {
        call.report(advice::access(access));
    }
    if !attributes.is_null() {
        check_attributes(call, class, attributes.cast())?;
    }
    Ok(!name.is_null())
}

fn check_attributes(call: Call<'_>, class: Class, attributes: *const Attributes) -> VkResult<()> {
    let invalid =
        |why: String| parameter::bad_pointer(class.win32_export_info(), "pAttributes", &why);
    call.require(pointer_fault(attributes, 1).and_then(invalid), BAD_HANDLE)?;
    // SAFETY: it has been found readable and aligned.
    let Attributes {
        length, descriptor, ..
    } = unsafe { attributes.read() };
    let expected = size_of::<Attributes>();
    if length as usize != expected {
        call.report(invalid(format!(
            "has an nLength of {length}, not {expected}"
        )));
    }
    if descriptor.is_null() {
        return Ok(());
    }
    // SAFETY: the descriptor is an argument of the running call, and is checked as it is copied.
    match unsafe { SecurityDescriptor::copy_from(descriptor) } {
        Ok(descriptor) => _ = call.report(advice::security(&descriptor.to_bytes())),
        Err(error) => call.require(invalid(format!("cannot be used: {error}")), BAD_HANDLE)?,
    }
    Ok(())
}
