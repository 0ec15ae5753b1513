//! Subset sums modulo a grid's spacing, with one bit for each residue.

/// Which residues some of a list of steps add up to, and how.
#[derive(Debug, Default)]
pub struct Routes {
    spacing: usize,
    /// The words in one set of residues.
    words: usize,
    steps: Vec<usize>,
    /// The set within reach with no step, then with the first, with the first two, and so on.
    sets: Vec<u64>,
}

impl Routes {
    /// Forgets all steps, so that only zero is within reach.
    pub fn start(&mut self, spacing: usize) {
        (self.spacing, self.words) = (spacing, spacing.div_ceil(64));
        self.steps.clear();
        self.sets.clear();
        self.sets.resize(self.words, 0);
        self.sets[0] = 1;
    }

    /// Adds a step, which is less than the spacing.
    pub fn add(&mut self, step: usize) {
        let end = self.sets.len();
        self.sets.extend_from_within(end - self.words..);
        let (before, after) = self.sets[end - self.words..].split_at_mut(self.words);
        // The set turned by `step`: moved up by that, and down by the rest of the spacing.
        for (word, bits) in after.iter_mut().enumerate() {
            let first = (64 * word).cast_signed() - step.cast_signed();
            *bits |=
                bits_from(before, first) | bits_from(before, first + self.spacing.cast_signed());
        }
        after[self.words - 1] &= u64::MAX >> (64 * self.words - self.spacing);
        self.steps.push(step);
    }

    /// How many residues are within reach.
    pub fn count(&self) -> usize {
        let last = &self.sets[self.sets.len() - self.words..];
        last.iter().map(|bits| bits.count_ones() as usize).sum()
    }

    pub fn reaches(&self, residue: usize) -> bool {
        self.first_reach(self.steps.len(), residue)
    }

    /// The steps that add up to a residue within reach, last first, each the earliest that will do.
    pub fn route(&self, mut residue: usize) -> impl Iterator<Item = usize> {
        (0..self.steps.len()).rev().filter(move |&index| {
            let is_needed = !self.first_reach(index, residue);
            if is_needed {
                residue = (residue + self.spacing - self.steps[index]) % self.spacing;
            }
            is_needed
        })
    }

    /// Whether the first `steps` steps reach `residue`.
    fn first_reach(&self, steps: usize, residue: usize) -> bool {
        self.sets[steps * self.words + residue / 64] >> (residue % 64) & 1 == 1
    }
}

/// The 64 bits of a set from `first` on. Those outside it are zero.
fn bits_from(set: &[u64], first: isize) -> u64 {
    let word = |at: isize| u128::from(set.get(at.cast_unsigned()).copied().unwrap_or(0));
    ((word((first >> 6) + 1) << 64 | word(first >> 6)) >> (first & 63)) as u64
}

#[cfg(test)]
mod tests {
    use super::Routes;

    #[test]
    fn every_subset_sum_and_nothing_else_has_a_route_that_adds_up_to_it() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut routes = Routes::default();
        for spacing in [2, 63, 64, 65, 100, 128, 129, 2_500] {
            let steps: Vec<usize> = (0..7).map(|_| random.usize(..spacing)).collect();
            let mut sums = vec![0];
            routes.start(spacing);
            for &step in &steps {
                routes.add(step);
                sums.extend(sums.clone().iter().map(|sum| (sum + step) % spacing));
            }
            sums.sort_unstable();
            sums.dedup();
            let reached: Vec<_> = (0..spacing).filter(|&sum| routes.reaches(sum)).collect();
            assert_eq!((routes.count(), &reached), (sums.len(), &sums));
            for sum in sums {
                let total: usize = routes.route(sum).map(|index| steps[index]).sum();
                assert_eq!(total % spacing, sum);
            }
        }
    }
}
