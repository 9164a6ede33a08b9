//! `vkshare completions`.

use clap::CommandFactory;

use crate::{Cli, error::Result, output};

#[derive(clap::Args)]
pub struct Args {
    /// The shell to complete in
    shell: clap_complete::Shell,
}

pub fn run(args: Args) -> Result {
    // Into memory first: the generator panics when a write fails.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "vkshare", &mut script);
    output::bytes(&script)
}
