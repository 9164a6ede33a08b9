//! A payload: one shared segment that starts with a header describing it.

mod header;
mod refusal;

#[cfg_attr(unix, path = "fd.rs")]
#[cfg_attr(windows, path = "win32.rs")]
mod os;

use vkshare_os::{Access, Segment, VIEW_ALIGNMENT, random_u128};
use vkshare_rules::{PayloadFacts, PayloadKind};

use header::Header;
pub(crate) use os::{Grant, Placement, Source};
pub use refusal::Refusal;

/// Where a memory payload's bytes start: past the header, at any driver's import alignment.
pub(crate) const MEMORY_OFFSET: u64 = VIEW_ALIGNMENT as u64;
/// The size of a fence's or semaphore's segment.
pub(crate) const SYNC_SIZE: u64 = 4096;

pub(crate) struct Payload {
    segment: Segment,
    /// Our own copy, read once: the shared one can change.
    header: Header,
    global_id: os::GlobalId,
}

impl Payload {
    pub(crate) fn create(facts: PayloadFacts, placement: &Placement) -> Result<Self, Refusal> {
        let id = random_u128()?;
        let size = segment_size(&facts.kind).ok_or(Refusal::Damaged("its size overflows"))?;
        let (segment, global_id) = os::create(size, id, facts.handle_types, placement)?;
        let header = Header {
            id,
            global_id: global_id.number(),
            facts,
        };
        let written = segment.map(header::SIZE as u64)?.write(0, &header.encode());
        written.ok_or(vkshare_os::Error::AccessDenied)?;
        Ok(Self {
            segment,
            header,
            global_id,
        })
    }

    /// Opens and checks what `source` leads to, and takes nothing from the caller.
    pub(crate) fn open(source: &Source) -> Result<Self, Refusal> {
        let segment = source.open()?;
        let mut bytes = [0; header::SIZE];
        if segment.size() < header::SIZE as u64 {
            return Err(Refusal::NotAPayload);
        }
        let read = segment.map(header::SIZE as u64)?.read(0, &mut bytes);
        read.ok_or(Refusal::NotAPayload)?;
        let header = Header::decode(&bytes)?;
        if segment_size(&header.facts.kind).is_none_or(|needed| needed > segment.size()) {
            return Err(Refusal::Damaged(
                "it claims more bytes than the object holds",
            ));
        }
        source.confirm(header.global_id)?;
        Ok(Self {
            segment,
            global_id: os::GlobalId::known_as(header.global_id),
            header,
        })
    }

    /// Keeps the payload's KMT handle, if it has one, valid while `self` lives.
    pub(crate) fn hold_global_id(&mut self) {
        self.global_id.hold();
    }

    pub(crate) fn facts(&self) -> &PayloadFacts {
        &self.header.facts
    }

    /// The same for every handle to this payload, and for no other payload.
    pub(crate) fn id(&self) -> u128 {
        self.header.id
    }

    pub(crate) fn access(&self) -> Access {
        self.segment.access()
    }

    pub(crate) fn segment(&self) -> &Segment {
        &self.segment
    }
}

fn segment_size(kind: &PayloadKind) -> Option<u64> {
    match kind {
        PayloadKind::Memory(memory) => memory
            .size
            .checked_next_multiple_of(MEMORY_OFFSET)?
            .checked_add(MEMORY_OFFSET),
        _ => Some(SYNC_SIZE),
    }
}
