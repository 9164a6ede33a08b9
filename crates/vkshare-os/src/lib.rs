//! Operating-system objects for sharing between processes: one API over Windows and Linux.
//!
//! This crate is internal to vkshare: its API may change in any release.

mod access;
mod append;
pub mod channel;
mod error;
mod overread;
mod random;
mod segment;
mod view;
mod wake;

#[cfg_attr(unix, path = "linux/mod.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod sys;

pub use access::Access;
pub use append::AppendFile;
pub use error::Error;
pub use overread::copy_readable;
pub use random::random_u128;
pub use segment::Segment;
pub use sys::*;
pub use view::{VIEW_ALIGNMENT, View};
pub use wake::{WakeWord, sleep_unless};
