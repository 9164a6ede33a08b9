//! The places that a user can get vkshare from, made on this machine.

use std::{fs, path::Path, process::Command};

use anyhow::Result;

use crate::{
    cargo,
    choices::{Os, Source},
    paths,
    process::{self, announce},
};

const VERSION: &str = env!("CARGO_PKG_VERSION");
/// The packages that the library and the command are made of.
const PACKAGES: &[&str] = &[
    "vkshare-os",
    "vkshare-rules",
    "vkshare-layer",
    "vkshare",
    "vkshare-cli",
];

pub struct Origin {
    /// What follows `cargo install`.
    pub install_args: Vec<String>,
    /// What follows `vkshare =` in a manifest.
    pub dependency: String,
}

impl Origin {
    /// Makes the source available to a cargo that runs in `home`.
    pub fn prepare(source: Source, home: &Path) -> Result<Self> {
        match source {
            Source::Git => {
                announce("installing the last commit from a git URL");
                let url = format!("file://{}", paths::root().display());
                let dependency = format!("{{ git = {url:?} }}");
                Ok(Self {
                    install_args: vec!["--git".into(), url, "vkshare-cli".into()],
                    dependency,
                })
            }
            Source::Packages => {
                announce("cargo package --workspace");
                // Not in `target`: cargo would take an earlier run's crates of this version for these.
                let mut package = cargo::command(Os::HOST, "package")?;
                process::run(
                    package
                        .args(["--workspace", "--allow-dirty", "--target-dir"])
                        .arg(home.join("packed")),
                )?;
                make_registry(home)?;
                let install_args = vec!["--path".into(), format!("registry/vkshare-cli-{VERSION}")];
                Ok(Self {
                    install_args,
                    dependency: format!("{VERSION:?}"),
                })
            }
        }
    }
}

/// Stands a folder in for the public registry: our packages, and the locked versions of all others.
fn make_registry(home: &Path) -> Result<()> {
    let registry = home.join("registry");
    process::run_quietly(
        cargo::command(Os::HOST, "vendor")?
            .args(["--locked", "--respect-source-config"])
            .arg(&registry),
    )?;
    for package in PACKAGES {
        let archive = home.join(format!("packed/package/{package}-{VERSION}.crate"));
        process::run_quietly(
            Command::new("tar")
                .arg("-xzf")
                .arg(&archive)
                .current_dir(&registry),
        )?;
        // The packaged lock files hold these sums.
        let listing = process::read(Command::new("sha256sum").arg(&archive))?;
        let sums = serde_json::json!({ "files": {}, "package": listing.split(' ').next() });
        fs::write(
            registry.join(format!("{package}-{VERSION}/.cargo-checksum.json")),
            sums.to_string(),
        )?;
    }
    fs::create_dir(home.join(".cargo"))?;
    let config = "[source.crates-io]\nreplace-with = \"packaged\"\n\n[source.packaged]\ndirectory = \"registry\"\n";
    Ok(fs::write(home.join(".cargo/config.toml"), config)?)
}
