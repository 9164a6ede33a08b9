use std::time::{Duration, Instant};

/// When a wait gives up.
#[derive(Clone, Copy, Debug)]
pub struct Deadline(Option<Instant>);

impl Deadline {
    /// Waits for as long as it takes.
    pub const NEVER: Self = Self(None);

    /// Does not wait at all.
    pub fn now() -> Self {
        Self(Some(Instant::now()))
    }

    /// A timeout beyond the clock's range never ends.
    pub fn after(timeout: Duration) -> Self {
        Self(Instant::now().checked_add(timeout))
    }

    /// The time left, which is `Duration::MAX` for [`NEVER`](Self::NEVER).
    pub fn remaining(self) -> Duration {
        self.0.map_or(Duration::MAX, |end| {
            end.saturating_duration_since(Instant::now())
        })
    }

    /// Whether no time is left.
    pub fn has_passed(self) -> bool {
        self.remaining().is_zero()
    }

    /// This deadline, put off if need be to leave `grace`.
    pub fn at_least(self, grace: Duration) -> Self {
        if self.remaining() < grace {
            Self::after(grace)
        } else {
            self
        }
    }

    /// Sleeps for `pause` or until the deadline. False if it had passed already.
    pub fn sleep(self, pause: Duration) -> bool {
        let remaining = self.remaining();
        std::thread::sleep(pause.min(remaining));
        !remaining.is_zero()
    }
}
