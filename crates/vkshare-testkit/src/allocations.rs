//! Counting the heap allocations of a whole process.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicU64, Ordering};

static COUNT: AtomicU64 = AtomicU64::new(0);

/// Name it as the binary's `#[global_allocator]`. It does not see a driver's own `malloc`.
pub struct CountingAllocator;

impl CountingAllocator {
    /// How many allocations all threads make while `work` runs.
    pub fn during(work: impl FnOnce()) -> u64 {
        let start = COUNT.load(Ordering::Relaxed);
        drop(std::hint::black_box(Box::new(0_u8)));
        let before = COUNT.load(Ordering::Relaxed);
        assert!(
            before > start,
            "CountingAllocator is not the global allocator"
        );
        work();
        COUNT.load(Ordering::Relaxed) - before
    }
}

// SAFETY: every call goes to the system's allocator. The other methods are built on these two.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        COUNT.fetch_add(1, Ordering::Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}
