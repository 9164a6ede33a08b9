//! The three commands that submit batches.

use ash::prelude::VkResult;
use ash::vk::{self, Handle};
use bumpalo::collections::Vec as ArenaVec;

use super::Submitter;
use super::batch::Batch;
use super::route::Router;
use crate::boundary::array;
use crate::dispatch::{QUEUES, Queue, lock};
use crate::emulate::sync::{self, SyncHandle};

pub(super) unsafe extern "system" fn submit(
    queue: vk::Queue,
    count: u32,
    batches: *const vk::SubmitInfo<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the caller passes valid batches, and the driver gets them or their valid rewriting.
    QUEUES.enter(queue, |queue| unsafe {
        route(
            queue,
            "vkQueueSubmit",
            array(batches, count),
            fence,
            |batches, fence| {
                queue
                    .device
                    .driver
                    .core
                    .queue_submit(queue.handle, batches, fence)
            },
        )
    })
}

pub(super) unsafe extern "system" fn submit2(
    queue: vk::Queue,
    count: u32,
    batches: *const vk::SubmitInfo2<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the caller passes valid batches, and the driver gets them or their valid rewriting.
    QUEUES.enter(queue, |queue| unsafe {
        route(
            queue,
            "vkQueueSubmit2",
            array(batches, count),
            fence,
            |batches, fence| {
                queue
                    .device
                    .driver
                    .core
                    .queue_submit2(queue.handle, batches, fence)
            },
        )
    })
}

pub(super) unsafe extern "system" fn bind_sparse(
    queue: vk::Queue,
    count: u32,
    batches: *const vk::BindSparseInfo<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the caller passes valid batches, and the driver gets them or their valid rewriting.
    QUEUES.enter(queue, |queue| unsafe {
        route(
            queue,
            "vkQueueBindSparse",
            array(batches, count),
            fence,
            |batches, fence| {
                queue
                    .device
                    .driver
                    .core
                    .queue_bind_sparse(queue.handle, batches, fence)
            },
        )
    })
}

/// # Safety
/// The batches must be valid.
unsafe fn route<B: Batch>(
    queue: &Queue,
    command: &'static str,
    batches: &[B],
    fence: vk::Fence,
    to_driver: impl FnOnce(&[B], vk::Fence) -> VkResult<()>,
) -> VkResult<()> {
    let device = &queue.device;
    let shared_fence = sync::current(device, fence);
    let is_known = |(semaphore, _)| vk::Semaphore::objects(device).get(semaphore).is_some();
    // SAFETY: the caller's promise.
    let names_shared = |batch: &B| unsafe { batch.waits().chain(batch.signals()).any(is_known) };
    if shared_fence.is_none()
        && !(device.emulation.sync.has_shared_semaphores() && batches.iter().any(names_shared))
    {
        return to_driver(batches, fence);
    }

    let Submitter { link, arena } = &mut *lock(&queue.emulation.0);
    arena.reset();
    let mut router = Router::new(device, command, link, arena)?;
    let always_tick = shared_fence.is_some() && !B::FINISHES_IN_ORDER;
    let mut rewritten = ArenaVec::with_capacity_in(batches.len() + 1, arena);
    for batch in batches {
        // SAFETY: the caller's promise. The arena outlives the driver's call.
        rewritten.push(unsafe {
            let waits = router.waits(batch.waits());
            let signals = router.signals(batch.signals(), always_tick);
            if waits.is_needed || signals.is_needed {
                batch.edited(&waits, &signals, arena)
            } else {
                *batch
            }
        });
    }
    let driver_fence = match shared_fence {
        Some(counter) => {
            rewritten.push(B::signalling(router.fence(counter, fence), arena));
            vk::Fence::null()
        }
        // Mesa shows a fence a moment before the timelines of the same batch, and whoever has
        // waited for the fence must find the shared signals published.
        None if !fence.is_null() && router.has_signals() => {
            rewritten.push(B::default());
            fence
        }
        None => fence,
    };
    router.finish(to_driver(&rewritten, driver_fence))
}
