//! What a creating call says about its object, with its chain taken into account.
//!
//! Both stages read a call through these, so an importer's facts are comparable with its exporter's.

#[cfg(windows)]
pub(crate) mod win32;

use std::ffi::c_void;

use ash::vk::{self, Handle, StructureType, TaggedStructure};
use vkshare_rules::binding::Target;
use vkshare_rules::{BufferFacts, ImageFacts, MemoryFacts, Resource};

use crate::chain::Chain;
use crate::dispatch::Device;

pub(crate) const IMAGE_FLAGS_2: i32 = 1_000_668_001;
pub(crate) const IMAGE_USAGE_2: i32 = 1_000_668_002;

/// A structure of `VK_KHR_extended_flags`, which `ash` lacks: 64 bits that replace a field's 32.
#[repr(C)]
struct WideFlags<const TAG: i32>(StructureType, *const c_void, u64);

// SAFETY: it starts with a tag and a chain, and has the layout of both structures that it stands for.
unsafe impl<const TAG: i32> TaggedStructure for WideFlags<TAG> {
    const STRUCTURE_TYPE: StructureType = StructureType::from_raw(TAG);
}

/// The bits of a replacement that its field can hold.
fn replacement<const TAG: i32>(chain: Chain<'_>) -> Option<u32> {
    chain.find::<WideFlags<TAG>>().map(|wide| wide.2 as u32)
}

pub(crate) fn buffer(info: &vk::BufferCreateInfo<'_>, chain: Chain<'_>) -> Resource {
    let wide = chain.find::<vk::BufferUsageFlags2CreateInfoKHR<'_>>();
    let usage = wide.map(|wide| vk::BufferUsageFlags::from_raw(wide.usage.as_raw() as u32));
    Resource::Buffer(BufferFacts {
        usage: usage.unwrap_or(info.usage),
        ..info.into()
    })
}

pub(crate) fn image(info: &vk::ImageCreateInfo<'_>, chain: Chain<'_>) -> Resource {
    let usage = replacement::<IMAGE_USAGE_2>(chain);
    Resource::Image(ImageFacts {
        flags: image_flags(info.flags, chain),
        usage: usage.map_or(info.usage, vk::ImageUsageFlags::from_raw),
        ..info.into()
    })
}

/// The flags that count, for an image or a query with this `field` and `chain`.
pub(crate) fn image_flags(field: vk::ImageCreateFlags, chain: Chain<'_>) -> vk::ImageCreateFlags {
    replacement::<IMAGE_FLAGS_2>(chain).map_or(field, vk::ImageCreateFlags::from_raw)
}

pub(crate) fn memory(
    device: &Device,
    info: &vk::MemoryAllocateInfo<'_>,
    chain: Chain<'_>,
    dedicated: Option<Resource>,
) -> MemoryFacts {
    let flags = chain.find::<vk::MemoryAllocateFlagsInfo<'_>>();
    let masked = flags.filter(|info| info.flags.contains(vk::MemoryAllocateFlags::DEVICE_MASK));
    let all_devices = u32::MAX >> u32::BITS.saturating_sub(device.device_count);
    MemoryFacts {
        size: info.allocation_size,
        memory_type_index: info.memory_type_index,
        device_mask: masked.map_or(all_devices, |info| info.device_mask),
        device_count: device.device_count,
        dedicated,
    }
}

/// What an allocation with this `chain` is dedicated to.
pub(crate) fn dedicated_to(chain: Chain<'_>) -> Option<Target> {
    let core = chain
        .find::<vk::MemoryDedicatedAllocateInfo<'_>>()
        .map(|to| (to.image, to.buffer));
    let nv = chain
        .find::<vk::DedicatedAllocationMemoryAllocateInfoNV<'_>>()
        .map(|to| (to.image, to.buffer));
    core.into_iter().chain(nv).find_map(|(image, buffer)| {
        match (image.is_null(), buffer.is_null()) {
            (false, _) => Some(Target::Image(image)),
            (_, false) => Some(Target::Buffer(buffer)),
            _ => None,
        }
    })
}

/// The initial value of the timeline that `chain` describes, or `None` for a binary semaphore.
pub(crate) fn timeline_start(chain: Chain<'_>) -> Option<u64> {
    let info = chain.find::<vk::SemaphoreTypeCreateInfo<'_>>()?;
    (info.semaphore_type == vk::SemaphoreType::TIMELINE).then_some(info.initial_value)
}
