//! Answering `vkGetInstanceProcAddr` and `vkGetDeviceProcAddr`.

use std::ffi::{CStr, c_char};

use ash::vk::{self, PFN_vkVoidFunction};

use super::{device, instance};
use crate::boundary::string;
use crate::dispatch::{DEVICES, Instance};
use crate::emulate::{Needs, platform};
use crate::{check, emulate};

/// A command that only vkshare knows. A door that finds it beneath itself steps aside.
pub(super) const MARKER: &CStr = c"vkshareIsInChain";

unsafe extern "system" fn marker() {}

hooks! {
    "vkDestroyInstance": PFN_vkDestroyInstance = instance::destroy;
    "vkEnumeratePhysicalDevices": PFN_vkEnumeratePhysicalDevices = instance::enumerate_devices;
    "vkEnumeratePhysicalDeviceGroups": PFN_vkEnumeratePhysicalDeviceGroups = instance::enumerate_groups;
    "vkGetDeviceProcAddr": PFN_vkGetDeviceProcAddr = get_device_proc_addr;
    "vkDestroyDevice": PFN_vkDestroyDevice = device::destroy;
    "vkGetDeviceQueue": PFN_vkGetDeviceQueue = device::get_queue;
    "vkGetDeviceQueue2": PFN_vkGetDeviceQueue2 = device::get_queue2;
}

pub(super) fn topmost_hook(name: &CStr) -> PFN_vkVoidFunction {
    let name = name.to_bytes();
    hook(name)
        .or_else(|| check::hook(name))
        .or_else(|| emulate::hook(name))
}

pub(super) fn instance_command(instance: &Instance, name: &CStr) -> PFN_vkVoidFunction {
    if name == MARKER {
        return Some(marker);
    }
    // SAFETY: the instance is alive and the name is a string.
    let next = unsafe { (instance.next_lookup)(instance.handle, name.as_ptr()) };
    let exists = next.is_some() || platform::extension_of(name).is_some();
    topmost_hook(name).filter(|_| exists).or(next)
}

pub(super) unsafe extern "system" fn get_device_proc_addr(
    device: vk::Device,
    name: *const c_char,
) -> PFN_vkVoidFunction {
    DEVICES.enter(device, |device| {
        // SAFETY: the caller passes a string, and the device is alive.
        let (name, next) = unsafe { (string(name)?, (device.next_lookup)(device.handle, name)) };
        // The driver may lack the program's extensions, and have others that we enabled.
        let extension = platform::extension_of(name).or_else(|| Needs::extension_of(name));
        let exists = match extension {
            Some(extension) => device.has_enabled(extension),
            None => next.is_some(),
        };
        topmost_hook(name).or(next).filter(|_| exists)
    })
}

/// What the checks call for `name`, given what lies beneath the emulation.
pub(super) fn emulated_command(name: &CStr, next: PFN_vkVoidFunction) -> PFN_vkVoidFunction {
    emulate::hook(name.to_bytes()).or(next)
}
