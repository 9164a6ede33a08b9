//! The shared signals, or the shared waits, of one queue, in submission order.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};

use crate::dispatch::lock;
use crate::emulate::sync::wait::Target;

/// A shared operation, and the value of the lane's timeline that stands for its batch.
pub(super) struct Entry {
    pub(super) tick: u64,
    /// Its place among the operations of all queues.
    pub(super) order: u64,
    pub(super) target: Target,
}

impl Entry {
    pub(super) fn new(tick: u64, target: Target) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let order = NEXT.fetch_add(1, Ordering::Relaxed);
        Self {
            tick,
            order,
            target,
        }
    }
}

#[derive(Default)]
pub(super) struct Lane {
    entries: Mutex<VecDeque<Entry>>,
    /// Lets the common call skip the lock. It turns false only after the last entry is dealt with.
    is_busy: AtomicBool,
    changed: Condvar,
}

impl Lane {
    pub(super) fn is_busy(&self) -> bool {
        self.is_busy.load(Ordering::Acquire)
    }

    /// Works on the entries under the lane's lock.
    pub(super) fn edit<R>(&self, edit: impl FnOnce(&mut VecDeque<Entry>) -> R) -> R {
        let mut entries = lock(&self.entries);
        let result = edit(&mut entries);
        self.is_busy.store(!entries.is_empty(), Ordering::Release);
        result
    }

    /// Removes the entries up to `tick`, in order.
    pub(super) fn finish_through(&self, tick: u64, mut finish: impl FnMut(Target)) {
        self.edit(|entries| {
            let count = entries.partition_point(|entry| entry.tick <= tick);
            entries
                .drain(..count)
                .for_each(|entry| finish(entry.target));
        });
    }

    /// Ends a [`sleep_while_idle`](Self::sleep_while_idle), if there is cause.
    pub(super) fn notify(&self) {
        drop(lock(&self.entries));
        self.changed.notify_one();
    }

    pub(super) fn sleep_while_idle(&self, stop: &AtomicBool) {
        let is_idle =
            |entries: &mut VecDeque<Entry>| entries.is_empty() && !stop.load(Ordering::Acquire);
        let woken = self.changed.wait_while(lock(&self.entries), is_idle);
        drop(woken.unwrap_or_else(PoisonError::into_inner));
    }
}
