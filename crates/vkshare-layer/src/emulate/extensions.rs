//! The list of a device's extensions, with those that only the emulation provides.

use std::ffi::c_char;

use ash::vk;

use super::provision::{ObjectKind, Provisions};
use crate::LAYER_NAME;
use crate::boundary::{hand_out, output, string};
use crate::dispatch::PHYSICAL_DEVICES;

hooks! {
    "vkEnumerateDeviceExtensionProperties": PFN_vkEnumerateDeviceExtensionProperties = enumerate;
}

unsafe extern "system" fn enumerate(
    physical: vk::PhysicalDevice,
    layer: *const c_char,
    count: *mut u32,
    properties: *mut vk::ExtensionProperties,
) -> vk::Result {
    // SAFETY: the caller passes valid arguments, with room for `count` properties.
    PHYSICAL_DEVICES.enter(physical, |physical| unsafe {
        let asked = string(layer).filter(|name| !name.is_empty());
        if asked.is_some_and(|name| name != LAYER_NAME) {
            let driver = physical.instance.driver.core.fp_v1_0();
            let next = driver.enumerate_device_extension_properties;
            return next(physical.handle, layer, count, properties).result();
        }
        let provisions = physical.try_provisions()?;
        let mut listed = added(provisions);
        if asked.is_none() {
            listed = [&provisions.driver_extensions[..], &listed].concat();
        }
        hand_out(&listed, output(count)?, properties)
    })
}

fn added(provisions: &Provisions) -> Vec<vk::ExtensionProperties> {
    let mut names: Vec<_> = ObjectKind::ALL
        .into_iter()
        .filter(|&kind| provisions.emulated(kind) != 0 && !provisions.driver_has(kind.extension()))
        .map(ObjectKind::extension)
        .collect();
    names.dedup();
    let first_version = vk::ExtensionProperties::default().spec_version(1);
    let named = |name| first_version.extension_name(name).ok();
    names.into_iter().filter_map(named).collect()
}
