//! Standing between a caller and the system's driver.

use std::ffi::{CStr, c_char};
use std::mem::transmute;
use std::sync::OnceLock;

use ash::vk;

use crate::system_entry;

/// The loader's, which is the same for every device.
static DEVICE_LOOKUP: OnceLock<vk::PFN_vkGetDeviceProcAddr> = OnceLock::new();

/// Replaces some of the driver's commands.
pub trait Wrapper: Sized {
    /// A `vkGetInstanceProcAddr` that passes every command, of an instance or a device, through
    /// [`wrap`](Self::wrap).
    const LOOKUP: vk::PFN_vkGetInstanceProcAddr = instance_lookup::<Self>;

    /// What to give out for the command `name`, in place of `real`.
    fn wrap(name: &CStr, real: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction;
}

unsafe extern "system" fn instance_lookup<W: Wrapper>(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the arguments are the caller's, and valid.
    unsafe {
        let real = system_entry().get_instance_proc_addr(instance, name);
        answer::<W>(CStr::from_ptr(name), real)
    }
}

unsafe extern "system" fn device_lookup<W: Wrapper>(
    device: vk::Device,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the arguments are the caller's, and valid.
    unsafe { answer::<W>(CStr::from_ptr(name), DEVICE_LOOKUP.get()?(device, name)) }
}

fn answer<W: Wrapper>(name: &CStr, real: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction {
    if name != c"vkGetDeviceProcAddr" {
        return W::wrap(name, real);
    }
    type Void = unsafe extern "system" fn();
    type Lookup = vk::PFN_vkGetDeviceProcAddr;
    // SAFETY: that is the command's type. Vulkan hands out every command as a void function.
    unsafe {
        let real = transmute::<Void, Lookup>(real?);
        DEVICE_LOOKUP.get_or_init(|| real);
        Some(transmute::<Lookup, Void>(device_lookup::<W>))
    }
}
