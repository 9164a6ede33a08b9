//! Names for objects where the OS has none. They need the channel, so for now they are refused.

use crate::{AnyTicket, Error, Name, Result};

pub(crate) enum Publication {}

pub(crate) fn publish(name: &Name, _: AnyTicket) -> Result<Publication> {
    Err(Error::Unsupported(format!("the name {name} on Linux")))
}

pub(crate) fn fetch(name: &Name) -> Result<AnyTicket> {
    Err(Error::Unsupported(format!("the name {name} on Linux")))
}
