//! Vulkan handles that are destroyed when dropped.

use std::sync::Arc;

use ash::vk;

use super::Context;

/// A handle of one of the device's children.
pub(crate) trait Child: Copy {
    /// # Safety
    /// The handle must belong to `device`, and nothing may use it now or later.
    unsafe fn destroy(self, device: &ash::Device);
}

macro_rules! children {
    ($($handle:ty: $destroy:ident,)*) => {$(
        impl Child for $handle {
            unsafe fn destroy(self, device: &ash::Device) {
                // SAFETY: the caller's promise.
                unsafe { device.$destroy(self, None) }
            }
        }
    )*};
}

children! {
    vk::Buffer: destroy_buffer,
    vk::CommandPool: destroy_command_pool,
    vk::DeviceMemory: free_memory,
    vk::Fence: destroy_fence,
    vk::Image: destroy_image,
    vk::Semaphore: destroy_semaphore,
}

/// Owns a handle, and keeps its device alive.
pub(crate) struct Owned<H: Child> {
    raw: H,
    context: Arc<Context>,
}

impl<H: Child> Owned<H> {
    /// # Safety
    /// `raw` must be a new child of the context's device. A batch that uses it must hold the
    /// result until the queue has finished.
    pub(crate) unsafe fn new(context: &Arc<Context>, raw: H) -> Self {
        let context = context.clone();
        Self { raw, context }
    }

    pub(crate) fn get(&self) -> H {
        self.raw
    }

    pub(crate) fn context(&self) -> &Arc<Context> {
        &self.context
    }
}

impl<H: Child> Drop for Owned<H> {
    fn drop(&mut self) {
        // SAFETY: the promise made to `new`.
        unsafe { self.raw.destroy(&self.context.device) }
    }
}
