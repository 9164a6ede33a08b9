//! Getting what a task needs onto this machine. Each step does nothing the second time.

pub mod apt;
pub mod c_compiler;
pub mod components;
pub mod drivers;
pub mod loader;
pub mod windows_target;
