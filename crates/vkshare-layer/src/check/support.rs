//! The capability queries, asked as the program would ask them.

use std::collections::BTreeMap;
use std::sync::{Mutex, OnceLock};

use ash::vk;
use bumpalo::Bump;
use vkshare_rules::{BufferFacts, ImageFacts, PayloadKind, Resource, Support};

use super::strict;
use crate::chain::Chain;
use crate::dispatch::{Device, lock};
use crate::emulate::provision::{ObjectKind, Provision};

#[derive(Default)]
pub(super) struct State {
    has_queries: OnceLock<bool>,
    /// For each memory handle type, what any resource so far allows. `None` if one could not be
    /// asked about.
    memory: Mutex<BTreeMap<u32, Option<Support>>>,
}

/// Whether the device has Vulkan 1.1, and with it the queries.
pub(super) fn has_queries(device: &Device) -> bool {
    *device.checks.support.has_queries.get_or_init(|| {
        let instance = device.instance();
        // SAFETY: the physical device is alive.
        let properties = unsafe {
            instance
                .emulated
                .core
                .get_physical_device_properties(device.physical.handle)
        };
        properties.api_version.min(instance.api_version) >= vk::API_VERSION_1_1
    })
}

fn object_kind(kind: &PayloadKind) -> ObjectKind {
    match kind {
        PayloadKind::Memory(_) => ObjectKind::Memory,
        PayloadKind::Fence => ObjectKind::Fence,
        PayloadKind::BinarySemaphore(_) => ObjectKind::BinarySemaphore,
        PayloadKind::TimelineSemaphore(_) => ObjectKind::TimelineSemaphore,
    }
}

pub(super) fn is_emulated(device: &Device, kind: &PayloadKind, handle_type: u32) -> bool {
    device
        .physical
        .provisions()
        .emulates(object_kind(kind), handle_type)
}

/// Whether `handle_type` is an opaque one that the driver provides.
pub(super) fn is_native(device: &Device, kind: &PayloadKind, handle_type: u32) -> bool {
    let wanted = (object_kind(kind), handle_type, Provision::Native);
    let mut table = device.physical.provisions().table().iter();
    table.any(|cell| (cell.kind, cell.handle_type, cell.provision) == wanted)
}

pub(super) fn driver_has_extension(device: &Device, kind: &PayloadKind) -> bool {
    device
        .physical
        .provisions()
        .driver_has(object_kind(kind).extension())
}

/// What the device allows for an object of `kind`, or `None` if it cannot say.
pub(super) fn of(device: &Device, kind: &PayloadKind, handle_type: u32) -> Option<Support> {
    match kind {
        _ if !has_queries(device) => None,
        PayloadKind::Memory(_) => of_memory(device, handle_type, |known| known),
        PayloadKind::Fence => Some(of_fence(device, handle_type)),
        PayloadKind::BinarySemaphore(_) => Some(of_semaphore(device, handle_type, false)),
        PayloadKind::TimelineSemaphore(_) => Some(of_semaphore(device, handle_type, true)),
    }
}

/// What the device allows for one buffer or image, whose create info has `chain`.
pub(super) fn of_resource(
    device: &Device,
    resource: &Resource,
    chain: Chain<'_>,
    handle_type: u32,
) -> Option<Support> {
    if !has_queries(device) {
        return None;
    }
    let support = ask(device, resource, chain, handle_type);
    of_memory(device, handle_type, |known| Some(known?.either(support?)));
    support
}

/// The queries are about resources, and memory may hold any. So it is allowed whatever a few
/// ordinary resources, or any of the program's own, are allowed.
fn of_memory(
    device: &Device,
    handle_type: u32,
    update: impl FnOnce(Option<Support>) -> Option<Support>,
) -> Option<Support> {
    let mut known = lock(&device.checks.support.memory);
    let known = known.entry(handle_type).or_insert_with(|| {
        let buffer = BufferFacts {
            usage: vk::BufferUsageFlags::TRANSFER_SRC,
            ..Default::default()
        };
        let image = |tiling| ImageFacts {
            image_type: vk::ImageType::TYPE_2D,
            format: vk::Format::R8G8B8A8_UNORM,
            usage: vk::ImageUsageFlags::SAMPLED,
            tiling,
            ..Default::default()
        };
        let images = [vk::ImageTiling::OPTIMAL, vk::ImageTiling::LINEAR]
            .map(|tiling| Resource::Image(image(tiling)));
        let samples = images.into_iter().chain([Resource::Buffer(buffer)]);
        samples
            .filter_map(|sample| ask(device, &sample, empty_chain(), handle_type))
            .reduce(Support::either)
    });
    *known = update(*known);
    *known
}

fn empty_chain<'a>() -> Chain<'a> {
    // SAFETY: it holds no structure.
    unsafe { Chain::of(std::ptr::null()) }
}

fn ask(
    device: &Device,
    resource: &Resource,
    chain: Chain<'_>,
    handle_type: u32,
) -> Option<Support> {
    use vk::ExternalMemoryFeatureFlags as Features;
    let handle_type = vk::ExternalMemoryHandleTypeFlags::from_raw(handle_type);
    let mut answer = match resource {
        Resource::Buffer(buffer) => ask_about_buffer(device, buffer, handle_type)?,
        Resource::Image(image) => ask_about_image(device, image, chain, handle_type)?,
    };
    if device.instance().settings.strict {
        strict::tighten(&mut answer, handle_type, strict::can_be_dedicated(resource));
    }
    let features = answer.external_memory_features;
    Some(Support {
        exportable: features.contains(Features::EXPORTABLE),
        importable: features.contains(Features::IMPORTABLE),
        dedicated_only: features.contains(Features::DEDICATED_ONLY),
        compatible: answer.compatible_handle_types.as_raw(),
        export_from_imported: answer.export_from_imported_handle_types.as_raw(),
    })
}

fn ask_about_buffer(
    device: &Device,
    buffer: &BufferFacts,
    handle_type: vk::ExternalMemoryHandleTypeFlags,
) -> Option<vk::ExternalMemoryProperties> {
    // Its usage is then in a chained structure.
    if buffer.usage.is_empty() {
        return None;
    }
    let info = vk::PhysicalDeviceExternalBufferInfo::default()
        .flags(buffer.flags)
        .usage(buffer.usage)
        .handle_type(handle_type);
    let (instance, mut answer) = (&device.instance().emulated.core, Default::default());
    // SAFETY: the device has the query.
    unsafe {
        instance.get_physical_device_external_buffer_properties(
            device.physical.handle,
            &info,
            &mut answer,
        )
    };
    // A type is compatible with itself, which drivers leave out where they lack it.
    answer.external_memory_properties.compatible_handle_types |= handle_type;
    Some(answer.external_memory_properties)
}

fn ask_about_image(
    device: &Device,
    image: &ImageFacts,
    chain: Chain<'_>,
    handle_type: vk::ExternalMemoryHandleTypeFlags,
) -> Option<vk::ExternalMemoryProperties> {
    // The answer would depend on which modifier the driver picks.
    if image.tiling == vk::ImageTiling::DRM_FORMAT_MODIFIER_EXT {
        return None;
    }
    let (arena, mut plain) = (Bump::new(), empty_chain());
    if let Some(formats) = chain.find::<vk::ImageFormatListCreateInfo<'_>>() {
        plain = plain.with(*formats, &arena);
    }
    if let Some(stencil) = chain.find::<vk::ImageStencilUsageCreateInfo<'_>>() {
        plain = plain.with(*stencil, &arena);
    }
    let query = |chain: Chain<'_>, answer: &mut vk::ImageFormatProperties2<'_>| {
        let info = vk::PhysicalDeviceImageFormatInfo2 {
            p_next: chain.as_ptr(),
            format: image.format,
            ty: image.image_type,
            tiling: image.tiling,
            usage: image.usage,
            flags: image.flags,
            ..Default::default()
        };
        let instance = &device.instance().emulated.core;
        // SAFETY: the device has the query.
        unsafe {
            instance.get_physical_device_image_format_properties2(
                device.physical.handle,
                &info,
                answer,
            )
        }
    };
    let external = vk::PhysicalDeviceExternalImageFormatInfo::default().handle_type(handle_type);
    let mut answer = vk::ExternalImageFormatProperties::default();
    match query(
        plain.with(external, &arena),
        &mut vk::ImageFormatProperties2::default().push_next(&mut answer),
    ) {
        Ok(()) => {
            answer.external_memory_properties.compatible_handle_types |= handle_type;
            Some(answer.external_memory_properties)
        }
        // Sharing is to blame only if the same image is supported without it.
        Err(vk::Result::ERROR_FORMAT_NOT_SUPPORTED) => query(plain, &mut Default::default())
            .ok()
            .map(|()| Default::default()),
        Err(_) => None,
    }
}

fn of_fence(device: &Device, handle_type: u32) -> Support {
    use vk::ExternalFenceFeatureFlags as Features;
    let handle_type = vk::ExternalFenceHandleTypeFlags::from_raw(handle_type);
    let info = vk::PhysicalDeviceExternalFenceInfo::default().handle_type(handle_type);
    let mut answer = vk::ExternalFenceProperties::default();
    // SAFETY: the device has the query.
    unsafe { strict::fence_properties(device.physical.handle, &info, &mut answer) };
    Support {
        exportable: answer
            .external_fence_features
            .contains(Features::EXPORTABLE),
        importable: answer
            .external_fence_features
            .contains(Features::IMPORTABLE),
        dedicated_only: false,
        compatible: answer.compatible_handle_types.as_raw(),
        export_from_imported: answer.export_from_imported_handle_types.as_raw(),
    }
}

fn of_semaphore(device: &Device, handle_type: u32, is_timeline: bool) -> Support {
    use vk::ExternalSemaphoreFeatureFlags as Features;
    let handle_type = vk::ExternalSemaphoreHandleTypeFlags::from_raw(handle_type);
    let mut info = vk::PhysicalDeviceExternalSemaphoreInfo::default().handle_type(handle_type);
    let mut timeline =
        vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
    if is_timeline {
        info = info.push_next(&mut timeline);
    }
    let mut answer = vk::ExternalSemaphoreProperties::default();
    // SAFETY: the device has the query, and timelines if the program makes one.
    unsafe { strict::semaphore_properties(device.physical.handle, &info, &mut answer) };
    Support {
        exportable: answer
            .external_semaphore_features
            .contains(Features::EXPORTABLE),
        importable: answer
            .external_semaphore_features
            .contains(Features::IMPORTABLE),
        dedicated_only: false,
        compatible: answer.compatible_handle_types.as_raw(),
        export_from_imported: answer.export_from_imported_handle_types.as_raw(),
    }
}
