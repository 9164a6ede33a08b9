//! Message-mode named pipes, with handles copied out of the sender by `DuplicateHandle`.

mod claim;
mod connection;
mod interrupter;
mod listener;
pub(super) mod packet;
mod peer;
mod pipe;

pub(super) use claim::{Claim, runtime_folder};
pub(super) use connection::Connection;
pub use interrupter::Interrupter;
pub(super) use listener::Listener;
