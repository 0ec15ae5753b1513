//! How likely an account's gains are, if each could as well have been a loss of the same size.

/// Up to so many gains and losses, every choice of signs is tried.
const ENUMERATED: usize = 14;

/// One account's gains, order by order. It takes little room however many there are.
#[derive(Clone, Default)]
pub struct Gains {
    pub count: u64,
    sum: f64,
    squares: f64,
    /// The first that are not zero, and one more than can be enumerated.
    first: Vec<f64>,
}

impl Gains {
    pub fn push(&mut self, gain: f64) {
        self.count += 1;
        self.sum += gain;
        self.squares += gain * gain;
        if gain != 0.0 && self.first.len() <= ENUMERATED {
            self.first.push(gain);
        }
    }

    pub fn mean(&self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }

    /// The standard deviation of the mean, under random signs.
    pub fn standard_error(&self) -> f64 {
        self.squares.sqrt() / self.count.max(1) as f64
    }

    /// The chance that random signs give a sum as far from zero as this one, to either side.
    pub fn chance(&self) -> f64 {
        if self.first.len() > ENUMERATED {
            return libm::erfc(self.sum.abs() / (2.0 * self.squares).sqrt());
        }
        let both_signs = |sums: Vec<f64>, gain: &f64| {
            sums.iter()
                .flat_map(|sum| [sum + gain, sum - gain])
                .collect()
        };
        let sums = self.first.iter().fold(vec![0.0], both_signs);
        let as_far = self.sum.abs() - 1e-9 * self.squares.sqrt();
        sums.iter().filter(|sum| sum.abs() >= as_far).count() as f64 / sums.len() as f64
    }
}

/// Holm's correction: each chance, raised for there being so many accounts that could stand out.
pub fn corrected(chances: &[f64]) -> Vec<f64> {
    let mut order: Vec<_> = (0..chances.len()).collect();
    order.sort_by(|a, b| chances[*a].total_cmp(&chances[*b]));
    let (mut corrected, mut highest) = (vec![1.0; chances.len()], 0f64);
    for (rank, at) in order.into_iter().enumerate() {
        highest = highest.max(chances[at] * (chances.len() - rank) as f64);
        corrected[at] = highest.min(1.0);
    }
    corrected
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chance(gains: &[f64]) -> f64 {
        let mut all = Gains::default();
        gains.iter().for_each(|gain| all.push(*gain));
        all.chance()
    }

    #[test]
    fn chances_are_those_worked_out_by_hand() {
        assert_eq!(chance(&[]), 1.0);
        assert_eq!(chance(&[0.0; 50]), 1.0);
        assert_eq!(chance(&[0.1, 0.2, 0.0, 0.3, 0.4, 0.7]), 2.0 / 32.0);
        assert_eq!(chance(&[3.0, 2.0, -1.0]), 4.0 / 8.0);
        // Sixty gains and forty losses of one size are two standard deviations.
        let two_sigma = chance(&[[1.0; 60].as_slice(), &[-1.0; 40]].concat());
        assert!((two_sigma - 0.0455).abs() < 1e-4, "{two_sigma}");
    }

    #[test]
    fn holm_multiplies_by_the_tests_that_are_left_and_keeps_the_order() {
        assert_eq!(
            corrected(&[0.25, 0.0625, 0.75, 0.0625]),
            [0.5, 0.25, 0.75, 0.25]
        );
    }
}
