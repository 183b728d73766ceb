//! Curves along the take, which the editor draws and a project saves: the waveform's peaks, and the soloist's pitch.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::varint::{self, from_zigzag, zigzag};

/// Steps are stored sparsely, in runs of this many, so that the hours before a late take cost nothing.
const RUN: usize = 32;

/// Peaks, on the scale of [`Waveform::value_of`].
pub type Waveform = Trace<16>;
/// The soloist's pitch in cents, so middle C is 6000.
pub type PitchLine = Trace<40>;

/// A value at each of `PER_SECOND` steps in a second, or 0 where there is none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trace<const PER_SECOND: u32>(BTreeMap<u32, [u16; RUN]>);

impl<const PER_SECOND: u32> Trace<PER_SECOND> {
    pub const STEP_SECONDS: f64 = 1.0 / PER_SECOND as f64;

    /// The steps that begin in some `seconds`.
    pub fn steps(seconds: Range<f64>) -> Range<u32> {
        let step = |time: f64| (time * f64::from(PER_SECOND)).ceil() as u32;
        step(seconds.start)..step(seconds.end.max(seconds.start))
    }

    /// Each step in some `seconds` that has a value, in order.
    pub fn during(&self, seconds: Range<f64>) -> impl DoubleEndedIterator<Item = (u32, u16)> {
        let steps = Self::steps(seconds);
        let runs = self.0.range(steps.start / RUN as u32..=steps.end / RUN as u32);
        let all = runs.flat_map(|(run, values)| {
            values.iter().enumerate().map(move |(place, &value)| (run * RUN as u32 + place as u32, value))
        });
        all.filter(move |(step, value)| *value > 0 && steps.contains(step))
    }

    /// The times from the first value to the last.
    pub fn seconds(&self) -> Option<Range<f64>> {
        let steps = || self.during(0.0..f64::INFINITY).map(|(step, _)| f64::from(step));
        Some(steps().next()? / f64::from(PER_SECOND)..(steps().next_back()? + 1.0) / f64::from(PER_SECOND))
    }

    /// Puts some `values`, each with its step, in place of those in some `seconds`.
    pub fn replace(&mut self, seconds: Range<f64>, values: impl IntoIterator<Item = (u32, u16)>) {
        let cleared = Vec::from_iter(self.during(seconds).map(|(step, _)| (step, 0)));
        for (step, value) in cleared.into_iter().chain(values) {
            let run = self.0.entry(step / RUN as u32).or_default();
            run[step as usize % RUN] = value;
            if *run == [0; RUN] {
                self.0.remove(&(step / RUN as u32));
            }
        }
    }

    /// Encodes each run [as text](varint): its distance in runs from the last, and then the change of value
    /// at each step.
    pub fn to_text(&self) -> String {
        let (mut numbers, mut last_run, mut last) = (Vec::new(), 0, 0);
        for (&run, values) in &self.0 {
            numbers.push(run - std::mem::replace(&mut last_run, run));
            numbers.extend(
                values.map(i32::from).map(|value| zigzag(value - std::mem::replace(&mut last, value))),
            );
        }
        varint::to_text(numbers)
    }

    pub fn from_text(text: &str) -> Option<Self> {
        let numbers = varint::from_text(text)?;
        let ((rows, []), mut runs) = (numbers.as_chunks::<{ RUN + 1 }>(), BTreeMap::new()) else {
            return None;
        };
        let (mut run, mut value) = (0_u32, 0_u16);
        for [gap, changes @ ..] in rows {
            run = run.checked_add(*gap).filter(|&run| run <= u32::MAX / RUN as u32)?;
            for (slot, &change) in runs.entry(run).or_insert([0; RUN]).iter_mut().zip(changes) {
                value = i32::from(value).checked_add(from_zigzag(change))?.try_into().ok()?;
                *slot = value;
            }
        }
        Some(Self(runs))
    }
}

impl Waveform {
    const FULL_SCALE: f32 = 255.0;

    /// The stored value of a `peak`: its square root, which resolves quiet passages better. Only silence has
    /// 0.
    pub fn value_of(peak: f32) -> u16 {
        (Self::FULL_SCALE * peak.min(1.0).sqrt()).ceil() as u16
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stretch_is_replaced_and_the_rest_comes_back_from_its_text() {
        let mut line = PitchLine::default();
        line.replace(0.0..0.0, PitchLine::steps(3600.0..3610.0).map(|step| (step, 6000 + step as u16 % 50)));
        line.replace(3601.0..3609.0, [(144_200, 100)]);
        assert_eq!((line.during(0.0..1e9).count(), line.seconds()), (81, Some(3600.0..3610.0)));
        assert_eq!(Vec::from_iter(line.during(3601.0..3609.0)), [(144_200, 100)]);
        assert_eq!(PitchLine::from_text(&line.to_text()).as_ref(), Some(&line));
        line.replace(0.0..f64::INFINITY, []);
        assert_eq!(line, PitchLine::default());
    }

    #[test]
    fn a_damaged_one_is_refused() {
        let run = |gap: u32, change: u32| varint::to_text([gap].into_iter().chain([change; RUN]));
        assert!(Waveform::from_text(&run(1, 2)).is_some());
        for text in [run(u32::MAX, 2), run(1, zigzag(-1)), run(1, zigzag(9000)), varint::to_text([1, 2])] {
            assert_eq!(Waveform::from_text(&text), None, "{text}");
        }
    }
}
