//! The error codes that mean that something ran out.

pub(crate) const OF_HANDLES: &[i32] = &[libc::EMFILE, libc::ENFILE];
pub(crate) const OF_MEMORY: &[i32] = &[libc::ENOMEM, libc::ENOLCK];
