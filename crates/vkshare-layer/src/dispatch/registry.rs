//! State by handle value. Wine's own loader puts no dispatch pointer in a handle to key it by.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock};

use ash::vk::Handle;

use crate::boundary::{INVALID_CALL, Outcome, guard};

type Entries<T> = BTreeMap<u64, Arc<T>>;

/// A map from Vulkan handles of type `H`, cheap to read and nearly free while empty.
pub(crate) struct Registry<H, T> {
    entries: RwLock<Entries<T>>,
    count: AtomicUsize,
    handle: PhantomData<fn(H)>,
}

impl<H: Handle, T> Registry<H, T> {
    pub(crate) const fn new() -> Self {
        Self {
            entries: RwLock::new(BTreeMap::new()),
            count: AtomicUsize::new(0),
            handle: PhantomData,
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.count.load(Ordering::Acquire) == 0
    }

    pub(crate) fn get(&self, handle: H) -> Option<Arc<T>> {
        if self.is_empty() {
            return None;
        }
        let entries = self.entries.read().unwrap_or_else(PoisonError::into_inner);
        entries.get(&handle.as_raw()).cloned()
    }

    pub(crate) fn find(&self, wanted: impl Fn(&T) -> bool) -> Option<Arc<T>> {
        let entries = self.entries.read().unwrap_or_else(PoisonError::into_inner);
        entries.values().find(|state| wanted(state)).cloned()
    }

    /// Runs the body of a command on the state of its first parameter.
    pub(crate) fn enter<O: Outcome>(&self, handle: H, body: impl FnOnce(&Arc<T>) -> O) -> O::Abi {
        match self.get(handle) {
            Some(state) => guard(|| body(&state)),
            None => O::failed(INVALID_CALL),
        }
    }

    pub(crate) fn insert(&self, handle: H, state: T) {
        self.change(|entries| entries.insert(handle.as_raw(), Arc::new(state)));
    }

    pub(crate) fn get_or_insert(&self, handle: H, make: impl FnOnce() -> T) -> Arc<T> {
        self.change(|entries| {
            let entry = entries.entry(handle.as_raw());
            entry.or_insert_with(|| Arc::new(make())).clone()
        })
    }

    pub(crate) fn remove(&self, handle: H) -> Option<Arc<T>> {
        if self.is_empty() {
            return None;
        }
        self.change(|entries| entries.remove(&handle.as_raw()))
    }

    pub(crate) fn retain(&self, keep: impl Fn(&T) -> bool) {
        self.change(|entries| entries.retain(|_, state| keep(state)));
    }

    fn change<R>(&self, change: impl FnOnce(&mut Entries<T>) -> R) -> R {
        let mut entries = self.entries.write().unwrap_or_else(PoisonError::into_inner);
        let result = change(&mut entries);
        self.count.store(entries.len(), Ordering::Release);
        result
    }
}

impl<H: Handle, T> Default for Registry<H, T> {
    fn default() -> Self {
        Self::new()
    }
}

/// Locks through poison: one caught panic must not fail every later call.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
