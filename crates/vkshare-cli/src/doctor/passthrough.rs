//! The handle types that vkshare never emulates. Their other end is another API, which is not here
//! to try them with.

use vkshare::{Device, Kind, ash, vk};

use super::trial::image_desc;

/// The kind, the type's name, and its bit.
const TYPES: &[(Kind, &str, u32)] = if cfg!(windows) {
    &[
        (Kind::Buffer, "D3D12_HEAP", 0x20),
        (Kind::Buffer, "D3D12_RESOURCE", 0x40),
        (Kind::Image, "D3D11_TEXTURE", 0x8),
        (Kind::Image, "D3D11_TEXTURE_KMT", 0x10),
        (Kind::Image, "D3D12_HEAP", 0x20),
        (Kind::Image, "D3D12_RESOURCE", 0x40),
        (Kind::Semaphore, "D3D12_FENCE", 0x8),
    ]
} else {
    &[
        (Kind::Buffer, "DMA_BUF", DMA_BUF),
        (Kind::Fence, "SYNC_FD", 0x8),
        (Kind::Semaphore, "SYNC_FD", 0x10),
    ]
};
const DMA_BUF: u32 = 0x200;

/// Those that the driver says it can export or import.
pub fn list(device: &Device) -> Vec<(Kind, &'static str)> {
    let found = TYPES
        .iter()
        .filter(|&&(kind, _, bit)| has(device, kind, bit));
    found.map(|&(kind, name, _)| (kind, name)).collect()
}

fn has(device: &Device, kind: Kind, bit: u32) -> bool {
    let (instance, physical) = (device.raw_instance(), device.raw_physical_device());
    let memory = vk::ExternalMemoryHandleTypeFlags::from_raw(bit);
    let is_usable = |it: vk::ExternalMemoryProperties| {
        !(it.external_memory_features & !vk::ExternalMemoryFeatureFlags::DEDICATED_ONLY).is_empty()
    };
    // SAFETY: the questions are valid: each type is Vulkan 1.1's, or its extension is there.
    unsafe {
        let extensions = instance
            .enumerate_device_extension_properties(physical)
            .unwrap_or_default();
        let dma_buf = Ok(ash::ext::external_memory_dma_buf::NAME);
        match kind {
            _ if bit == DMA_BUF
                && !extensions
                    .iter()
                    .any(|it| it.extension_name_as_c_str() == dma_buf) =>
            {
                false
            }
            Kind::Buffer => {
                let question = (vk::PhysicalDeviceExternalBufferInfo::default())
                    .usage(vk::BufferUsageFlags::TRANSFER_SRC)
                    .handle_type(memory);
                let mut answer = Default::default();
                instance.get_physical_device_external_buffer_properties(
                    physical,
                    &question,
                    &mut answer,
                );
                is_usable(answer.external_memory_properties)
            }
            Kind::Image => {
                let mut external =
                    vk::PhysicalDeviceExternalImageFormatInfo::default().handle_type(memory);
                let question = (vk::PhysicalDeviceImageFormatInfo2::default()
                    .ty(vk::ImageType::TYPE_2D))
                .format(image_desc().format)
                .usage(image_desc().usage)
                .push_next(&mut external);
                let mut sharing = vk::ExternalImageFormatProperties::default();
                let mut answer = vk::ImageFormatProperties2::default().push_next(&mut sharing);
                instance
                    .get_physical_device_image_format_properties2(physical, &question, &mut answer)
                    .is_ok()
                    && is_usable(sharing.external_memory_properties)
            }
            Kind::Fence => {
                let handle_type = vk::ExternalFenceHandleTypeFlags::from_raw(bit);
                let question =
                    vk::PhysicalDeviceExternalFenceInfo::default().handle_type(handle_type);
                let mut answer = Default::default();
                instance.get_physical_device_external_fence_properties(
                    physical,
                    &question,
                    &mut answer,
                );
                !answer.external_fence_features.is_empty()
            }
            _ => {
                let handle_type = vk::ExternalSemaphoreHandleTypeFlags::from_raw(bit);
                let question =
                    vk::PhysicalDeviceExternalSemaphoreInfo::default().handle_type(handle_type);
                let mut answer = Default::default();
                instance.get_physical_device_external_semaphore_properties(
                    physical,
                    &question,
                    &mut answer,
                );
                !answer.external_semaphore_features.is_empty()
            }
        }
    }
}
