//! The questions put to the driver about what it shares by itself.

use ash::{ext, vk};

use super::{ObjectKind, Provisions};
use crate::dispatch::PhysicalDevice;

pub(super) struct Driver<'a>(pub(super) &'a PhysicalDevice);

impl Driver<'_> {
    /// Fills in all but the table, as far as the driver can say. True if it has Vulkan 1.1.
    pub(super) fn describe(&self, into: &mut Provisions) -> bool {
        let (driver, physical) = (&self.0.instance.driver.core, self.0.handle);
        // SAFETY: the physical device is alive.
        let properties = unsafe {
            let extensions = driver.enumerate_device_extension_properties(physical);
            into.driver_extensions = extensions.unwrap_or_default();
            into.memory = driver.get_physical_device_memory_properties(physical);
            driver.get_physical_device_properties(physical)
        };
        let name = properties.device_name_as_c_str().unwrap_or_default();
        into.identity.name = name.to_string_lossy().into_owned();
        if properties.api_version.min(self.0.instance.api_version) < vk::API_VERSION_1_1 {
            return false;
        }
        let has_host_import = into.driver_has(ext::external_memory_host::NAME);
        let mut ids = vk::PhysicalDeviceIDProperties::default();
        let mut host = vk::PhysicalDeviceExternalMemoryHostPropertiesEXT::default();
        let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut ids);
        if has_host_import {
            properties = properties.push_next(&mut host);
        }
        // SAFETY: the device has Vulkan 1.1, and the extension of each chained structure.
        unsafe { driver.get_physical_device_properties2(physical, &mut properties) };
        into.identity.device_uuid = ids.device_uuid;
        into.identity.driver_uuid = ids.driver_uuid;
        into.import_alignment = host.min_imported_host_pointer_alignment.max(1);
        into.admits_host_import = has_host_import
            && self
                .memory_features(vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT)
                .contains(vk::ExternalMemoryFeatureFlags::IMPORTABLE);
        true
    }

    /// Whether the driver both exports and imports `handle_type`.
    pub(super) fn shares(&self, kind: ObjectKind, handle_type: u32) -> bool {
        match kind {
            ObjectKind::Memory => {
                use vk::ExternalMemoryFeatureFlags as Features;
                let handle_type = vk::ExternalMemoryHandleTypeFlags::from_raw(handle_type);
                let features = self.memory_features(handle_type);
                features.contains(Features::EXPORTABLE | Features::IMPORTABLE)
            }
            ObjectKind::Fence => self.shares_fences(handle_type),
            _ => self.shares_semaphores(handle_type, kind == ObjectKind::TimelineSemaphore),
        }
    }

    fn memory_features(
        &self,
        handle_type: vk::ExternalMemoryHandleTypeFlags,
    ) -> vk::ExternalMemoryFeatureFlags {
        let info = vk::PhysicalDeviceExternalBufferInfo::default()
            .usage(vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST)
            .handle_type(handle_type);
        let mut answer = vk::ExternalBufferProperties::default();
        let driver = &self.0.instance.driver.core;
        // SAFETY: the device has Vulkan 1.1.
        unsafe {
            driver.get_physical_device_external_buffer_properties(self.0.handle, &info, &mut answer)
        };
        answer.external_memory_properties.external_memory_features
    }

    fn shares_fences(&self, handle_type: u32) -> bool {
        use vk::ExternalFenceFeatureFlags as Features;
        let info = vk::PhysicalDeviceExternalFenceInfo::default()
            .handle_type(vk::ExternalFenceHandleTypeFlags::from_raw(handle_type));
        let mut answer = vk::ExternalFenceProperties::default();
        let driver = &self.0.instance.driver.core;
        // SAFETY: the device has Vulkan 1.1.
        unsafe {
            driver.get_physical_device_external_fence_properties(self.0.handle, &info, &mut answer)
        };
        answer
            .external_fence_features
            .contains(Features::EXPORTABLE | Features::IMPORTABLE)
    }

    fn shares_semaphores(&self, handle_type: u32, timeline: bool) -> bool {
        use vk::ExternalSemaphoreFeatureFlags as Features;
        let mut kind =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let mut info = vk::PhysicalDeviceExternalSemaphoreInfo::default()
            .handle_type(vk::ExternalSemaphoreHandleTypeFlags::from_raw(handle_type));
        if timeline {
            info = info.push_next(&mut kind);
        }
        let mut answer = vk::ExternalSemaphoreProperties::default();
        let driver = &self.0.instance.driver.core;
        // SAFETY: the device has Vulkan 1.1, and timelines if they are asked about.
        unsafe {
            driver.get_physical_device_external_semaphore_properties(
                self.0.handle,
                &info,
                &mut answer,
            )
        };
        answer
            .external_semaphore_features
            .contains(Features::EXPORTABLE | Features::IMPORTABLE)
    }
}
