//! Windows needs none of this: `cargo run` puts xtask and all its descendants in one job, and the
//! console sends Ctrl-C to each of them.

use std::process::{Child, Command, ExitStatus};

pub const HANG_UP: Option<i32> = None;

pub fn adopt_orphans() -> anyhow::Result<()> {
    Ok(())
}

pub fn fatal_signal(_: ExitStatus) -> Option<i32> {
    None
}

pub fn send(_: &Child, _: i32) {}

pub fn terminate(_: &Child) {}

pub fn detach(command: &mut Command) -> &mut Command {
    command
}

pub fn reap_orphans(_: &Child, _: &[u32]) {}

pub fn end_children(_: &[u32]) {}
