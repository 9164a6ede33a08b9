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
    pub fn foreign(handle: Handle) -> Self {
        Self::stated(handle, Description::Fence, ())
    }
}

impl Ticket<Semaphore> {
    /// A ticket for an opaque binary semaphore handle from other Vulkan code.
    pub fn foreign(handle: Handle) -> Self {
        Self::stated(handle, Description::Semaphore, ())
    }
}

impl Ticket<Timeline> {
    /// A ticket for another API's timeline semaphore or Direct3D fence.
    pub fn foreign(handle: Handle, handle_type: TimelineHandleType) -> Self {
        Self::stated(handle, Description::Timeline(handle_type), handle_type)
    }
}
