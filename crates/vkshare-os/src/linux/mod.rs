//! The Linux back end: memfds, futexes and file locks.

pub(crate) mod byte_lock;
mod handle;
mod identity;
pub(crate) mod mapping;
mod module;
pub(crate) mod own_memory;
mod presence;
pub(crate) mod segment;
pub(crate) mod shortage;
pub(crate) mod sleep;

pub(crate) use handle::path_of;
pub use handle::{
    BorrowedHandle, Handle, RawHandle, borrow, duplicate_raw, narrow, set_inheritable,
};
pub use identity::Identity;
pub use module::stay_loaded;
pub use own_memory::is_readable;
pub use presence::Presence;
pub use sleep::{max_wake_words, spin_budget};
