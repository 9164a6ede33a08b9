//! The checking stage: reports invalid usage, then calls on through the `emulated` tables.

use ash::vk;

use crate::dispatch::Device;

pub(crate) fn hook(_name: &[u8]) -> vk::PFN_vkVoidFunction {
    None
}

#[derive(Default)]
pub(crate) struct DeviceState {}

/// Called just before the device is destroyed.
pub(crate) fn finish(_device: &Device) {}
