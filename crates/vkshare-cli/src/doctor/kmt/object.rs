//! Making, exporting and importing an object with a KMT handle.

use vkshare::ash::khr::{external_fence_win32, external_memory_win32, external_semaphore_win32};
use vkshare::{Device, Kind, vk};

use super::extent;
use crate::doctor::trial::{SIGNAL_TIME, SIZE, image_desc};
use crate::error::Result;

const MEMORY: vk::ExternalMemoryHandleTypeFlags =
    vk::ExternalMemoryHandleTypeFlags::OPAQUE_WIN32_KMT;
const FENCE: vk::ExternalFenceHandleTypeFlags = vk::ExternalFenceHandleTypeFlags::OPAQUE_WIN32_KMT;
const SEMAPHORE: vk::ExternalSemaphoreHandleTypeFlags =
    vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_WIN32_KMT;

/// The handles that its kind does not need are null.
pub struct Object<'d> {
    pub device: &'d Device,
    pub kind: Kind,
    memory: vk::DeviceMemory,
    pub buffer: vk::Buffer,
    pub image: vk::Image,
    pub fence: vk::Fence,
    pub semaphore: vk::Semaphore,
}

impl<'d> Object<'d> {
    /// Imports `handle`, or else makes an object that can be exported.
    pub fn new(device: &'d Device, kind: Kind, handle: Option<vk::HANDLE>) -> Result<Self> {
        let (memory, buffer, image, fence, semaphore) = Default::default();
        let mut object = Self {
            device,
            kind,
            memory,
            buffer,
            image,
            fence,
            semaphore,
        };
        // SAFETY: the capability queries allow this kind with KMT handles, and both processes
        // make it alike, on one device. The first keeps it alive until the second has answered.
        unsafe {
            match kind {
                Kind::Buffer | Kind::Image => object.make_memory(handle),
                Kind::Fence => object.make_fence(handle),
                _ => object.make_semaphore(handle),
            }
        }?;
        Ok(object)
    }

    unsafe fn make_memory(&mut self, handle: Option<vk::HANDLE>) -> Result {
        let (raw, desc) = (self.device.raw(), image_desc());
        let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(MEMORY);
        let buffer = (vk::BufferCreateInfo::default().size(SIZE as u64))
            .usage(vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST)
            .push_next(&mut external);
        let mut external = vk::ExternalMemoryImageCreateInfo::default().handle_types(MEMORY);
        let image = (vk::ImageCreateInfo::default().image_type(vk::ImageType::TYPE_2D))
            .format(desc.format)
            .extent(extent())
            .mip_levels(1)
            .array_layers(1)
            .samples(desc.samples)
            .usage(desc.usage)
            .push_next(&mut external);
        // SAFETY: as in `new`.
        unsafe {
            let needs = if self.kind == Kind::Buffer {
                self.buffer = raw.create_buffer(&buffer, None)?;
                raw.get_buffer_memory_requirements(self.buffer)
            } else {
                self.image = raw.create_image(&image, None)?;
                raw.get_image_memory_requirements(self.image)
            };
            let mut dedicated = vk::MemoryDedicatedAllocateInfo::default()
                .buffer(self.buffer)
                .image(self.image);
            let mut export = vk::ExportMemoryAllocateInfo::default().handle_types(MEMORY);
            let mut import = vk::ImportMemoryWin32HandleInfoKHR::default()
                .handle_type(MEMORY)
                .handle(handle.unwrap_or(0));
            let info = (vk::MemoryAllocateInfo::default().allocation_size(needs.size))
                .memory_type_index(needs.memory_type_bits.trailing_zeros())
                .push_next(&mut dedicated);
            let info = if handle.is_some() {
                info.push_next(&mut import)
            } else {
                info.push_next(&mut export)
            };
            self.memory = raw.allocate_memory(&info, None)?;
            match self.kind {
                Kind::Buffer => Ok(raw.bind_buffer_memory(self.buffer, self.memory, 0)?),
                _ => Ok(raw.bind_image_memory(self.image, self.memory, 0)?),
            }
        }
    }

    unsafe fn make_fence(&mut self, handle: Option<vk::HANDLE>) -> Result {
        let (instance, raw) = (self.device.raw_instance(), self.device.raw());
        let mut export = vk::ExportFenceCreateInfo::default().handle_types(FENCE);
        // SAFETY: as in `new`.
        unsafe {
            self.fence =
                raw.create_fence(&vk::FenceCreateInfo::default().push_next(&mut export), None)?;
            let Some(handle) = handle else { return Ok(()) };
            let info = vk::ImportFenceWin32HandleInfoKHR::default()
                .fence(self.fence)
                .handle_type(FENCE)
                .handle(handle);
            Ok(
                external_fence_win32::Device::new(instance, raw)
                    .import_fence_win32_handle(&info)?,
            )
        }
    }

    unsafe fn make_semaphore(&mut self, handle: Option<vk::HANDLE>) -> Result {
        let (instance, raw) = (self.device.raw_instance(), self.device.raw());
        let mut export = vk::ExportSemaphoreCreateInfo::default().handle_types(SEMAPHORE);
        let mut type_info = vk::SemaphoreTypeCreateInfo::default();
        if self.kind == Kind::Timeline {
            type_info.semaphore_type = vk::SemaphoreType::TIMELINE;
        }
        let info = vk::SemaphoreCreateInfo::default()
            .push_next(&mut export)
            .push_next(&mut type_info);
        // SAFETY: as in `new`.
        unsafe {
            self.semaphore = raw.create_semaphore(&info, None)?;
            let Some(handle) = handle else { return Ok(()) };
            let info = (vk::ImportSemaphoreWin32HandleInfoKHR::default())
                .semaphore(self.semaphore)
                .handle_type(SEMAPHORE)
                .handle(handle);
            Ok(external_semaphore_win32::Device::new(instance, raw)
                .import_semaphore_win32_handle(&info)?)
        }
    }

    pub fn export(&self) -> Result<vk::HANDLE> {
        let (instance, raw) = (self.device.raw_instance(), self.device.raw());
        let memory = vk::MemoryGetWin32HandleInfoKHR::default()
            .memory(self.memory)
            .handle_type(MEMORY);
        let fence = vk::FenceGetWin32HandleInfoKHR::default()
            .fence(self.fence)
            .handle_type(FENCE);
        let semaphore = vk::SemaphoreGetWin32HandleInfoKHR::default()
            .semaphore(self.semaphore)
            .handle_type(SEMAPHORE);
        // SAFETY: the object was made exportable as this type.
        Ok(unsafe {
            match self.kind {
                Kind::Buffer | Kind::Image => external_memory_win32::Device::new(instance, raw)
                    .get_memory_win32_handle(&memory),
                Kind::Fence => {
                    external_fence_win32::Device::new(instance, raw).get_fence_win32_handle(&fence)
                }
                _ => external_semaphore_win32::Device::new(instance, raw)
                    .get_semaphore_win32_handle(&semaphore),
            }
        }?)
    }
}

impl Drop for Object<'_> {
    fn drop(&mut self) {
        let idle = self
            .device
            .commands()
            .and_then(|commands| commands.submit()?.wait(SIGNAL_TIME));
        if idle.is_ok() {
            let raw = self.device.raw();
            // SAFETY: the queue has finished, and null handles are ignored.
            unsafe {
                raw.destroy_buffer(self.buffer, None);
                raw.destroy_image(self.image, None);
                raw.free_memory(self.memory, None);
                raw.destroy_fence(self.fence, None);
                raw.destroy_semaphore(self.semaphore, None);
            }
        }
    }
}
