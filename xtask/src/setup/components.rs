//! rustfmt and clippy, which rustup's minimal profile leaves out.

use std::{env, process::Command};

use anyhow::{Context, Result, ensure};

use crate::{
    cargo,
    process::{self, announce},
};

pub fn ensure_linters() -> Result<()> {
    for (subcommand, component) in [("fmt", "rustfmt"), ("clippy", "clippy")] {
        let mut version = Command::new(cargo::program());
        if process::run_quietly(version.args([subcommand, "--version"])).is_ok() {
            continue;
        }
        let by_hand = format!("install it with:\n\n    rustup component add {component}\n");
        ensure!(
            env::var_os("XTASK_NO_INSTALL").is_none(),
            "{component} is missing and XTASK_NO_INSTALL is set; {by_hand}"
        );
        announce(format_args!("installing {component}"));
        process::run_quietly(Command::new("rustup").args(["component", "add", component]))
            .with_context(|| format!("{component} is missing; {by_hand}"))?;
    }
    Ok(())
}
