//! An image for shared memory, and the commands that move it between processes.

use super::*;

const USAGE: vk::ImageUsageFlags = vk::ImageUsageFlags::from_raw(
    vk::ImageUsageFlags::TRANSFER_SRC.as_raw() | vk::ImageUsageFlags::TRANSFER_DST.as_raw(),
);
const HANDLE_TYPE: vk::ExternalMemoryHandleTypeFlags =
    vk::ExternalMemoryHandleTypeFlags::from_raw(OPAQUE);

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub format: vk::Format,
    pub aspect: vk::ImageAspectFlags,
    /// The side of a texel block, and its size in bytes.
    pub block: (u32, u32),
    pub tiling: vk::ImageTiling,
    pub depth: u32,
    pub mips: u32,
    pub layers: u32,
}

impl Shape {
    pub const PLAIN: Self = Self {
        format: vk::Format::R8G8B8A8_UNORM,
        aspect: vk::ImageAspectFlags::COLOR,
        block: (1, 4),
        tiling: vk::ImageTiling::OPTIMAL,
        depth: 1,
        mips: 1,
        layers: 1,
    };

    /// Odd sizes, so that rows are padded.
    fn extent(&self, mip: u32) -> vk::Extent3D {
        let [width, height, depth] = [100, 52, self.depth].map(|side| (side >> mip).max(1));
        vk::Extent3D {
            width,
            height,
            depth,
        }
    }

    pub fn create_info(&self) -> vk::ImageCreateInfo<'static> {
        let image_type = match self.depth {
            1 => vk::ImageType::TYPE_2D,
            _ => vk::ImageType::TYPE_3D,
        };
        vk::ImageCreateInfo::default()
            .image_type(image_type)
            .format(self.format)
            .extent(self.extent(0))
            .mip_levels(self.mips)
            .array_layers(self.layers)
            .samples(vk::SampleCountFlags::TYPE_1)
            .tiling(self.tiling)
            .usage(USAGE)
    }

    /// A copy for each mip level, packed tightly into a buffer, and that buffer's size.
    fn copies(&self) -> (Vec<vk::BufferImageCopy>, u64) {
        let (side, bytes) = self.block;
        let (mut copies, mut offset) = (Vec::new(), 0);
        for mip in 0..self.mips {
            let extent = self.extent(mip);
            let layers = vk::ImageSubresourceLayers::default()
                .aspect_mask(self.aspect)
                .mip_level(mip)
                .layer_count(self.layers);
            let copy = vk::BufferImageCopy::default().buffer_offset(offset);
            copies.push(copy.image_subresource(layers).image_extent(extent));
            let blocks = extent.width.div_ceil(side) * extent.height.div_ceil(side) * extent.depth;
            offset += u64::from(blocks * self.layers * bytes);
        }
        (copies, offset)
    }

    pub fn byte_len(&self) -> u64 {
        self.copies().1
    }

    /// What the capability query says about sharing such an image.
    pub fn external_properties(&self, gpu: &Gpu) -> vk::ExternalMemoryProperties {
        let mut asked =
            vk::PhysicalDeviceExternalImageFormatInfo::default().handle_type(HANDLE_TYPE);
        let mut external = vk::ExternalImageFormatProperties::default();
        let info = self.format_info().push_next(&mut asked);
        let mut properties = vk::ImageFormatProperties2::default().push_next(&mut external);
        let instance = &gpu.instance;
        // SAFETY: the structures are valid.
        let result = unsafe {
            instance.get_physical_device_image_format_properties2(
                gpu.physical,
                &info,
                &mut properties,
            )
        };
        assert_eq!(result, Ok(()), "{self:?}");
        assert!(properties.image_format_properties.max_mip_levels >= self.mips);
        external.external_memory_properties
    }

    pub fn format_info<'a>(&self) -> vk::PhysicalDeviceImageFormatInfo2<'a> {
        vk::PhysicalDeviceImageFormatInfo2::default()
            .format(self.format)
            .ty(self.create_info().image_type)
            .tiling(self.tiling)
            .usage(USAGE)
    }
}

pub struct Image<'g> {
    gpu: &'g Gpu,
    shape: Shape,
    pub raw: vk::Image,
}

impl<'g> Image<'g> {
    pub fn new(gpu: &'g Gpu, shape: Shape) -> Self {
        let mut external = vk::ExternalMemoryImageCreateInfo::default().handle_types(HANDLE_TYPE);
        let info = shape.create_info().push_next(&mut external);
        // SAFETY: `info` is valid.
        let raw = unsafe { gpu.device.create_image(&info, None) }.unwrap();
        Self { gpu, shape, raw }
    }

    pub fn requirements(&self) -> vk::MemoryRequirements {
        // SAFETY: the image is live.
        unsafe { self.gpu.device.get_image_memory_requirements(self.raw) }
    }

    pub fn bind(&self, memory: &Object, offset: u64) {
        let (gpu, allowed) = (self.gpu, self.requirements().memory_type_bits);
        assert_ne!(allowed & (1 << gpu.memory_type), 0);
        // SAFETY: both are live, and the image is unbound.
        unsafe {
            gpu.device
                .bind_image_memory(self.raw, memory.memory(), offset)
        }
        .unwrap();
    }

    /// Commands that fill the image and release it to the external queue family.
    pub fn write_and_release(&self, source: &Buffer) -> vk::CommandBuffer {
        let (device, layout) = (&self.gpu.device, vk::ImageLayout::GENERAL);
        let copies = self.shape.copies().0;
        self.gpu.record(|commands| {
            self.barrier(commands, vk::ImageLayout::UNDEFINED, 0, 0);
            // SAFETY: the buffer holds every copy.
            unsafe {
                device.cmd_copy_buffer_to_image(commands, source.raw, self.raw, layout, &copies)
            };
            self.barrier(commands, layout, 0, vk::QUEUE_FAMILY_EXTERNAL);
        })
    }

    /// Commands that acquire the image from the external queue family and read it.
    pub fn acquire_and_read(&self, target: &Buffer) -> vk::CommandBuffer {
        let (device, layout) = (&self.gpu.device, vk::ImageLayout::GENERAL);
        let copies = self.shape.copies().0;
        self.gpu.record(|commands| {
            self.barrier(commands, layout, vk::QUEUE_FAMILY_EXTERNAL, 0);
            // SAFETY: the buffer holds every copy.
            unsafe {
                device.cmd_copy_image_to_buffer(commands, self.raw, layout, target.raw, &copies)
            };
        })
    }

    fn barrier(&self, commands: vk::CommandBuffer, old: vk::ImageLayout, from: u32, to: u32) {
        let barrier = image_barrier(self.raw, self.shape.aspect)
            .old_layout(old)
            .new_layout(vk::ImageLayout::GENERAL)
            .src_queue_family_index(from)
            .dst_queue_family_index(to);
        record_barrier(self.gpu, commands, barrier);
    }
}

impl Drop for Image<'_> {
    fn drop(&mut self) {
        // SAFETY: the test has waited for the work that uses the image.
        unsafe { self.gpu.device.destroy_image(self.raw, None) };
    }
}

/// A barrier over every access to the whole image.
pub fn image_barrier(
    image: vk::Image,
    aspect: vk::ImageAspectFlags,
) -> vk::ImageMemoryBarrier<'static> {
    let whole = vk::ImageSubresourceRange::default()
        .aspect_mask(aspect)
        .level_count(vk::REMAINING_MIP_LEVELS)
        .layer_count(vk::REMAINING_ARRAY_LAYERS);
    vk::ImageMemoryBarrier::default()
        .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
        .dst_access_mask(vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE)
        .image(image)
        .subresource_range(whole)
}

pub fn record_barrier(gpu: &Gpu, commands: vk::CommandBuffer, barrier: vk::ImageMemoryBarrier) {
    let (all, flags) = (vk::PipelineStageFlags::ALL_COMMANDS, Default::default());
    // SAFETY: `commands` is being recorded.
    unsafe {
        gpu.device
            .cmd_pipeline_barrier(commands, all, all, flags, &[], &[], &[barrier])
    };
}
