//! Which payload a fence or semaphore has at the moment.

use std::sync::{Arc, Mutex};

use ash::vk;
use vkshare_rules::{Class, PayloadKind};

use super::counter::Counter;
use crate::dispatch::{Device, Registry, lock};
use crate::payload::Grant;

/// The objects that have, or once had, a shared payload. All others are the driver's alone.
pub(in crate::emulate) type Objects<H> = Registry<H, Mutex<SyncObject>>;

#[derive(Clone, Default)]
pub(in crate::emulate) enum Backing {
    /// Whatever the driver's object holds.
    #[default]
    Driver,
    Shared(Arc<Counter>),
}

impl Backing {
    pub(in crate::emulate) fn counter(&self) -> Option<Arc<Counter>> {
        match self {
            Self::Driver => None,
            Self::Shared(counter) => Some(counter.clone()),
        }
    }
}

#[derive(Default)]
pub(in crate::emulate) struct SyncObject {
    permanent: Backing,
    temporary: Option<Backing>,
    grant: Grant,
}

impl SyncObject {
    pub(super) fn exportable(counter: Counter, grant: Grant) -> Self {
        Self {
            permanent: Backing::Shared(Arc::new(counter)),
            temporary: None,
            grant,
        }
    }
}

/// A `VkFence` or a `VkSemaphore`.
pub(in crate::emulate) trait SyncHandle: vk::Handle + Copy {
    const CLASS: Class;
    /// The structure that declares its handle types.
    const EXPORT_INFO: vk::StructureType;
    fn objects(device: &Device) -> &Objects<Self>;
    /// The kind of payload that it takes.
    fn kind(self, device: &Device) -> PayloadKind;
}

impl SyncHandle for vk::Fence {
    const CLASS: Class = Class::Fence;
    const EXPORT_INFO: vk::StructureType = vk::StructureType::EXPORT_FENCE_CREATE_INFO;

    fn objects(device: &Device) -> &Objects<Self> {
        &device.emulation.sync.fences
    }

    fn kind(self, _: &Device) -> PayloadKind {
        PayloadKind::Fence
    }
}

impl SyncHandle for vk::Semaphore {
    const CLASS: Class = Class::Semaphore;
    const EXPORT_INFO: vk::StructureType = vk::StructureType::EXPORT_SEMAPHORE_CREATE_INFO;

    fn objects(device: &Device) -> &Objects<Self> {
        &device.emulation.sync.semaphores
    }

    fn kind(self, device: &Device) -> PayloadKind {
        match device.emulation.sync.timelines.get(self) {
            Some(_) => PayloadKind::TimelineSemaphore(Default::default()),
            None => PayloadKind::BinarySemaphore(Default::default()),
        }
    }
}

/// The payload in force, if it is a shared one.
pub(in crate::emulate) fn current<H: SyncHandle>(
    device: &Device,
    handle: H,
) -> Option<Arc<Counter>> {
    let object = H::objects(device).get(handle)?;
    let object = lock(&object);
    object
        .temporary
        .as_ref()
        .unwrap_or(&object.permanent)
        .counter()
}

/// Brings the permanent payload back, and returns the temporary one that hid it.
pub(in crate::emulate) fn end_temporary<H: SyncHandle>(
    device: &Device,
    handle: H,
) -> Option<Backing> {
    lock(&*H::objects(device).get(handle)?).temporary.take()
}

/// Undoes [`end_temporary`].
pub(in crate::emulate) fn restore_temporary<H: SyncHandle>(
    device: &Device,
    handle: H,
    backing: Backing,
) {
    replace(device, handle, backing, true);
}

pub(super) fn grant<H: SyncHandle>(device: &Device, handle: H) -> Grant {
    let object = H::objects(device).get(handle);
    object.map(|object| lock(&object).grant).unwrap_or_default()
}

pub(super) fn replace<H: SyncHandle>(
    device: &Device,
    handle: H,
    backing: Backing,
    temporary: bool,
) {
    let object = match (H::objects(device).get(handle), &backing) {
        (Some(object), _) => object,
        (None, Backing::Driver) => return,
        (None, Backing::Shared(_)) => H::objects(device).get_or_insert(handle, Mutex::default),
    };
    device.emulation.bridges.publish_finished(device);
    let mut object = lock(&object);
    if temporary {
        object.temporary = Some(backing);
    } else {
        (object.permanent, object.temporary) = (backing, None);
    }
}

/// Lets go of the payloads of an object that is being destroyed.
pub(super) fn forget<H: SyncHandle>(device: &Device, handle: H) {
    if H::objects(device).remove(handle).is_some() {
        // A finished signal that is not yet published would keep the payload and its name alive.
        device.emulation.bridges.publish_finished(device);
    }
}
