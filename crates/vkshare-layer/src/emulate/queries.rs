//! Advertising what is emulated: the list of extensions, and the capability queries.

use std::ffi::c_char;

use ash::vk;
use bumpalo::Bump;

use super::provision::{ObjectKind, Provisions};
use crate::boundary::{input, output};
use crate::chain::{Chain, find_output};
use crate::dispatch::PHYSICAL_DEVICES;

hooks! {
    "vkEnumerateDeviceExtensionProperties": PFN_vkEnumerateDeviceExtensionProperties = extensions;
    "vkGetPhysicalDeviceExternalBufferProperties": PFN_vkGetPhysicalDeviceExternalBufferProperties = buffer;
    "vkGetPhysicalDeviceImageFormatProperties2": PFN_vkGetPhysicalDeviceImageFormatProperties2 = image;
    "vkGetPhysicalDeviceExternalFenceProperties": PFN_vkGetPhysicalDeviceExternalFenceProperties = fence;
    "vkGetPhysicalDeviceExternalSemaphoreProperties": PFN_vkGetPhysicalDeviceExternalSemaphoreProperties = semaphore;
}

type MemoryTypes = vk::ExternalMemoryHandleTypeFlags;

unsafe extern "system" fn extensions(
    physical: vk::PhysicalDevice,
    layer: *const c_char,
    count: *mut u32,
    properties: *mut vk::ExtensionProperties,
) -> vk::Result {
    // SAFETY: the caller passes valid arguments, with room for `count` properties.
    PHYSICAL_DEVICES.enter(physical, |physical| unsafe {
        if !layer.is_null() && *layer != 0 {
            let next = physical
                .instance
                .driver
                .core
                .fp_v1_0()
                .enumerate_device_extension_properties;
            return next(physical.handle, layer, count, properties).result();
        }
        let (all, count) = (all_extensions(physical.provisions()), output(count)?);
        if properties.is_null() {
            *count = all.len() as u32;
            return Ok(());
        }
        *count = (all.len() as u32).min(*count);
        properties.copy_from_nonoverlapping(all.as_ptr(), *count as usize);
        if (*count as usize) < all.len() {
            return Err(vk::Result::INCOMPLETE);
        }
        Ok(())
    })
}

fn all_extensions(provisions: &Provisions) -> Vec<vk::ExtensionProperties> {
    let mut added: Vec<_> = ObjectKind::ALL
        .into_iter()
        .filter(|&kind| provisions.emulated(kind) != 0 && !provisions.driver_has(kind.extension()))
        .map(ObjectKind::extension)
        .collect();
    added.dedup();
    let first_version = vk::ExtensionProperties::default().spec_version(1);
    let added = added
        .into_iter()
        .filter_map(|name| first_version.extension_name(name).ok());
    provisions
        .driver_extensions
        .iter()
        .copied()
        .chain(added)
        .collect()
}

/// The answer for an emulated type. A payload is re-exported only as the type it came in as.
fn emulated_memory(
    provisions: &Provisions,
    handle_type: MemoryTypes,
) -> vk::ExternalMemoryProperties {
    use vk::ExternalMemoryFeatureFlags as Features;
    vk::ExternalMemoryProperties {
        external_memory_features: Features::EXPORTABLE | Features::IMPORTABLE,
        export_from_imported_handle_types: handle_type,
        compatible_handle_types: MemoryTypes::from_raw(provisions.emulated(ObjectKind::Memory)),
    }
}

/// The driver's own types cannot be combined with emulated ones, whatever it says.
fn keep_apart(provisions: &Provisions, native: &mut vk::ExternalMemoryProperties) {
    let others = !MemoryTypes::from_raw(provisions.emulated(ObjectKind::Memory));
    native.export_from_imported_handle_types &= others;
    native.compatible_handle_types &= others;
}

unsafe extern "system" fn buffer(
    physical: vk::PhysicalDevice,
    info: *const vk::PhysicalDeviceExternalBufferInfo<'_>,
    answer: *mut vk::ExternalBufferProperties<'_>,
) {
    PHYSICAL_DEVICES.enter(physical, |physical| {
        // SAFETY: the caller passes valid arguments.
        let (Ok(info), Ok(answer)) = (unsafe { (input(info), output(answer)) }) else {
            return;
        };
        let provisions = physical.provisions();
        let mut ask_driver = |handle_type: MemoryTypes| {
            let (driver, info) = (
                &physical.instance.driver.core,
                info.handle_type(handle_type),
            );
            // SAFETY: the caller's arguments, or the same with a type that the driver has.
            unsafe {
                driver.get_physical_device_external_buffer_properties(
                    physical.handle,
                    &info,
                    answer,
                )
            };
            answer.external_memory_properties.external_memory_features
        };
        if !provisions.emulates(ObjectKind::Memory, info.handle_type.as_raw()) {
            ask_driver(info.handle_type);
            return keep_apart(provisions, &mut answer.external_memory_properties);
        }
        let unshareable = vk::BufferCreateFlags::SPARSE_BINDING | vk::BufferCreateFlags::PROTECTED;
        let is_shareable = !info.flags.intersects(unshareable)
            && (!provisions.admits_host_import
                || !ask_driver(MemoryTypes::HOST_ALLOCATION_EXT).is_empty());
        answer.external_memory_properties = if is_shareable {
            emulated_memory(provisions, info.handle_type)
        } else {
            vk::ExternalMemoryProperties::default().compatible_handle_types(info.handle_type)
        };
    });
}

unsafe extern "system" fn image(
    physical: vk::PhysicalDevice,
    info: *const vk::PhysicalDeviceImageFormatInfo2<'_>,
    answer: *mut vk::ImageFormatProperties2<'_>,
) -> vk::Result {
    type External<'a> = vk::PhysicalDeviceExternalImageFormatInfo<'a>;
    PHYSICAL_DEVICES.enter(physical, |physical| {
        let arena = Bump::new();
        // SAFETY: the caller passes valid arguments.
        let (mut info, answer) = unsafe { (*input(info)?, output(answer)?) };
        // SAFETY: as above.
        let chain = unsafe { Chain::of(info.p_next) };
        let handle_type = chain
            .find::<External<'_>>()
            .map_or_else(Default::default, |info| info.handle_type);
        let provisions = physical.provisions();
        let is_emulated = provisions.emulates(ObjectKind::Memory, handle_type.as_raw());
        if is_emulated {
            let unshareable =
                vk::ImageCreateFlags::SPARSE_BINDING | vk::ImageCreateFlags::PROTECTED;
            if info.flags.intersects(unshareable) {
                answer.image_format_properties = vk::ImageFormatProperties::default();
                return Err(vk::Result::ERROR_FORMAT_NOT_SUPPORTED);
            }
            // The structure stays even with no type: SwiftShader crashes if only its answer is chained.
            let mut external = External::default();
            if provisions.admits_host_import {
                external.handle_type = MemoryTypes::HOST_ALLOCATION_EXT;
            }
            info.p_next = chain.replacing(external, &arena).as_ptr();
        }
        let driver = &physical.instance.driver.core;
        // SAFETY: the caller's arguments, or the same with a type that the driver has.
        let external = unsafe {
            driver.get_physical_device_image_format_properties2(physical.handle, &info, answer)?;
            find_output::<vk::ExternalImageFormatProperties<'_>>(answer.p_next)
        };
        match external.map(|external| &mut external.external_memory_properties) {
            Some(properties) if is_emulated => {
                *properties = emulated_memory(provisions, handle_type)
            }
            Some(properties) => keep_apart(provisions, properties),
            None => {}
        }
        Ok(())
    })
}

unsafe extern "system" fn fence(
    physical: vk::PhysicalDevice,
    info: *const vk::PhysicalDeviceExternalFenceInfo<'_>,
    answer: *mut vk::ExternalFenceProperties<'_>,
) {
    use vk::ExternalFenceFeatureFlags as Features;
    PHYSICAL_DEVICES.enter(physical, |physical| {
        // SAFETY: the caller passes valid arguments.
        let (Ok(info), Ok(answer)) = (unsafe { (input(info), output(answer)) }) else {
            return;
        };
        let provisions = physical.provisions();
        let emulated =
            vk::ExternalFenceHandleTypeFlags::from_raw(provisions.emulated(ObjectKind::Fence));
        if provisions.emulates(ObjectKind::Fence, info.handle_type.as_raw()) {
            answer.external_fence_features = Features::EXPORTABLE | Features::IMPORTABLE;
            answer.export_from_imported_handle_types = info.handle_type;
            answer.compatible_handle_types = emulated;
        } else {
            let driver = &physical.instance.driver.core;
            // SAFETY: the caller's arguments, passed on.
            unsafe {
                driver.get_physical_device_external_fence_properties(physical.handle, info, answer)
            };
            answer.export_from_imported_handle_types &= !emulated;
            answer.compatible_handle_types &= !emulated;
        }
    });
}

unsafe extern "system" fn semaphore(
    physical: vk::PhysicalDevice,
    info: *const vk::PhysicalDeviceExternalSemaphoreInfo<'_>,
    answer: *mut vk::ExternalSemaphoreProperties<'_>,
) {
    use vk::ExternalSemaphoreFeatureFlags as Features;
    PHYSICAL_DEVICES.enter(physical, |physical| {
        // SAFETY: the caller passes valid arguments.
        let (Ok(info), Ok(answer)) = (unsafe { (input(info), output(answer)) }) else {
            return;
        };
        // SAFETY: as above.
        let kind = match super::sync::semaphore::initial_value(unsafe { Chain::of(info.p_next) }) {
            Some(_) => ObjectKind::TimelineSemaphore,
            None => ObjectKind::BinarySemaphore,
        };
        let provisions = physical.provisions();
        let emulated = vk::ExternalSemaphoreHandleTypeFlags::from_raw(provisions.emulated(kind));
        if provisions.emulates(kind, info.handle_type.as_raw()) {
            answer.external_semaphore_features = Features::EXPORTABLE | Features::IMPORTABLE;
            answer.export_from_imported_handle_types = info.handle_type;
            answer.compatible_handle_types = emulated;
        } else {
            let driver = &physical.instance.driver.core;
            // SAFETY: the caller's arguments, passed on.
            unsafe {
                driver.get_physical_device_external_semaphore_properties(
                    physical.handle,
                    info,
                    answer,
                )
            };
            answer.export_from_imported_handle_types &= !emulated;
            answer.compatible_handle_types &= !emulated;
        }
    });
}
