//! One line of the report.

use std::fmt;

use crate::stats::Spread;

/// A figure's suffix, and how many decimals it shows.
#[derive(Clone, Copy)]
pub struct Unit(pub &'static str, pub usize);

impl Unit {
    pub const RATIO: Self = Self("x", 3);
    pub const MICROSECONDS: Self = Self(" us", 2);
    pub const MILLISECONDS: Self = Self(" ms", 1);
    pub const COUNT: Self = Self("", 0);
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    MeetsAim,
    Holds,
    Missed,
}

/// A measured quantity, of which less is better.
pub struct Figure {
    label: String,
    spread: Option<Spread>,
    unit: Unit,
    required: Option<f64>,
    aim: Option<f64>,
}

impl Figure {
    pub fn new(label: &str, unit: Unit, samples: impl IntoIterator<Item = f64>) -> Self {
        Self {
            spread: Some(Spread::of(samples)),
            unit,
            ..Self::note(label)
        }
    }

    /// A line with no number, to say why there is none.
    pub fn note(text: &str) -> Self {
        Self {
            label: text.to_owned(),
            spread: None,
            unit: Unit::COUNT,
            required: None,
            aim: None,
        }
    }

    /// The median may be at most this.
    pub fn required(mut self, most: f64) -> Self {
        self.required = Some(most);
        self
    }

    /// The median should be at most this.
    pub fn aim(mut self, most: f64) -> Self {
        self.aim = Some(most);
        self
    }

    pub fn verdict(&self) -> Option<Verdict> {
        let within = |limit| self.spread.is_some_and(|spread| spread.median <= limit);
        Some(match within(self.required?) {
            true if self.aim.is_some_and(within) => Verdict::MeetsAim,
            true => Verdict::Holds,
            false => Verdict::Missed,
        })
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (label, Unit(unit, decimals)) = (&self.label, self.unit);
        let Some(Spread { low, median, high }) = self.spread else {
            return out.write_str(label);
        };
        write!(out, "{label:<34}{median:>10.decimals$}{unit:<4}")?;
        if low != high {
            write!(out, " [{low:.decimals$} to {high:.decimals$}]")?;
        }
        if let Some(required) = self.required {
            write!(out, "  required {required}{unit}")?;
        }
        if let Some(aim) = self.aim {
            write!(out, ", aim {aim}{unit}")?;
        }
        out.write_str(match self.verdict() {
            Some(Verdict::MeetsAim) => ": meets the aim",
            Some(Verdict::Holds) => ": holds",
            Some(Verdict::Missed) => ": MISSED",
            None => "",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_is_held_to_the_targets() {
        let verdict = |median| {
            let figure = Figure::new("", Unit::RATIO, [0.0, median, 99.0]);
            figure.required(1.5).aim(1.0).verdict()
        };
        assert_eq!(verdict(1.0), Some(Verdict::MeetsAim));
        assert_eq!(verdict(1.5), Some(Verdict::Holds));
        assert_eq!(verdict(1.51), Some(Verdict::Missed));
    }
}
