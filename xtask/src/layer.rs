//! Putting the layer's library and manifest where a loader can be pointed at them.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use serde_json::Value;

use crate::{
    cargo::{self, Artifacts},
    choices::{Os, Profile},
    paths,
};

const MANIFEST_NAME: &str = "VkLayer_vkshare_external.json";
const MANIFEST: &str = include_str!("../../crates/vkshare-cli/VkLayer_vkshare_external.json");

fn library_name(os: Os) -> &'static str {
    match os {
        Os::Linux => "libvkshare_layer.so",
        Os::Windows => "vkshare_layer.dll",
    }
}

/// The folder that a Linux loader finds the staged layer under.
pub fn search_root(os: Os, profile: Profile) -> Result<PathBuf> {
    paths::folder(format!("layer/{os}-{profile}"))
}

/// The staged manifest.
pub fn manifest(os: Os, profile: Profile) -> Result<PathBuf> {
    Ok(search_root(os, profile)?
        .join("vulkan/implicit_layer.d")
        .join(MANIFEST_NAME))
}

pub fn build(os: Os, profile: Profile) -> Result<Artifacts> {
    cargo::build(os, profile, &["--quiet", "--package", "vkshare-layer"])
}

/// Stages the layer from a build that included it, or else builds it.
///
/// Building it apart would select other features of its dependencies, and compile it all again.
pub fn stage(os: Os, profile: Profile, built: &Artifacts) -> Result<()> {
    let manifest = manifest(os, profile)?;
    let dir = manifest.parent().context("the manifest has no folder")?;
    match built.file(library_name(os)) {
        Some(_) => write(os, built, dir),
        None => write(os, &build(os, profile)?, dir),
    }
}

/// Writes the library and a manifest that names it into `dir`.
pub fn write(os: Os, built: &Artifacts, dir: &Path) -> Result<()> {
    let name = library_name(os);
    let library = built
        .file(name)
        .with_context(|| format!("cargo built no {name}"))?;
    fs::create_dir_all(dir)?;
    paths::replace(&dir.join(name), &fs::read(library)?)?;

    let separator = if os == Os::Windows { '\\' } else { '/' };
    let mut manifest: Value = serde_json::from_str(MANIFEST)?;
    manifest["layer"]["library_path"] = format!(".{separator}{name}").into();
    paths::replace(
        &dir.join(MANIFEST_NAME),
        format!("{manifest:#}\n").as_bytes(),
    )
}
