//! Tickets for handles that another API made.

use ash::vk;

use super::{AnyTicket, Description, Ticket};
use crate::memory::BufferDesc;
use crate::{
    Access, Allocation, Buffer, Fence, Handle, Image, ImageDesc, Memory, Semaphore, Shared,
    Timeline, TimelineHandleType,
};

impl<T: Shared> Ticket<T> {
    fn stated(handle: Handle, description: Description, details: T::Details) -> Self {
        let any = AnyTicket::new(handle, description, Access::ReadWrite, None);
        Self { any, details }
    }
}

impl Ticket<Memory> {
    /// A ticket for another API's memory.
    ///
    /// ```
    /// # use vkshare::{Device, Export, Memory, MemoryDesc, Ticket};
    /// # let device = Device::new()?;
    /// # let memory = device.create_shared_memory(&MemoryDesc::new(4096), &Export::new())?;
    /// # let handle = memory.export()?.into_handle();
    /// # let allocation = memory.allocation();
    /// let ticket = Ticket::<Memory>::foreign(handle, allocation);
    /// let imported = device.import_memory(ticket)?;
    /// # Ok::<(), vkshare::Error>(())
    /// ```
    pub fn foreign(handle: Handle, allocation: Allocation) -> Self {
        let desc = BufferDesc::with_transfers(allocation.size, vk::BufferUsageFlags::empty());
        Self::stated(
            handle,
            Description::Memory(allocation, desc),
            (allocation, desc),
        )
    }
}

impl Ticket<Buffer> {
    /// A ticket for a buffer at the start of another API's memory, with exactly this `usage`.
    pub fn foreign(
        handle: Handle,
        allocation: Allocation,
        size: u64,
        usage: vk::BufferUsageFlags,
    ) -> Self {
        let desc = BufferDesc { size, usage };
        Self::stated(
            handle,
            Description::Buffer(allocation, desc),
            (allocation, desc),
        )
    }
}

impl Ticket<Image> {
    /// A ticket for an image at the start of another API's memory, which that API leaves in
    /// `desc.layout`. For Direct3D that is `GENERAL`.
    ///
    /// ```
    /// # use vkshare::{Device, Export, Image, ImageDesc, Ticket, vk};
    /// # let device = Device::new()?;
    /// let desc = ImageDesc::new(vk::Format::R8G8B8A8_UNORM, 1, 1);
    /// # let image = device.create_shared_image(&desc, &Export::new())?;
    /// # let handle = image.export()?.into_handle();
    /// # let allocation = image.allocation();
    /// let ticket = Ticket::<Image>::foreign(handle, allocation, &desc);
    /// let imported = device.import_image(ticket)?;
    /// # Ok::<(), vkshare::Error>(())
    /// ```
    pub fn foreign(handle: Handle, allocation: Allocation, desc: &ImageDesc) -> Self {
        Self::stated(
            handle,
            Description::Image(allocation, *desc),
            (allocation, *desc),
        )
    }
}

impl Ticket<Fence> {
    /// A ticket for an opaque fence handle from other Vulkan code.
    ///
    /// ```
    /// # use vkshare::{Device, Export, Fence, Ticket};
    /// # let device = Device::new()?;
    /// # let fence = device.create_shared_fence(false, &Export::new())?;
    /// # let handle = fence.export()?.into_handle();
    /// let ticket = Ticket::<Fence>::foreign(handle);
    /// let imported = device.import_fence(ticket)?;
    /// # Ok::<(), vkshare::Error>(())
    /// ```
    pub fn foreign(handle: Handle) -> Self {
        Self::stated(handle, Description::Fence, ())
    }
}

impl Ticket<Semaphore> {
    /// A ticket for an opaque binary semaphore handle from other Vulkan code.
    ///
    /// ```
    /// # use vkshare::{Device, Export, Semaphore, Ticket};
    /// # let device = Device::new()?;
    /// # let semaphore = device.create_shared_semaphore(&Export::new())?;
    /// # let handle = semaphore.export()?.into_handle();
    /// let ticket = Ticket::<Semaphore>::foreign(handle);
    /// let imported = device.import_semaphore(ticket)?;
    /// # Ok::<(), vkshare::Error>(())
    /// ```
    pub fn foreign(handle: Handle) -> Self {
        Self::stated(handle, Description::Semaphore, ())
    }
}

impl Ticket<Timeline> {
    /// A ticket for another API's timeline semaphore or Direct3D fence.
    ///
    /// ```
    /// # use vkshare::{Device, Export, Ticket, Timeline, TimelineHandleType};
    /// # let device = Device::new()?;
    /// # let timeline = device.create_shared_timeline(0, &Export::new())?;
    /// # let handle = timeline.export()?.into_handle();
    /// let ticket = Ticket::<Timeline>::foreign(handle, TimelineHandleType::Opaque);
    /// let imported = device.import_timeline(ticket)?;
    /// # Ok::<(), vkshare::Error>(())
    /// ```
    pub fn foreign(handle: Handle, handle_type: TimelineHandleType) -> Self {
        Self::stated(handle, Description::Timeline(handle_type), handle_type)
    }
}
