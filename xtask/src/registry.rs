//! Pointing the loader of real Windows at the layer and at a driver, for as long as a task runs.

use std::{
    cell::RefCell,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;

use crate::process;

pub const LAYERS_KEY: &str = r"HKLM\Software\Khronos\Vulkan\ImplicitLayers";
const DRIVERS_KEY: &str = r"HKLM\Software\Khronos\Vulkan\Drivers";

pub struct Registry {
    _layer: Entry,
    driver: RefCell<Option<Entry>>,
}

impl Registry {
    pub fn with_layer(manifest: &Path) -> Result<Self> {
        // An elevated process reads only the machine's key, and any other may write only the user's.
        let layer = Entry::add(LAYERS_KEY, manifest)
            .or_else(|_| Entry::add(&LAYERS_KEY.replace("HKLM", "HKCU"), manifest))?;
        Ok(Self {
            _layer: layer,
            driver: RefCell::new(None),
        })
    }

    /// An elevated process ignores `VK_ICD_FILENAMES`. Any other obeys it, and is refused here.
    pub fn choose_driver(&self, manifest: &Path) {
        self.driver.take();
        self.driver.replace(Entry::add(DRIVERS_KEY, manifest).ok());
    }
}

/// A manifest's entry in the registry, removed when dropped.
struct Entry {
    key: String,
    manifest: PathBuf,
}

impl Entry {
    fn add(key: &str, manifest: &Path) -> Result<Self> {
        // This makes every separator a backslash, by which the loader finds the manifest's folder.
        let manifest: PathBuf = manifest.components().collect();
        process::run_quietly(
            Command::new("reg")
                .args(["add", key, "/v"])
                .arg(&manifest)
                .args(["/t", "REG_DWORD", "/d", "0", "/f"]),
        )?;
        Ok(Self {
            key: key.to_owned(),
            manifest,
        })
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        let _ = Command::new("reg")
            .args(["delete", &self.key, "/v"])
            .arg(&self.manifest)
            .arg("/f")
            .output();
    }
}
