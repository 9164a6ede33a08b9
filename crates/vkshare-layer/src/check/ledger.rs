//! The handles that this process has exported.
//!
//! Numbers are reused, so an entry is believed only after looking at what its number leads to now.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, Weak};

use ash::vk;
use vkshare_os::{Identity, RawHandle};
use vkshare_rules::{Class, PayloadFacts, advice};

use super::os;
use crate::dispatch::{Device, lock};
use crate::payload::{Payload, Source};
use crate::report::Object;

/// By number, which bounds it by the size of the handle table.
static HANDLES: Mutex<BTreeMap<isize, Entry>> = Mutex::new(BTreeMap::new());
static NATIVE_PAYLOADS: Mutex<Vec<Weak<NativePayload>>> = Mutex::new(Vec::new());

/// A driver's own payload, which says nothing about itself: only its exporter knows it.
pub(super) struct NativePayload {
    mark: Mark,
    /// Unknown if the exporter had imported it.
    facts: Option<PayloadFacts>,
    /// By its first exporter or by any importer: a driver may give one file for several types.
    exported_as: AtomicU32,
}

impl NativePayload {
    pub(super) fn facts(&self) -> Option<PayloadFacts> {
        let mut facts = self.facts.clone()?;
        facts.handle_types |= self.exported_as.load(Ordering::Relaxed);
        Some(facts)
    }
}

#[derive(PartialEq)]
enum Mark {
    Object(Identity),
    /// A KMT handle, which is its payload's alone while the exporter lives.
    Global(isize),
}

impl Mark {
    fn of(class: Class, handle_type: u32, number: isize) -> Option<Self> {
        if class.kmt_types() & handle_type != 0 {
            return Some(Self::Global(number));
        }
        Identity::of(number as RawHandle).map(Self::Object)
    }
}

/// How an exported handle's payload is recognised.
pub(super) enum Trace {
    Emulated(u128),
    Native(Arc<NativePayload>),
    /// Where recognising a payload keeps it alive, that ends with the exporting object.
    NativeWhileOwned(Weak<NativePayload>),
}

impl Trace {
    fn native(&self) -> Option<Arc<NativePayload>> {
        match self {
            Self::Emulated(_) => None,
            Self::Native(payload) => Some(payload.clone()),
            Self::NativeWhileOwned(payload) => payload.upgrade(),
        }
    }

    fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Emulated(id), Self::Emulated(other)) => id == other,
            _ => self
                .native()
                .zip(other.native())
                .is_some_and(|(a, b)| Arc::ptr_eq(&a, &b)),
        }
    }

    fn is_behind(&self, number: isize) -> bool {
        match self {
            Self::Emulated(id) => emulated_id(number) == Some(*id),
            _ => self.native().is_some_and(|payload| {
                Identity::of(number as RawHandle)
                    .is_some_and(|now| payload.mark == Mark::Object(now))
            }),
        }
    }
}

fn emulated_id(number: isize) -> Option<u128> {
    Some(
        Payload::open(&Source::Handle(number as RawHandle))
            .ok()?
            .id(),
    )
}

struct Entry {
    device: vk::Device,
    object: Object,
    /// The object is usually gone by the time this is reported.
    name: Option<String>,
    class: Class,
    handle_type: u32,
    trace: Trace,
}

/// An export that has succeeded.
pub(super) struct Export<'a> {
    pub(super) device: &'a Device,
    pub(super) object: Object,
    pub(super) class: Class,
    pub(super) handle_type: u32,
    pub(super) number: isize,
}

impl Export<'_> {
    pub(super) fn note_emulated(&self) {
        if self.is_owned()
            && let Some(id) = emulated_id(self.number)
        {
            self.enter(Trace::Emulated(id));
        }
    }

    /// The payload is known for as long as the result is kept.
    pub(super) fn note_native(&self, facts: Option<PayloadFacts>) -> Option<Arc<NativePayload>> {
        let mark = Mark::of(self.class, self.handle_type, self.number)?;
        let payload = known_as(&mark).unwrap_or_else(|| {
            let payload = Arc::new(NativePayload {
                mark,
                facts,
                exported_as: AtomicU32::new(0),
            });
            let mut payloads = lock(&NATIVE_PAYLOADS);
            if payloads.len() == payloads.capacity() {
                payloads.retain(|payload| payload.strong_count() > 0);
            }
            payloads.push(Arc::downgrade(&payload));
            payload
        });
        payload
            .exported_as
            .fetch_or(self.handle_type, Ordering::Relaxed);
        if self.is_owned() {
            self.enter(if Identity::HOLDS_OBJECT {
                Trace::NativeWhileOwned(Arc::downgrade(&payload))
            } else {
                Trace::Native(payload.clone())
            });
        }
        Some(payload)
    }

    /// Whether the program has to close the handle.
    fn is_owned(&self) -> bool {
        self.class.kmt_types() & self.handle_type == 0
    }

    fn enter(&self, trace: Trace) {
        let entry = Entry {
            device: self.device.handle,
            object: self.object,
            name: self.device.instance().reporter.names.get(self.object),
            class: self.class,
            handle_type: self.handle_type,
            trace,
        };
        lock(&HANDLES).insert(self.number, entry);
    }
}

/// How many of the latest native payloads a handle is compared with.
const MAX_COMPARISONS: usize = 1024;

fn known_as(mark: &Mark) -> Option<Arc<NativePayload>> {
    let payloads = lock(&NATIVE_PAYLOADS);
    let alive = payloads.iter().rev().filter_map(Weak::upgrade);
    alive
        .take(MAX_COMPARISONS)
        .find(|payload| payload.mark == *mark)
}

/// The driver's payload behind a handle, if this process exported it.
pub(super) fn native_payload(
    class: Class,
    handle_type: u32,
    number: isize,
) -> Option<Arc<NativePayload>> {
    if lock(&NATIVE_PAYLOADS).is_empty() {
        return None;
    }
    known_as(&Mark::of(class, handle_type, number)?)
}

/// Forgets the closed handles of a payload that is about to be imported from `number`. The importer
/// makes a handle of its own to it, which might get one of their numbers.
pub(super) fn forget_closed(payload: &Trace, number: isize) {
    lock(&HANDLES).retain(|&other, entry| {
        other == number || !entry.trace.is_same(payload) || payload.is_behind(other)
    });
}

/// Forgets a descriptor that an import has taken over.
pub(super) fn forget(number: isize) {
    lock(&HANDLES).remove(&number);
}

pub(super) fn report_open_handles(device: &Device) {
    let entries: BTreeMap<_, _> = {
        let mut handles = lock(&HANDLES);
        let all = std::mem::take(&mut *handles).into_iter();
        let own;
        (own, *handles) = all.partition(|(_, entry)| entry.device == device.handle);
        own
    };
    for (number, entry) in entries {
        if entry.trace.is_behind(number) {
            let finding =
                advice::handle_left_open(&os::spell(number), entry.class, entry.handle_type);
            let reporter = &device.instance().reporter;
            reporter.report_named("vkDestroyDevice", Some(entry.object), entry.name, finding);
        }
    }
}
