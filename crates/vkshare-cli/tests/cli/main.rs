//! Tests that run the `vkshare` command as a user would.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod demo;
mod frame;
mod pictures;
mod streams;
mod support;
