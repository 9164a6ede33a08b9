//! Compiling the few C programs.

use std::{
    env,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result};

use super::loader;
use crate::{choices::Os, paths, process};

pub const MINGW_GCC: &str = "x86_64-w64-mingw32-gcc-posix";

/// A compiler for `os`, told to turn `source` (a path in the checkout) into `output`.
pub fn command(os: Os, source: &str, output: &Path) -> Command {
    let mut command = Command::new(if os.is_foreign() { MINGW_GCC } else { "gcc" });
    command.args(["-std=gnu11", "-Wall", "-Wextra", "-Werror"]);
    command
        .arg(paths::root().join(source))
        .arg("-o")
        .arg(output);
    command
}

/// Builds a program against the Vulkan headers and loader, into `dir`.
pub fn vulkan_program(os: Os, source: &str, dir: &Path) -> Result<PathBuf> {
    let stem = Path::new(source)
        .file_stem()
        .context("a source file needs a name")?;
    let program = dir.join(os.executable(&stem.to_string_lossy()));
    let mut command = command(os, source, &program);
    match os {
        Os::Linux => command.arg("-lvulkan"),
        Os::Windows if os.is_foreign() => {
            let loader = loader::folder()?;
            command
                .arg("-I")
                .arg(loader.join("include"))
                .arg(loader.join("libvulkan-1.dll.a"))
        }
        Os::Windows => {
            let sdk = PathBuf::from(env::var_os("VULKAN_SDK").context("install the Vulkan SDK")?);
            command
                .arg("-I")
                .arg(sdk.join("Include"))
                .arg(sdk.join("Lib/vulkan-1.lib"))
        }
    };
    process::run_quietly(&mut command)?;
    Ok(program)
}
