//! Shared fences and semaphores.

mod fence;
mod semaphore;
mod timeline;

use ash::vk;

pub use fence::Fence;
pub use semaphore::Semaphore;
pub(crate) use timeline::TimelineState;
pub use timeline::{Timeline, TimelineHandleType};

use crate::{Device, Error};

/// For `map_err` on a wait for a shared object. vkshare's implementation reports a dead signaller
/// as a lost device, which a device that still works cannot be.
fn wait_error(device: &Device, call: &'static str) -> impl Fn(vk::Result) -> Error {
    move |result| match result {
        vk::Result::ERROR_DEVICE_LOST if device.still_works() => Error::SignallerLost,
        result => Error::vulkan(call)(result),
    }
}

impl Device {
    fn still_works(&self) -> bool {
        self.commands()
            .and_then(|commands| commands.submit())
            .is_ok()
    }
}
