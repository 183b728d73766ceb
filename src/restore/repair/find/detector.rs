//! Flags the stretches of input that hold a dropout, so that the separator does not learn from them.

use super::runs::RunScanner;
use crate::dsp::sane;

/// Watches for runs of equal or invalid samples. Only [`Self::new`] allocates.
pub struct DropoutDetector {
    scanners: Vec<RunScanner>,
}

impl DropoutDetector {
    /// Each channel is watched by itself.
    pub fn new(rate: u32, channels: usize) -> Self {
        Self { scanners: (0..channels).map(|_| RunScanner::new(rate)).collect() }
    }

    /// Forgets what it has heard.
    pub fn reset(&mut self) {
        self.scanners.iter_mut().for_each(RunScanner::reset);
    }

    /// Takes a channel's next samples, and says whether any lies in or just after what may be a
    /// dropout. It cannot wait to hear how a run ends, so a sound that is cut off dead counts too.
    pub fn feed(&mut self, channel: usize, samples: &[f32]) -> bool {
        let Some(scanner) = self.scanners.get_mut(channel) else { return false };
        !scanner.skim(samples)
            && samples.iter().fold(false, |damaged, &sample| {
                scanner.push(sample, sane(sample));
                damaged || scanner.suspect().is_some()
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_gets_the_verdict_that_its_samples_get_one_at_a_time() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut samples = Vec::new();
        for _ in 0..400 {
            let level = random.f32().powi(4);
            samples.extend((0..random.usize(1..400)).map(|_| level * (random.f32() - 0.5)));
            let held = [0.0, 0.1, 0.1, f32::NAN][random.usize(..4)];
            samples.extend(vec![held; random.usize(..14)]);
        }
        for length in [5, 64, 300] {
            let [mut whole, mut single] = [(); 2].map(|()| DropoutDetector::new(16_000, 1));
            let mut verdicts = Vec::new();
            for block in samples.chunks(length) {
                verdicts.push(block.chunks(1).fold(false, |found, sample| found | single.feed(0, sample)));
                assert_eq!(Some(&whole.feed(0, block)), verdicts.last(), "blocks of {length}");
            }
            assert!(verdicts.contains(&true) && verdicts.contains(&false));
        }
    }
}
