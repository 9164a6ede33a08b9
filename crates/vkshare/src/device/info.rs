//! What a physical device is called, and how processes tell that they have the same one.

use std::ffi::CStr;

use ash::vk;
use vkshare_rules::DeviceIdentity;

/// A physical device. Two processes can share only if both UUIDs are equal.
///
/// ```
/// for info in vkshare::devices()? {
///     println!("{} ({}): {}", info.name, info.driver, info.device_uuid_text());
///     println!("driver build {}", info.driver_uuid_text());
/// }
/// # Ok::<(), vkshare::Error>(())
/// ```
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// The device's name.
    pub name: String,
    /// The driver's name and version, in its own words.
    pub driver: String,
    /// Discrete, integrated, software and so on.
    pub device_type: vk::PhysicalDeviceType,
    /// The newest Vulkan that it has.
    pub api_version: u32,
    /// Identifies the device across processes and APIs.
    pub device_uuid: [u8; vk::UUID_SIZE],
    /// Identifies the driver's build.
    pub driver_uuid: [u8; vk::UUID_SIZE],
    /// Identifies the device to Direct3D, if the driver says.
    pub luid: Option<[u8; vk::LUID_SIZE]>,
}

impl DeviceInfo {
    /// [`device_uuid`](Self::device_uuid) as text, which
    /// [`DeviceOptions::select`](crate::DeviceOptions::select) accepts.
    pub fn device_uuid_text(&self) -> String {
        uuid_text(self.device_uuid)
    }

    /// [`driver_uuid`](Self::driver_uuid) as text.
    pub fn driver_uuid_text(&self) -> String {
        uuid_text(self.driver_uuid)
    }

    /// # Safety
    /// `physical` must belong to `instance`, which must be of Vulkan 1.2 or later.
    pub(super) unsafe fn query(instance: &ash::Instance, physical: vk::PhysicalDevice) -> Self {
        let mut id = vk::PhysicalDeviceIDProperties::default();
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        // SAFETY: the caller's promise.
        let core = unsafe { instance.get_physical_device_properties(physical) };
        if core.api_version >= vk::API_VERSION_1_2 {
            let mut all = (vk::PhysicalDeviceProperties2::default())
                .push_next(&mut id)
                .push_next(&mut driver);
            // SAFETY: as above, and both structures are part of Vulkan 1.2.
            unsafe { instance.get_physical_device_properties2(physical, &mut all) };
        }
        let text = |text: Result<&CStr, _>| text.unwrap_or_default().to_string_lossy().into_owned();
        let driver = [driver.driver_name_as_c_str(), driver.driver_info_as_c_str()].map(text);
        Self {
            name: text(core.device_name_as_c_str()),
            driver: driver.join(" ").trim().to_owned(),
            device_type: core.device_type,
            api_version: core.api_version,
            device_uuid: id.device_uuid,
            driver_uuid: id.driver_uuid,
            luid: (id.device_luid_valid == vk::TRUE).then_some(id.device_luid),
        }
    }

    pub(crate) fn identity(&self) -> DeviceIdentity {
        DeviceIdentity {
            device_uuid: self.device_uuid,
            driver_uuid: self.driver_uuid,
            name: self.name.clone(),
        }
    }
}

fn uuid_text(uuid: [u8; vk::UUID_SIZE]) -> String {
    let mut text = format!("{:032x}", u128::from_be_bytes(uuid));
    for position in [20, 16, 12, 8] {
        text.insert(position, '-');
    }
    text
}
