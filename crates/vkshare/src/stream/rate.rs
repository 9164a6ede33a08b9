//! A stream's frame rate, over about the last second.

use std::time::{Duration, Instant};

const WINDOW: Duration = Duration::from_secs(1);

#[derive(Debug, Default)]
pub(super) struct Rate {
    /// The frame that opened the present window.
    start: Option<Instant>,
    frames_since: u32,
    last_window: Option<f64>,
}

impl Rate {
    pub fn count(&mut self, now: Instant) {
        let Some(start) = self.start else {
            self.start = Some(now);
            return;
        };
        self.frames_since += 1;
        if now - start >= WINDOW {
            let last_window = Some(f64::from(self.frames_since) / (now - start).as_secs_f64());
            *self = Self {
                start: Some(now),
                frames_since: 0,
                last_window,
            };
        }
    }

    pub fn per_second(&self, now: Instant) -> f64 {
        let elapsed = self.start.map_or(Duration::ZERO, |start| now - start);
        let over_window = |frames: u32| f64::from(frames) / elapsed.as_secs_f64().max(1e-3);
        match self.last_window {
            Some(rate) if elapsed <= WINDOW => rate,
            // The next frame is late, so the rate is at most what it would be if it came now.
            Some(rate) => rate.min(over_window(self.frames_since + 1)),
            None => over_window(self.frames_since),
        }
    }
}

#[test]
fn the_rate_follows_the_frames_and_falls_when_they_stop() {
    let (mut rate, start) = (Rate::default(), Instant::now());
    let at = |millis| start + Duration::from_millis(millis);
    assert_eq!(rate.per_second(at(0)), 0.0);
    (0..=10).for_each(|frame| rate.count(at(20 * frame)));
    assert_eq!(rate.per_second(at(200)), 50.0);
    (11..=100).for_each(|frame| rate.count(at(20 * frame)));
    assert_eq!(rate.per_second(at(2010)), 50.0);
    assert_eq!(rate.per_second(at(12_000)), 0.1);
}
