//! A gain that steps from one value to another at given times, as a DAW's automation does.

use std::ops::Range;

use super::kernels::add_scaled;

/// Each step is a straight fade of this length, centred on its time: too long to click, and too
/// short to blunt the attack after it.
pub const FADE_SECONDS: f64 = 0.01;

/// A gain over time. Between its fades it is exact, so a gain of 1 leaves every sample as it is.
#[derive(Clone, Debug, PartialEq)]
pub struct Automation {
    first: f32,
    /// In order: a time, and the gain from then on, which differs from the one before.
    steps: Vec<(f64, f32)>,
}

impl From<f32> for Automation {
    fn from(gain: f32) -> Self {
        Self { first: gain, steps: Vec::new() }
    }
}

impl Automation {
    /// From a `first` gain and `steps` that are in order of time. Of several steps at one time the last counts, and a
    /// step at time zero replaces the first gain with no fade.
    pub fn new(first: f32, steps: impl IntoIterator<Item = (f64, f32)>) -> Self {
        let mut automation = Self::from(first);
        for (seconds, gain) in steps {
            automation.steps.pop_if(|last| last.0 >= seconds);
            if seconds <= 0.0 {
                automation.first = gain;
            } else if gain != automation.after(automation.steps.len()) {
                automation.steps.push((seconds, gain));
            }
        }
        automation
    }

    /// One during some `seconds`, and zero elsewhere.
    pub fn during(seconds: Range<f64>) -> Self {
        Self::new(0.0, [(seconds.start, 1.0), (seconds.end, 0.0)])
    }

    /// The same, later by `seconds`.
    pub fn delayed(&self, seconds: f64) -> Self {
        Self::new(self.first, self.steps.iter().map(|&(time, gain)| (time + seconds, gain)))
    }

    /// The gain, if it never changes.
    pub fn constant(&self) -> Option<f32> {
        self.steps.is_empty().then_some(self.first)
    }

    /// The gain at a time, with no fades.
    pub fn at(&self, seconds: f64) -> f32 {
        self.after(self.steps_until(seconds))
    }

    /// Each stretch in which the gain stays the same. The last has no end.
    pub fn stretches(&self) -> impl Iterator<Item = (Range<f64>, f32)> {
        let time = |step: usize| self.steps.get(step).map_or(f64::INFINITY, |step| step.0);
        (0..=self.steps.len())
            .map(move |steps| (steps.checked_sub(1).map_or(0.0, time)..time(steps), self.after(steps)))
    }

    /// What `combine` makes of the two gains at every moment.
    pub fn with(&self, other: &Self, combine: impl Fn(f32, f32) -> f32) -> Self {
        let mut times: Vec<f64> = self.steps.iter().chain(&other.steps).map(|step| step.0).collect();
        times.sort_by(f64::total_cmp);
        let step = |seconds: f64| (seconds, combine(self.at(seconds), other.at(seconds)));
        Self::new(combine(self.first, other.first), times.into_iter().map(step))
    }

    pub fn is_silent(&self, seconds: Range<f64>) -> bool {
        self.stays_at(0.0, seconds)
    }

    /// Whether it is at one `gain` throughout some `seconds`.
    pub fn stays_at(&self, gain: f32, seconds: Range<f64>) -> bool {
        let fading = self.fading(seconds);
        fading.is_empty() && self.after(fading.start) == gain
    }

    /// Adds `input` at this gain to `output`. Both are interleaved, and start `first` samples in.
    pub fn add_to(&self, output: &mut [f32], input: &[f32], first: usize, rate: u32, channels: usize) {
        let time = |sample: usize| (first + sample) as f64 / f64::from(rate);
        let fading = self.fading(time(0)..time(input.len() / channels));
        if fading.is_empty() {
            let gain = self.after(fading.start);
            return add_scaled(output, gain, input);
        }
        for (sample, (output, input)) in output.chunks_mut(channels).zip(input.chunks(channels)).enumerate() {
            let gain = self.faded(time(sample));
            output.iter_mut().zip(input).for_each(|(output, input)| *output += gain * input);
        }
    }

    fn faded(&self, seconds: f64) -> f32 {
        let fading = self.fading(seconds..seconds);
        let moved = |step: usize| {
            let done = 0.5 + (seconds - self.steps[step].0) / FADE_SECONDS;
            done as f32 * (self.after(step + 1) - self.after(step))
        };
        self.after(fading.start) + fading.map(moved).sum::<f32>()
    }

    /// The steps whose fades reach into some `seconds`.
    fn fading(&self, seconds: Range<f64>) -> Range<usize> {
        self.steps_until(seconds.start - 0.5 * FADE_SECONDS)
            ..self.steps_until(seconds.end + 0.5 * FADE_SECONDS)
    }

    fn steps_until(&self, seconds: f64) -> usize {
        self.steps.partition_point(|step| step.0 <= seconds)
    }

    fn after(&self, steps: usize) -> f32 {
        steps.checked_sub(1).map_or(self.first, |last| self.steps[last].1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gains(automation: &Automation, samples: Range<usize>) -> Vec<f32> {
        let mut gains = vec![0.0; samples.len()];
        automation.add_to(&mut gains, &vec![1.0; samples.len()], samples.start, 1000, 1);
        gains
    }

    #[test]
    fn a_step_fades_for_ten_milliseconds_and_is_exact_elsewhere_in_any_blocks() {
        let automation = Automation::new(1.0, [(0.1, 0.3), (0.2, 1.0)]);
        let whole = gains(&automation, 0..300);
        assert!(whole[..95].iter().chain(&whole[206..]).all(|&gain| gain == 1.0));
        assert!(whole[106..195].iter().all(|&gain| gain == 0.3));
        assert!(whole.array_windows().all(|[a, b]| (a - b).abs() < 0.0701));
        let blocks = [0..97, 97..110, 110..190, 190..300].map(|block| gains(&automation, block));
        assert_eq!(blocks.concat(), whole);
    }

    #[test]
    fn stretches_that_touch_join_and_one_from_the_start_has_no_fade() {
        let joined = Automation::during(0.0..1.0).with(&Automation::during(1.0..2.0), f32::max);
        assert_eq!(Vec::from_iter(joined.stretches()), [(0.0..2.0, 1.0), (2.0..f64::INFINITY, 0.0)]);
        assert_eq!(gains(&joined, 0..1), [1.0]);
        assert!(joined.is_silent(2.006..3.0) && !joined.is_silent(2.004..3.0));
    }
}
