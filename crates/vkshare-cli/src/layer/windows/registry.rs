//! The loader's list of implicit layers.

use std::{
    io,
    path::{Path, PathBuf},
};

use windows_registry::{CURRENT_USER, Key, LOCAL_MACHINE};

use super::system;
use crate::layer::Scope;

const LAYERS: &str = r"Software\Khronos\Vulkan\ImplicitLayers";

fn hive(scope: Scope) -> &'static Key {
    match scope {
        Scope::User => CURRENT_USER,
        Scope::System => LOCAL_MACHINE,
    }
}

/// The loader reads the list in the ANSI code page and then takes it for UTF-8, so only ASCII
/// survives. A folder's short name is ASCII.
fn value_name(manifest: &Path) -> io::Result<String> {
    let ascii = |path: &Path| {
        path.to_str()
            .filter(|text| text.is_ascii())
            .map(str::to_owned)
    };
    ascii(manifest)
        .or_else(|| ascii(&system::short_path(manifest.parent()?)?.join(manifest.file_name()?)))
        .ok_or_else(|| {
            io::Error::other(
                "the Vulkan loader needs a path in ASCII, and this one has no short name",
            )
        })
}

fn os_error(code: i32) -> io::Error {
    // The low half of the HRESULT is the Win32 error.
    io::Error::from_raw_os_error(code & 0xffff)
}

pub fn register(scope: Scope, manifest: &Path) -> io::Result<()> {
    let name = value_name(manifest)?;
    hive(scope)
        .create(LAYERS)
        .and_then(|key| key.set_u32(name, 0))
        .map_err(|error| os_error(error.code().0))
}

pub fn unregister(scope: Scope, manifest: &Path) -> io::Result<()> {
    let name = value_name(manifest)?;
    hive(scope)
        .create(LAYERS)
        .and_then(|key| key.remove_value(name))
        .map_err(|error| os_error(error.code().0))
}

pub fn is_registered(scope: Scope, manifest: &Path) -> bool {
    value_name(manifest).is_ok_and(|name| {
        hive(scope)
            .open(LAYERS)
            .and_then(|key| key.get_u32(name))
            .is_ok()
    })
}

/// Every registered manifest, anyone's.
pub fn manifests(scope: Scope) -> Vec<PathBuf> {
    let Ok(key) = hive(scope).open(LAYERS) else {
        return Vec::new();
    };
    key.values()
        .into_iter()
        .flatten()
        .map(|(name, _)| name.into())
        .collect()
}
