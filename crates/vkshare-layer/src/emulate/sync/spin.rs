//! A short spin before sleeping, kept up only while it pays.

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Instant;

/// After repeated misses, one wait in this many still tries.
const MAX_BACKOFF: u32 = 256;

/// How spinning has fared on one object. Races between threads only blur the estimate.
#[derive(Default)]
pub(in crate::emulate) struct Spin {
    backoff: AtomicU32,
    waits_to_skip: AtomicU32,
}

impl Spin {
    /// Whether `ready` came true within the budget and before `deadline`.
    pub(in crate::emulate) fn until(
        &self,
        deadline: Option<Instant>,
        ready: impl Fn() -> bool,
    ) -> bool {
        if let Some(left) = self.waits_to_skip.load(Ordering::Relaxed).checked_sub(1) {
            self.waits_to_skip.store(left, Ordering::Relaxed);
            return false;
        }
        let (budget, start) = (vkshare_os::spin_budget(), Instant::now());
        if deadline.is_some_and(|deadline| deadline < start + budget) {
            return false;
        }
        while start.elapsed() < budget {
            if ready() {
                self.backoff.store(0, Ordering::Relaxed);
                return true;
            }
            // The signaller may need this very core.
            std::thread::yield_now();
        }
        let backoff = (2 * self.backoff.load(Ordering::Relaxed) + 1).min(MAX_BACKOFF);
        self.backoff.store(backoff, Ordering::Relaxed);
        self.waits_to_skip.store(backoff / 2, Ordering::Relaxed);
        false
    }
}
