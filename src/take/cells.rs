//! The take is analysed in cells of equal length, each with some of its neighbours, as one segment of a file is.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;
use std::time::Instant;

use super::store::Store;
use crate::audio::{Source, Spec};
use crate::error::{Error, Result};
use crate::live::Waveform;
use crate::sync::locked;

const CELL_SECONDS: f64 = 32.0;
const CONTEXT_SECONDS: f64 = 7.5;
/// Digital silence is not kept, so a window has this much of it before and after what is.
const MARGIN_SECONDS: [f64; 2] = [0.25, 3.0];
/// The waveform is drawn this much at a time, so that nothing waits long for the store.
const DRAWN_SECONDS: f64 = 4.0;

/// A step of the waveform, and its value.
type Peak = (u32, u16);

/// The store, and when each cell's audio last changed.
#[derive(Default)]
pub struct Shelf {
    pub store: Option<Store>,
    /// For each cell that has any: the count of all changes at its last, and the time of that.
    pub changes: BTreeMap<i64, (u64, Instant)>,
    count: u64,
    /// The seconds whose audio has changed since the waveform was drawn.
    undrawn: Vec<Range<f64>>,
    /// Why nothing more is kept.
    pub failure: Option<String>,
}

pub fn cell_at(seconds: f64) -> i64 {
    (seconds / CELL_SECONDS).floor() as i64
}

pub fn seconds_of(cell: i64) -> Range<f64> {
    CELL_SECONDS * cell as f64..CELL_SECONDS * (cell + 1) as f64
}

/// The same with its context.
pub fn with_context(cell: i64) -> Range<f64> {
    seconds_of(cell).start - CONTEXT_SECONDS..seconds_of(cell).end + CONTEXT_SECONDS
}

impl Shelf {
    /// Notes that the audio of some `seconds` has changed.
    pub fn touch(&mut self, seconds: Range<f64>) {
        self.count += 1;
        let cells = cell_at(seconds.start - CONTEXT_SECONDS).max(0)..=cell_at(seconds.end + CONTEXT_SECONDS);
        self.changes.extend(cells.map(|cell| (cell, (self.count, Instant::now()))));
        self.undrawn.push(seconds);
    }

    /// Whether the take is a recording that was opened, which nothing that is heard may change.
    pub fn is_recording(&self) -> bool {
        self.store.as_ref().is_some_and(Store::is_recording)
    }

    /// The next seconds of the waveform that are out of date, and their peaks.
    pub fn draw(&mut self) -> Option<(Range<f64>, Vec<Peak>)> {
        let (Range { start, end }, store) = (self.undrawn.pop()?, self.store.as_ref()?);
        self.undrawn.extend(Some(start + DRAWN_SECONDS..end).filter(|rest| !rest.is_empty()));
        let seconds = start - Waveform::STEP_SECONDS..end.min(start + DRAWN_SECONDS);
        let mut samples = vec![0.0; (store.sample(Waveform::STEP_SECONDS) + 1) as usize * store.channels];
        let peak = |step: u32| {
            store.read(store.sample(f64::from(step) * Waveform::STEP_SECONDS), &mut samples).ok()?;
            Some((step, Waveform::value_of(samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak)))))
        };
        Some((seconds.clone(), Waveform::steps(seconds).filter_map(peak).collect()))
    }

    /// Lets go of all the audio, and of its file.
    pub fn clear(&mut self) {
        (self.store, self.changes, self.undrawn) = Default::default();
    }

    /// A number that changes whenever the audio of some `seconds` does. It is 0 if they have none.
    pub fn version(&self, seconds: Range<f64>) -> u64 {
        // Each cell's version covers its context too.
        let (middle, context) = (seconds.start.midpoint(seconds.end), CONTEXT_SECONDS + 1e-3);
        let cells =
            cell_at((seconds.start + context).min(middle))..=cell_at((seconds.end - context).max(middle));
        self.changes.range(cells).map(|own| own.1.0).max().unwrap_or(0)
    }

    /// Each stretch of some `seconds` that is kept.
    pub fn kept(&self, seconds: Range<f64>) -> Vec<Range<f64>> {
        let Some(store) = &self.store else { return Vec::new() };
        let kept = store.kept(store.sample(seconds.start)..store.sample(seconds.end));
        kept.map(|own| store.seconds(own.start)..store.seconds(own.end)).collect()
    }
}

/// Some of the take, as a recording of its own.
#[derive(Clone)]
pub struct Excerpt<'a> {
    shelf: &'a Mutex<Shelf>,
    pub first: i64,
    pub spec: Spec,
    next: usize,
}

impl<'a> Excerpt<'a> {
    /// From the first sample that is kept of some `seconds` to the last, if any is.
    pub fn of(shelf: &'a Mutex<Shelf>, seconds: Range<f64>) -> Option<Self> {
        let guard = locked(shelf);
        let (store, kept) = (guard.store.as_ref()?, guard.kept(seconds.clone()));
        // A recording ends where it does, so one that fits in a window gets the analysis that the command line gives it.
        let [before, after] = if store.is_recording() { [0.0; 2] } else { MARGIN_SECONDS };
        let start = (kept.first()?.start - before).max(seconds.start).max(0.0);
        let [first, end] =
            [start, (kept.last()?.end + after).min(seconds.end)].map(|time| store.sample(time));
        Some(Self {
            shelf,
            first,
            spec: Spec { rate: store.rate, channels: store.channels, length: (end - first) as usize },
            next: 0,
        })
    }

    /// Those of the take that it has.
    pub fn seconds(&self) -> Range<f64> {
        let start = self.first as f64 / f64::from(self.spec.rate);
        start..start + self.spec.seconds()
    }

    /// Any `samples`, counted from its first, even those outside it.
    pub fn samples(&self, samples: Range<i64>) -> Result<Vec<f32>> {
        let mut interleaved = vec![0.0; samples.clone().count() * self.spec.channels];
        self.fill(samples.start, &mut interleaved).map(|()| interleaved)
    }

    fn fill(&self, first: i64, interleaved: &mut [f32]) -> Result<()> {
        let shelf = locked(self.shelf);
        let store = shelf
            .store
            .as_ref()
            .filter(|store| (store.rate, store.channels) == (self.spec.rate, self.spec.channels));
        let read = store.ok_or(Error::Cancelled)?.read(self.first + first, interleaved);
        read.map_err(|cause| Error::Invalid(format!("the take cannot be read: {cause}")))
    }
}

impl Source for Excerpt<'_> {
    fn spec(&self) -> Spec {
        self.spec
    }

    fn read(&mut self, interleaved: &mut [f32]) -> Result<usize> {
        let length = (interleaved.len() / self.spec.channels).min(self.spec.length - self.next);
        self.fill(self.next as i64, &mut interleaved[..length * self.spec.channels])?;
        self.next += length;
        Ok(length)
    }

    fn rewind(&mut self) -> Result<()> {
        self.seek(0)
    }

    fn seek(&mut self, sample: usize) -> Result<()> {
        self.next = sample.min(self.spec.length);
        Ok(())
    }
}
