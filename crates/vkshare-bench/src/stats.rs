//! The middle of a set of samples, and their spread.

/// The quartiles of some samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spread {
    pub low: f64,
    pub median: f64,
    pub high: f64,
}

impl Spread {
    /// There must be a sample.
    pub fn of(samples: impl IntoIterator<Item = f64>) -> Self {
        let mut sorted: Vec<_> = samples.into_iter().collect();
        sorted.sort_by(f64::total_cmp);
        let [low, median, high] = [0.25, 0.5, 0.75].map(|fraction| {
            let place = fraction * (sorted.len() - 1) as f64;
            let (below, above) = (sorted[place as usize], sorted[place.ceil() as usize]);
            below + (above - below) * place.fract()
        });
        Self { low, median, high }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quartiles_interpolate_and_ignore_an_outlier() {
        let quartiles = |spread: Spread| [spread.low, spread.median, spread.high];
        assert_eq!(
            quartiles(Spread::of([900.0, 1.0, 3.0, 2.0, 4.0])),
            [2.0, 3.0, 4.0]
        );
        assert_eq!(quartiles(Spread::of([8.0, 4.0])), [5.0, 6.0, 7.0]);
        assert_eq!(quartiles(Spread::of([7.0])), [7.0; 3]);
    }
}
