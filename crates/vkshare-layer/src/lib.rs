//! Vulkan's external memory, fence and semaphore extensions (Win32 and fd) for drivers that lack
//! them, and checks of their use on any driver.
//!
//! There are two doors onto the same code. Built as a shared library, this crate is the layer
//! `VK_LAYER_VKSHARE_external`. From Rust, [`entry`] gives an [`ash::Entry`] that needs no
//! manifest, registry key or environment variable.
//!
//! ```
//! let entry = vkshare_layer::entry()?;
//! // Use it as any other `ash::Entry`: its devices list the sharing extensions.
//! # Ok::<(), vkshare_layer::EntryError>(())
//! ```

#[macro_use]
mod boundary;

mod capability;
mod chain;
mod check;
mod dispatch;
mod emulate;
mod entry;
mod facts;
#[doc(hidden)]
pub mod internal;
mod payload;
mod report;
mod settings;

pub use entry::{EntryError, entry, entry_with};
pub use settings::Emulate;

const LAYER_NAME: &std::ffi::CStr = c"VK_LAYER_VKSHARE_external";
