//! The take is analysed in cells of equal length. Like a segment of a file, each has some context on either
//! side.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;
use std::time::Instant;

use super::store::Store;
use crate::audio::{Source, Spec};
use crate::error::{Error, Result};
use crate::live::Waveform;
use crate::sync::locked;

/// With its context a cell lasts 47 s, which fits in one segment of the analysis.
const CELL_SECONDS: f64 = 32.0;
const CONTEXT_SECONDS: f64 = 7.5;
/// Digital silence is not stored, so an excerpt is padded with this much of it before and after the stored
/// audio.
const MARGIN_SECONDS: [f64; 2] = [0.25, 3.0];
/// The waveform is measured this much at a time, so that the store is never locked for long.
const DRAWN_SECONDS: f64 = 4.0;

/// A step of the waveform, and its value.
type Peak = (u32, u16);

/// The take's audio, with a record of which cells have changed.
#[derive(Default)]
pub struct TakeAudio {
    pub store: Option<Store>,
    /// For each cell that has audio: its version, which is the value of `count` at its last change, and the
    /// time of that change.
    pub changes: BTreeMap<i64, (u64, Instant)>,
    /// The number of changes so far.
    count: u64,
    /// The seconds whose audio has changed since the waveform was drawn.
    undrawn: Vec<Range<f64>>,
    /// The error that has stopped the take from being kept, if any.
    pub failure: Option<String>,
}

pub fn cell_at(seconds: f64) -> i64 {
    (seconds / CELL_SECONDS).floor() as i64
}

pub fn seconds_of(cell: i64) -> Range<f64> {
    CELL_SECONDS * cell as f64..CELL_SECONDS * (cell + 1) as f64
}

/// The times of a `cell` with its context.
pub fn with_context(cell: i64) -> Range<f64> {
    seconds_of(cell).start - CONTEXT_SECONDS..seconds_of(cell).end + CONTEXT_SECONDS
}

impl TakeAudio {
    /// Notes that the audio of some `seconds` has changed.
    pub fn touch(&mut self, seconds: Range<f64>) {
        self.count += 1;
        let cells = cell_at(seconds.start - CONTEXT_SECONDS).max(0)..=cell_at(seconds.end + CONTEXT_SECONDS);
        self.changes.extend(cells.map(|cell| (cell, (self.count, Instant::now()))));
        self.undrawn.push(seconds);
    }

    /// Whether the take is a file that the app has opened. The input never changes such a take.
    pub fn is_recording(&self) -> bool {
        self.store.as_ref().is_some_and(Store::is_recording)
    }

    /// Measures the next piece of the waveform that is out of date, and returns its times and its peaks.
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

    /// Drops all the audio, and closes its file.
    pub fn clear(&mut self) {
        (self.store, self.changes, self.undrawn) = Default::default();
    }

    /// A number that changes whenever the audio of some `seconds` does. It is 0 if they have none.
    pub fn version(&self, seconds: Range<f64>) -> u64 {
        // Each cell's version covers its context too.
        let (middle, context) = (seconds.start.midpoint(seconds.end), CONTEXT_SECONDS + 1e-3);
        let cells =
            cell_at((seconds.start + context).min(middle))..=cell_at((seconds.end - context).max(middle));
        self.changes.range(cells).map(|(_, &(version, _))| version).max().unwrap_or(0)
    }

    /// The parts of some `seconds` for which audio is stored.
    pub fn kept(&self, seconds: Range<f64>) -> Vec<Range<f64>> {
        let Some(store) = &self.store else { return Vec::new() };
        let kept = store.kept(store.sample(seconds.start)..store.sample(seconds.end));
        kept.map(|part| store.seconds(part.start)..store.seconds(part.end)).collect()
    }
}

/// A stretch of the take, which can be read as a recording.
#[derive(Clone)]
pub struct Excerpt<'a> {
    take_audio: &'a Mutex<TakeAudio>,
    /// The take's sample at which it begins.
    pub first: i64,
    pub spec: Spec,
    next: usize,
}

impl<'a> Excerpt<'a> {
    /// The excerpt from the first stored sample in some `seconds` to the last, or `None` if there is none.
    pub fn of(take_audio: &'a Mutex<TakeAudio>, seconds: Range<f64>) -> Option<Self> {
        let guard = locked(take_audio);
        let (store, kept) = (guard.store.as_ref()?, guard.kept(seconds.clone()));
        // An opened file gets no padding, so that one which fits in a cell gets the same analysis as on the
        // command line.
        let [before, after] = if store.is_recording() { [0.0; 2] } else { MARGIN_SECONDS };
        let start = (kept.first()?.start - before).max(seconds.start).max(0.0);
        let [first, end] =
            [start, (kept.last()?.end + after).min(seconds.end)].map(|time| store.sample(time));
        Some(Self {
            take_audio,
            first,
            spec: Spec { rate: store.rate, channels: store.channels, length: (end - first) as usize },
            next: 0,
        })
    }

    /// The take's times that the excerpt covers.
    pub fn seconds(&self) -> Range<f64> {
        let start = self.first as f64 / f64::from(self.spec.rate);
        start..start + self.spec.seconds()
    }

    /// Reads some `samples`, counted from the excerpt's first. They may lie outside it.
    pub fn samples(&self, samples: Range<i64>) -> Result<Vec<f32>> {
        let mut interleaved = vec![0.0; samples.clone().count() * self.spec.channels];
        self.fill(samples.start, &mut interleaved).map(|()| interleaved)
    }

    fn fill(&self, first: i64, interleaved: &mut [f32]) -> Result<()> {
        let take_audio = locked(self.take_audio);
        let store = take_audio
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
