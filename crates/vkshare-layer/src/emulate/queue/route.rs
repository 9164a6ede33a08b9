//! Taking the shared fences and semaphores out of one submission and handing them to the bridge.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;

use super::bridge::Bridge;
use super::lane::Entry;
use crate::boundary::array;
use crate::dispatch::Device;
use crate::emulate::Call;
use crate::emulate::sync::wait::Target;
use crate::emulate::sync::{self, Backing, Counter, Promise, SyncHandle};
use crate::report::Object;

/// A queue's bridge, and the last value of each of its timelines that a submission has used.
pub(super) struct Link {
    bridge: Arc<Bridge>,
    done: u64,
    gate: u64,
}

/// A semaphore and its value, which is ignored if it is binary.
pub(super) type Operation = (vk::Semaphore, u64);

/// How to change the waits, or the signals, of a batch.
pub(crate) struct Edit<'a> {
    /// The indices of those that the driver handles itself.
    kept: &'a [usize],
    /// The bridge's stand-in for all the others.
    added: Option<Operation>,
    pub(super) is_needed: bool,
}

impl<'a> Edit<'a> {
    /// Applies the edit to one of the arrays that run parallel to the semaphores, by pointing
    /// its two fields at a copy. An array that is absent or short counts as zeroes.
    ///
    /// # Safety
    /// `elements` must be null or hold `count` elements.
    pub(super) unsafe fn rewrite<T: Copy + Default>(
        &self,
        arena: &'a Bump,
        elements: &mut *const T,
        count: &mut u32,
        added: impl FnOnce(Operation) -> T,
    ) {
        // SAFETY: the caller's promise.
        let original = unsafe { array(*elements, *count) };
        let kept = self
            .kept
            .iter()
            .map(|&index| original.get(index).copied().unwrap_or_default());
        let copy =
            ArenaVec::from_iter_in(kept.chain(self.added.map(added)), arena).into_bump_slice();
        (*elements, *count) = (copy.as_ptr(), copy.len() as u32);
    }
}

/// What must be put back if the submission fails, since it then has no effect on any object.
enum Undo {
    Temporary(vk::Semaphore, Backing),
    Wait(Arc<Counter>),
    Signal(Arc<Counter>, Promise),
}

pub(super) struct Router<'a> {
    call: Call<'a>,
    arena: &'a Bump,
    link: &'a mut Link,
    /// The values of the two timelines before this submission.
    start: (u64, u64),
    undo: ArenaVec<'a, Undo>,
}

impl<'a> Router<'a> {
    pub(super) fn new(
        device: &'a Arc<Device>,
        command: &'static str,
        link: &'a mut Option<Link>,
        arena: &'a Bump,
    ) -> VkResult<Self> {
        let link = match link {
            Some(link) => link,
            None => link.insert(Link {
                bridge: device.emulation.bridges.open(device)?,
                done: 0,
                gate: 0,
            }),
        };
        Ok(Self {
            call: Call::new(device, command),
            arena,
            start: (link.done, link.gate),
            link,
            undo: ArenaVec::new_in(arena),
        })
    }

    pub(super) fn waits(&mut self, waits: impl Iterator<Item = Operation>) -> Edit<'a> {
        let device = self.call.device;
        let mut kept = ArenaVec::new_in(self.arena);
        let mut unmet = ArenaVec::new_in(self.arena);
        let mut is_needed = false;
        for (index, (semaphore, value)) in waits.enumerate() {
            let counter = sync::current(device, semaphore);
            let temporary = sync::end_temporary(device, semaphore);
            self.undo
                .extend(temporary.map(|backing| Undo::Temporary(semaphore, backing)));
            let Some(counter) = counter else {
                kept.push(index);
                continue;
            };
            is_needed = true;
            self.undo.push(Undo::Wait(counter.clone()));
            unmet.extend(
                Some(Target::begin(counter, value, semaphore))
                    .filter(|target| !target.is_reached()),
            );
        }
        let added = (!unmet.is_empty()).then(|| {
            self.link.gate += 1;
            let (lane, tick) = (&self.link.bridge.waits, self.link.gate);
            // All at once, or the worker could open the gate for the first alone. And now, not
            // after the driver's call: a driver may block in it until an earlier batch is free.
            lane.edit(|entries| {
                entries.extend(unmet.drain(..).map(|target| Entry::new(tick, target)))
            });
            lane.notify();
            (self.link.bridge.gate, tick)
        });
        Edit {
            kept: kept.into_bump_slice(),
            added,
            is_needed,
        }
    }

    /// With `always_tick`, the batch raises the bridge's timeline even if it signals nothing shared.
    pub(super) fn signals(
        &mut self,
        signals: impl Iterator<Item = Operation>,
        always_tick: bool,
    ) -> Edit<'a> {
        let mut kept = ArenaVec::new_in(self.arena);
        let mut is_needed = always_tick;
        for (index, (semaphore, value)) in signals.enumerate() {
            match sync::current(self.call.device, semaphore) {
                Some(counter) => {
                    self.queue_signal(counter, value, semaphore);
                    is_needed = true;
                }
                None => kept.push(index),
            }
        }
        Edit {
            kept: kept.into_bump_slice(),
            added: is_needed.then(|| self.tick()),
            is_needed,
        }
    }

    /// What one more batch must signal, after all the others, in place of a shared fence.
    pub(super) fn fence(&mut self, counter: Arc<Counter>, fence: vk::Fence) -> Operation {
        self.queue_signal(counter, 0, fence);
        self.tick()
    }

    pub(super) fn has_signals(&self) -> bool {
        self.link.done != self.start.0
    }

    fn queue_signal(&mut self, counter: Arc<Counter>, requested: u64, handle: impl SyncHandle) {
        let Some(promise) = sync::promise(self.call.about(handle), &counter, requested) else {
            return;
        };
        self.undo.push(Undo::Signal(counter.clone(), promise));
        let target = Target {
            counter,
            value: promise.value,
            object: Object::of(handle),
        };
        let tick = self.link.done + 1;
        self.link
            .bridge
            .signals
            .edit(|entries| entries.push_back(Entry::new(tick, target)));
    }

    fn tick(&mut self) -> Operation {
        self.link.done += 1;
        (self.link.bridge.done, self.link.done)
    }

    /// Takes the driver's answer to the rewritten submission.
    pub(super) fn finish(mut self, result: VkResult<()>) -> VkResult<()> {
        let Err(error) = result else {
            return result;
        };
        let (bridge, (done, gate)) = (&self.link.bridge, self.start);
        bridge
            .signals
            .edit(|entries| entries.retain(|entry| entry.tick <= done));
        bridge
            .waits
            .edit(|entries| entries.retain(|entry| entry.tick <= gate));
        while let Some(undo) = self.undo.pop() {
            match undo {
                Undo::Temporary(semaphore, backing) => {
                    sync::restore_temporary(self.call.device, semaphore, backing)
                }
                Undo::Wait(counter) => counter.revoke_wait(),
                // Others may already wait for this signal, and no retry will bring it.
                Undo::Signal(counter, _) if error == vk::Result::ERROR_DEVICE_LOST => {
                    counter.abandon()
                }
                Undo::Signal(counter, promise) => counter.revoke(promise),
            }
        }
        result
    }
}
