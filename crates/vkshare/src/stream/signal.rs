//! A timeline that this process signals from its queue, once a frame.

use std::ops::Deref;

use ash::vk;

use crate::{Error, Result, Timeline};

/// A batch of [`Commands`](crate::Commands) carries a fence, to learn when to let go of what it
/// uses. That is a large part of a hand-over's cost, so this pays for one only when it is dropped.
#[derive(Debug)]
pub(super) struct QueueTimeline(Timeline);

impl QueueTimeline {
    pub fn new(timeline: Timeline) -> Self {
        Self(timeline)
    }

    /// Signals `value` after all that has been submitted.
    pub fn queue_signal(&self, value: u64) -> Result<()> {
        let Self(timeline) = self;
        timeline.state.share.require_write(crate::Kind::Timeline)?;
        let (semaphores, values) = ([timeline.raw()], [value]);
        let mut values =
            vk::TimelineSemaphoreSubmitInfo::default().signal_semaphore_values(&values);
        let batch = vk::SubmitInfo::default()
            .signal_semaphores(&semaphores)
            .push_next(&mut values);

        let device = timeline.device();
        let queue = device.queue().lock();
        timeline.state.reserve(value)?;
        // SAFETY: the queue is locked, the value has been checked, and our drop keeps the semaphore
        // alive until the queue has finished with it.
        unsafe {
            device
                .raw()
                .queue_submit(*queue, &[batch], vk::Fence::null())
        }
        .inspect_err(|_| timeline.state.unreserve(value))
        .map_err(Error::vulkan("vkQueueSubmit"))
    }
}

impl Deref for QueueTimeline {
    type Target = Timeline;

    fn deref(&self) -> &Timeline {
        &self.0
    }
}

impl Drop for QueueTimeline {
    fn drop(&mut self) {
        let kept = self.0.device().commands().and_then(|mut commands| {
            commands.keep(&self.0)?;
            commands.submit()
        });
        if kept.is_err() {
            // There is now no telling when the queue has finished with it.
            std::mem::forget(self.0.state.clone());
        }
    }
}
