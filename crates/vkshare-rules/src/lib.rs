//! The valid-usage rules of Vulkan handle sharing, as pure functions over plain data.
//!
//! The layer reports what they find and the library returns it as errors.
//! This crate is internal to vkshare: its API may change in any release.

#![forbid(unsafe_code)]

mod facts;
mod finding;

pub use facts::{
    BufferFacts, DeviceIdentity, ImageFacts, MemoryFacts, PayloadFacts, PayloadKind, Resource,
};
pub use finding::{Finding, Severity};
