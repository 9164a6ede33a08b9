//! One named object of each kind, and the ways to import it.

use std::any::Any;

use ash::prelude::VkResult;
use ash::vk;
use vkshare::internal::inspect_object;
use vkshare::{AnyTicket, Buffer, Device, Export, Image, ImageDesc, Kind, MemoryDesc, Name};
use vkshare::{Memory, Ticket};
use vkshare_stress::Rng;
use vkshare_testkit::{self as kit, Gpu, Handle, Object, unique_name};

use super::tally::{Answer, Outcome, Tally};
use super::vandal::Bytes;
use crate::objects::library;

pub const SYNC_KINDS: [Kind; 3] = [Kind::Fence, Kind::Semaphore, Kind::Timeline];
pub const MEMORY_KINDS: [Kind; 3] = [Kind::Memory, Kind::Buffer, Kind::Image];

/// More than one unit of a payload's padding.
const SIZE: u64 = 70_000;
const USAGE: vk::BufferUsageFlags = vk::BufferUsageFlags::STORAGE_BUFFER;

fn image_desc() -> ImageDesc {
    ImageDesc::new(vk::Format::R8G8B8A8_UNORM, 16, 16)
}

pub struct Target {
    pub name: String,
    pub handle: Handle,
    pub bytes: Bytes,
    pub kind: Kind,
    raw_kind: kit::Kind,
    /// The ticket without its handle.
    label: Vec<u8>,
    _original: Box<dyn Any + Send + Sync>,
}

/// What an import gave.
pub enum Imported<'g> {
    Raw(Object<'g>),
    Library(library::Object),
}

impl Target {
    pub fn new(device: &Device, kind: Kind) -> Self {
        let name = unique_name("overwrite");
        let export = Export::new().name(&name).unwrap();
        macro_rules! parts {
            ($made:expr, $raw_kind:expr) => {{
                let made = $made.unwrap();
                let ticket = AnyTicket::from(made.export().unwrap());
                (ticket, $raw_kind(&made), Box::new(made) as Box<_>)
            }};
        }
        let memory = |allocation: vkshare::Allocation| kit::Kind::Memory(allocation.size);
        let (ticket, raw_kind, original): (_, _, Box<dyn Any + Send + Sync>) = match kind {
            Kind::Memory => parts!(
                device.create_shared_memory(&MemoryDesc::new(SIZE), &export),
                |it: &Memory| memory(it.allocation())
            ),
            Kind::Buffer => parts!(
                device.create_shared_buffer(SIZE, USAGE, &export),
                |it: &Buffer| memory(it.allocation())
            ),
            Kind::Image => parts!(
                device.create_shared_image(&image_desc(), &export),
                |it: &Image| memory(it.allocation())
            ),
            Kind::Fence => parts!(device.create_shared_fence(false, &export), |_| {
                kit::Kind::Fence
            }),
            Kind::Semaphore => parts!(device.create_shared_semaphore(&export), |_| {
                kit::Kind::Binary
            }),
            _ => parts!(device.create_shared_timeline(0, &export), |_| {
                kit::Kind::Timeline(0)
            }),
        };
        let (label, handle) = ticket.into_parts();
        Self {
            name,
            bytes: Bytes::of(&handle),
            handle,
            kind,
            raw_kind,
            label,
            _original: original,
        }
    }

    /// Tries one of the ways in. An import has been [touched](Imported::touch).
    pub fn enter(&self, rng: &mut Rng, gpu: &Gpu, device: &Device, tally: &Tally) -> Answer {
        let imported = match rng.u8(..8) {
            0 | 1 => tally.call(|| self.raw(gpu, &self.handle)).ok(),
            2 => tally.call(|| self.raw_by_other_means(gpu)).ok(),
            3 | 4 => tally.call(|| self.by_ticket(device, &self.handle)).ok(),
            5 | 6 => tally.call(|| self.by_name(device)).ok(),
            _ => return tally.call(|| self.inspect()).answer(),
        };
        let touched = imported.map(|imported| imported.touch());
        touched.map_or(Answer::Refusal, |()| Answer::Success)
    }

    /// Succeeds if `vkshare inspect` would describe it as a payload.
    pub fn inspect(&self) -> vkshare::Result<()> {
        match inspect_object(&Name::new(&self.name)?) {
            Ok(report) if report.is_emulated => Ok(()),
            Err(error) if !error.to_string().contains(": its header ") => Err(error),
            _ => Err(vkshare::Error::HandleRefused),
        }
    }

    /// An import that differs from the export, so that the header's dedication is compared.
    pub fn enter_dedicated(&self, device: &Device, tally: &Tally) {
        let (ticket, handle) = (self.ticket(&self.handle), self.handle.try_clone().unwrap());
        let _ = tally.call(|| match self.kind {
            Kind::Buffer => {
                let ticket = ticket.downcast::<Buffer>()?;
                let allocation = ticket.allocation().dedicated(true);
                let ticket = Ticket::<Buffer>::foreign(handle, allocation, SIZE, ticket.usage());
                device.import_buffer(ticket).map(drop)
            }
            _ => {
                let allocation = ticket.downcast::<Image>()?.allocation().dedicated(true);
                let ticket = Ticket::<Image>::foreign(handle, allocation, &image_desc());
                device.import_image(ticket).map(drop)
            }
        });
    }

    pub fn raw<'g>(&self, gpu: &'g Gpu, handle: &Handle) -> VkResult<Imported<'g>> {
        lending(handle, |source| gpu.try_import(self.raw_kind, source)).map(Imported::Raw)
    }

    /// By name on Windows. On Linux temporarily, where that is valid.
    fn raw_by_other_means<'g>(&self, gpu: &'g Gpu) -> VkResult<Imported<'g>> {
        if cfg!(windows) {
            let name = Name::new(&self.name).unwrap();
            let name = Vec::from_iter(name.as_str().encode_utf16().chain([0]));
            let imported = gpu.try_import(self.raw_kind, kit::Source::Name(&name));
            return imported.map(Imported::Raw);
        }
        if ![Kind::Fence, Kind::Semaphore].contains(&self.kind) {
            return self.raw(gpu, &self.handle);
        }
        let object = gpu.plain(self.raw_kind);
        lending(&self.handle, |source| object.try_import(source, true))?;
        Ok(Imported::Raw(object))
    }

    pub fn by_ticket(
        &self,
        device: &Device,
        handle: &Handle,
    ) -> vkshare::Result<Imported<'static>> {
        library::Object::import(device, self.ticket(handle)).map(Imported::Library)
    }

    pub fn by_name(&self, device: &Device) -> vkshare::Result<Imported<'static>> {
        let name = &self.name;
        Ok(Imported::Library(match self.kind {
            Kind::Memory => {
                library::Object::Memory(device.open_memory(name, &MemoryDesc::new(SIZE))?)
            }
            Kind::Buffer => library::Object::Buffer(device.open_buffer(name, SIZE, USAGE)?),
            Kind::Image => library::Object::Image(device.open_image(name, &image_desc())?),
            Kind::Fence => library::Object::Fence(device.open_fence(name)?),
            Kind::Semaphore => library::Object::Semaphore(device.open_semaphore(name)?),
            _ => library::Object::Timeline(device.open_timeline(name)?),
        }))
    }

    fn ticket(&self, handle: &Handle) -> AnyTicket {
        AnyTicket::from_parts(&self.label, handle.try_clone().unwrap()).unwrap()
    }
}

impl Imported<'_> {
    /// Reaches memory at its far end, and state at all, which crashes if the pages are gone.
    pub fn touch(&self) {
        match self {
            Self::Raw(object) => match object.kind {
                kit::Kind::Memory(size) => object.write(size - 1, &object.read(0, 1)),
                kit::Kind::Timeline(_) => _ = object.counter(),
                kit::Kind::Fence => _ = object.status().answer(),
                _ => {}
            },
            Self::Library(object) => match object {
                library::Object::Buffer(buffer) => buffer.read(SIZE - 4, &mut [0; 4]).unwrap(),
                library::Object::Timeline(timeline) => _ = timeline.value().unwrap(),
                _ => {}
            },
        }
    }
}

/// Gives `import` a copy of `handle`. Only an fd is taken over, and only by a success.
fn lending<T>(handle: &Handle, import: impl FnOnce(kit::Source) -> VkResult<T>) -> VkResult<T> {
    let copy = handle.try_clone().unwrap();
    let imported = import(kit::Source::Opaque(kit::handle_number(&copy)))?;
    if cfg!(unix) {
        std::mem::forget(copy);
    }
    Ok(imported)
}
