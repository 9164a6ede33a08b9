//! One file a subcommand, each with its `Args` and a `run`.

mod completions;
mod demo;
mod layer;
mod run;

use crate::error::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Share memory and fences with a second process, and check every byte
    Demo(demo::Args),
    /// Run a program with the layer on
    Run(run::Args),
    /// Register the layer with the Vulkan loader
    Layer(layer::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> Result {
        match self {
            Self::Demo(args) => demo::run(args),
            Self::Run(args) => run::run(args),
            Self::Layer(args) => layer::run(args),
            Self::Completions(args) => completions::run(args),
        }
    }
}
