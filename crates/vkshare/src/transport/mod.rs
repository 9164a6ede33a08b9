//! Moving tickets between processes.

#[cfg(unix)]
pub(crate) mod named;
