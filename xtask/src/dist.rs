//! `cargo xtask dist`.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;

use crate::{
    cargo,
    choices::{Os, Profile},
    layer,
    paths::{self, Scratch},
    process::{self, announce},
    setup::apt,
};

const DOCUMENTS: &[&str] = &["README.md", "LICENSE-APACHE", "LICENSE-MIT"];

pub fn run(args: lexopt::Parser) -> Result<()> {
    for os in Os::from_args(args)? {
        announce(format_args!("building the archive for {os}"));
        let built = cargo::build(
            os,
            Profile::Release,
            &["--locked", "--package", "vkshare-cli"],
        )?;
        let architecture = if os.is_foreign() {
            "x86_64"
        } else {
            env::consts::ARCH
        };
        let name = format!("vkshare-{}-{architecture}-{os}", env!("CARGO_PKG_VERSION"));

        let scratch = Scratch::new("dist")?;
        let folder = scratch.0.join(&name);
        layer::write(os, &built, &folder)?;
        paths::copy(
            built.program("vkshare")?,
            &folder.join(os.executable("vkshare")),
        )?;
        for document in DOCUMENTS {
            paths::copy(&paths::root().join(document), &folder.join(document))?;
        }
        println!("{}", archive(os, &scratch.0, &name)?.display());
    }
    Ok(())
}

/// Packs the folder `name` in `parent`, in the form that is usual on `os`.
fn archive(os: Os, parent: &Path, name: &str) -> Result<PathBuf> {
    let file = format!("{name}.{}", if os == Os::Linux { "tar.gz" } else { "zip" });
    let (tool, options): (PathBuf, &[&str]) = match os {
        Os::Linux => (
            "tar".into(),
            &["--create", "--gzip", "--owner=0", "--group=0", "--file"],
        ),
        Os::Windows if os.is_foreign() => {
            apt::install(&["zip"])?;
            ("zip".into(), &["--recurse-paths"])
        }
        // Windows' own tar writes zip files. The one that comes with Git does not.
        Os::Windows => (
            Path::new(&env::var_os("SystemRoot").unwrap_or_default()).join(r"System32\tar.exe"),
            &["-acf"],
        ),
    };
    process::run_quietly(
        Command::new(tool)
            .args(options)
            .args([&file, name])
            .current_dir(parent),
    )?;

    let dist = paths::target().join("dist");
    fs::create_dir_all(&dist)?;
    fs::rename(parent.join(&file), dist.join(&file))?;
    Ok(dist.join(file))
}
