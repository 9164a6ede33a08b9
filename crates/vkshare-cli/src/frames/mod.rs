//! What `send` and `recv` make frames from, and turn them into.

mod font;
pub mod meter;
pub mod pattern;
pub mod picture;
pub mod png;
pub mod raw;

use std::time::{Duration, Instant};

use vkshare::FrameFormat;

use crate::error::Result;
use crate::interrupt;

/// How long anything blocks before it looks for Ctrl-C.
pub const TICK: Duration = Duration::from_millis(100);

/// Where `send` gets its frames.
pub trait Source {
    /// That of the current frame, or before the first, of that.
    fn format(&self) -> FrameFormat;

    /// Moves to the next frame. False at the end.
    fn advance(&mut self) -> Result<bool>;

    /// The current frame, as RGBA8.
    fn pixels(&self) -> &[u8];
}

/// Repeats a wait of the library in short steps, until it ends, `timeout` passes or Ctrl-C comes.
pub fn patiently<T>(
    timeout: Option<Duration>,
    mut wait: impl FnMut(Duration) -> vkshare::Result<T>,
) -> Result<vkshare::Result<T>> {
    let start = Instant::now();
    let left = || timeout.map_or(TICK, |timeout| timeout.saturating_sub(start.elapsed()));
    loop {
        interrupt::check()?;
        match wait(left().min(TICK)) {
            Err(vkshare::Error::Timeout | vkshare::Error::NameNotFound { .. })
                if !left().is_zero() => {}
            outcome => return Ok(outcome),
        }
    }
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

/// Reads `WIDTHxHEIGHT`.
pub fn parse_size(text: &str) -> std::result::Result<FrameFormat, &'static str> {
    let sides = text
        .split_once(['x', 'X', '×'])
        .map(|(width, height)| (width.parse(), height.parse()));
    match sides {
        Some((Ok(width @ 1..), Ok(height @ 1..))) => Ok(FrameFormat::rgba8(width, height)),
        _ => Err("write a size as WIDTHxHEIGHT, such as 1920x1080"),
    }
}

#[test]
fn sizes() {
    for text in ["3x2", "3X2", "3×2"] {
        assert_eq!(parse_size(text), Ok(FrameFormat::rgba8(3, 2)));
    }
    for text in [
        "",
        "3",
        "3x",
        "0x2",
        "-3x2",
        "3x2x1",
        "3.5x2",
        "4294967296x1",
    ] {
        assert!(parse_size(text).is_err(), "{text}");
    }
}
