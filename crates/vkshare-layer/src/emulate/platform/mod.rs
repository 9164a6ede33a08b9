//! The only part of the emulation that names this system's structures and commands.

#[cfg_attr(unix, path = "fd.rs")]
#[cfg_attr(windows, path = "win32.rs")]
mod os;

use std::ffi::CStr;

use bumpalo::Bump;

pub(super) use os::{Exported, Import, STRUCTURES, export_options, hook, memory_import};
pub(crate) use os::{OPAQUE_TYPES, extension};

use super::provision::ObjectKind;
use crate::chain::Chain;
use crate::dispatch::Device;

/// The sharing extension that `command` belongs to.
pub(crate) fn extension_of(command: &CStr) -> Option<&'static CStr> {
    let mut commands = os::COMMANDS.iter();
    let (_, kind) = commands.find(|(name, _)| *name == command)?;
    Some(kind.extension())
}

/// Whether the driver's own extension for `kind` is on, so that its commands can be called.
pub(super) fn driver_shares(device: &Device, kind: ObjectKind) -> bool {
    device.has_enabled(kind.extension())
        && device.physical.provisions().driver_has(kind.extension())
}

/// `chain` without the structures of an extension that the driver lacks.
pub(super) fn for_driver<'a>(
    device: &Device,
    kind: ObjectKind,
    chain: Chain<'a>,
    arena: &'a Bump,
) -> Chain<'a> {
    let has_any = STRUCTURES
        .iter()
        .any(|&structure| chain.contains(structure));
    if has_any && !device.physical.provisions().driver_has(kind.extension()) {
        chain.without(STRUCTURES, arena)
    } else {
        chain
    }
}
