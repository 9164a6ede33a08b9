//! What `send` and `recv` make frames from, and turn them into.

mod font;
pub mod meter;
pub mod pattern;
pub mod picture;
pub mod png;
pub mod raw;

use vkshare::FrameFormat;

use crate::error::Result;

/// Where `send` gets its frames.
pub trait Source {
    /// The current frame's format. Until there is one, the first frame's.
    fn format(&self) -> FrameFormat;

    /// Moves to the next frame. False at the end.
    fn advance(&mut self) -> Result<bool>;

    /// The current frame, as RGBA8.
    fn pixels(&self) -> &[u8];
}

/// Keeps the layer from remarking on a dead peer, which the commands report or take in their stride.
///
/// # Safety
/// The process must have no other thread yet.
pub unsafe fn mute_deaths() {
    let mut allowed = std::env::var_os("VKSHARE_ALLOW").unwrap_or_default();
    allowed.push(",vkshare-signaller-died");
    // SAFETY: the caller's promise.
    unsafe { std::env::set_var("VKSHARE_ALLOW", allowed) };
}
