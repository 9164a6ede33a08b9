//! The four commands that bind memory to a buffer or an image.

use ash::prelude::VkResult;
use ash::vk;
use vkshare_rules::binding::{Binding, Target};

use super::call::Call;
use super::resource;
use crate::boundary::array;
use crate::dispatch::DEVICES;

hooks! {
    "vkBindBufferMemory": PFN_vkBindBufferMemory = bind_buffer;
    "vkBindImageMemory": PFN_vkBindImageMemory = bind_image;
    "vkBindBufferMemory2": PFN_vkBindBufferMemory2 = bind_buffers;
    "vkBindImageMemory2": PFN_vkBindImageMemory2 = bind_images;
}

fn check(
    call: Call<'_>,
    site: &'static str,
    target: Target,
    memory: vk::DeviceMemory,
    offset: u64,
) -> VkResult<()> {
    let device = call.device;
    // An image can be bound to a swapchain instead.
    let Some(allocation) = device.checks.memory.get(memory) else {
        return Ok(());
    };
    let call = match target {
        Target::Buffer(buffer) => call.about(buffer),
        Target::Image(image) => call.about(image),
    };
    let external = resource::external(device, target);
    let binding = Binding {
        site,
        target,
        offset,
        resource_types: external.as_ref().map_or(0, |external| external.types),
        dedicated_to: allocation.dedicated_to,
        export_types: allocation.origin.declared.unwrap_or(0),
        import_type: allocation.origin.imported_as,
    };
    call.report(binding.handle_types());
    if binding.dedicated_to.is_some() {
        let images_may_alias =
            device.has_enabled(ash::nv::dedicated_allocation_image_aliasing::NAME);
        return call.require_if_strict(binding.dedication(images_may_alias));
    }
    let needs = external.and_then(|external| resource::needs(device, target, &external));
    call.require_if_strict(
        needs
            .filter(|needs| needs.dedication)
            .and_then(|_| binding.required_dedication()),
    )
}

unsafe extern "system" fn bind_buffer(
    device: vk::Device,
    buffer: vk::Buffer,
    memory: vk::DeviceMemory,
    offset: u64,
) -> vk::Result {
    const NAME: &str = "vkBindBufferMemory";
    DEVICES.enter(device, |device| {
        check(
            Call::new(device, NAME),
            NAME,
            Target::Buffer(buffer),
            memory,
            offset,
        )?;
        // SAFETY: the caller's arguments, passed on.
        unsafe {
            device
                .emulated
                .core
                .bind_buffer_memory(buffer, memory, offset)
        }
    })
}

unsafe extern "system" fn bind_image(
    device: vk::Device,
    image: vk::Image,
    memory: vk::DeviceMemory,
    offset: u64,
) -> vk::Result {
    const NAME: &str = "vkBindImageMemory";
    DEVICES.enter(device, |device| {
        check(
            Call::new(device, NAME),
            NAME,
            Target::Image(image),
            memory,
            offset,
        )?;
        // SAFETY: the caller's arguments, passed on.
        unsafe {
            device
                .emulated
                .core
                .bind_image_memory(image, memory, offset)
        }
    })
}

unsafe extern "system" fn bind_buffers(
    device: vk::Device,
    count: u32,
    infos: *const vk::BindBufferMemoryInfo<'_>,
) -> vk::Result {
    // SAFETY: the caller's arguments, passed on.
    DEVICES.enter(device, |device| unsafe {
        let (call, infos) = (
            Call::new(device, "vkBindBufferMemory2"),
            array(infos, count),
        );
        for info in infos {
            check(
                call,
                "VkBindBufferMemoryInfo",
                Target::Buffer(info.buffer),
                info.memory,
                info.memory_offset,
            )?;
        }
        device.emulated.core.bind_buffer_memory2(infos)
    })
}

unsafe extern "system" fn bind_images(
    device: vk::Device,
    count: u32,
    infos: *const vk::BindImageMemoryInfo<'_>,
) -> vk::Result {
    // SAFETY: the caller's arguments, passed on.
    DEVICES.enter(device, |device| unsafe {
        let (call, infos) = (Call::new(device, "vkBindImageMemory2"), array(infos, count));
        for info in infos {
            check(
                call,
                "VkBindImageMemoryInfo",
                Target::Image(info.image),
                info.memory,
                info.memory_offset,
            )?;
        }
        device.emulated.core.bind_image_memory2(infos)
    })
}
