//! Campaigns on single objects: sharing them over and over, and sharing them while calls fail.

mod cycles;
mod failures;
pub mod library;
mod raw;
