//! Gathers a [`Summary`] from the stems' power frames as they go by.

use std::collections::BTreeMap;

use super::rows::PictureRows;
use super::summary::{Picture, StemSummary, Summary};
use crate::analysis::bands;
use crate::audio::Spec;
use crate::dsp::{Analyser, Bands, Framing};
use crate::edit::Bus;
use crate::label::{Kind, Label};
use crate::model::{Line, Model, NoteEvent, notes_in_envelopes};
use crate::settings::Settings;

/// The stems' levels and mean spectra, and the report's picture, accumulated frame by frame.
pub struct Outline {
    spec: Spec,
    bands: Bands,
    /// The frames whose centre is inside the recording.
    frames: usize,
    columns: usize,
    stems: Vec<Trace>,
    /// The power in each frame of each stem that is no key, whatever bus it is on.
    unpitched: BTreeMap<Label, Vec<f32>>,
    /// For each column and band: the power of the loudest bus, and that bus's number.
    loudest: Vec<f32>,
    owners: Vec<u16>,
}

struct Trace {
    bus: Bus,
    band_sums: Vec<f32>,
    frame_sums: Vec<f32>,
}

impl Outline {
    pub fn new(spec: Spec, bands: Bands, buses: &[Bus]) -> Self {
        let frames = spec.length / bands.framing().hop + 1;
        let columns = frames.min(Picture::MOST_COLUMNS);
        let trace = |bus: &Bus| Trace {
            bus: bus.clone(),
            band_sums: vec![0.0; bands.len()],
            frame_sums: vec![0.0; frames],
        };
        let unpitched = buses
            .iter()
            .flat_map(|bus| bus.labels.iter().copied())
            .filter(|label| label.kind() != Kind::Note);
        Self {
            stems: buses.iter().map(trace).collect(),
            unpitched: unpitched.map(|label| (label, vec![0.0; frames])).collect(),
            loudest: vec![0.0; columns * bands.len()],
            owners: vec![0; columns * bands.len()],
            spec,
            bands,
            frames,
            columns,
        }
    }

    pub(super) fn framing(&self) -> Framing {
        self.bands.framing()
    }

    /// Records the power of a bus in the frame that ends `frame + 1` hops into the recording.
    pub(super) fn add(&mut self, bus: usize, frame: usize, power: &[f32]) {
        let Some(centre) = self.centre(frame) else { return };
        let trace = &mut self.stems[bus];
        trace.frame_sums[centre] = ndarray::aview1(power).sum();
        trace.band_sums.iter_mut().zip(power).for_each(|(sum, power)| *sum += power);
        let first = centre * self.columns / self.frames * power.len();
        for ((loudest, owner), &power) in
            self.loudest[first..].iter_mut().zip(&mut self.owners[first..]).zip(power)
        {
            *owner = if power > *loudest { bus as u16 } else { *owner };
            *loudest = if power > *loudest { power } else { *loudest };
        }
    }

    /// Records the power of one stem, whichever bus it is on. It does nothing for a key.
    pub(super) fn add_unpitched(&mut self, label: Label, frame: usize, power: &[f32]) {
        if let Some((centre, sums)) = self.centre(frame).zip(self.unpitched.get_mut(&label)) {
            sums[centre] = ndarray::aview1(power).sum();
        }
    }

    /// The hops from the start of the recording to a frame's centre, if that is inside it.
    fn centre(&self, frame: usize) -> Option<usize> {
        let Framing { size, hop, .. } = self.framing();
        (frame + 1).checked_sub(size / 2 / hop).filter(|&centre| centre < self.frames)
    }

    /// `pruning` is the history of the solve behind `model`, if there was one.
    pub fn summary(self, model: Option<&Model>, pruning: Vec<usize>, notes: Vec<NoteEvent>) -> Summary {
        let (framing, rows) = (self.framing(), PictureRows::new(&self.bands));
        let to_mean_square = framing.mean_square_per_power();
        let envelope = |sums: Vec<f32>| sums.into_iter().map(|sum| sum * to_mean_square).collect();
        let stems = self.stems.into_iter().map(|trace| StemSummary {
            bus: trace.bus,
            template: rows.sample(&trace.band_sums).map(|(sum, _)| sum / self.frames as f32).collect(),
            envelope: envelope(trace.frame_sums),
        });
        Summary {
            spec: self.spec,
            components: pruning.last().copied().or(model.map(Model::components)).unwrap_or(0),
            pruning,
            notes,
            line: Line::default(),
            noises: None,
            tracks: Vec::new(),
            review: None,
            tuning_hz: model.map_or(440.0, Model::tuning_hz),
            stems: stems.collect(),
            unpitched: self.unpitched.into_iter().map(|(label, sums)| (label, envelope(sums))).collect(),
            hop_seconds: framing.hop_seconds(),
            picture: rows.picture(&self.loudest, &self.owners),
        }
    }
}

/// Makes an [`Outline`] of stems that are only available as samples, as the live engine's are.
pub struct StemMeter {
    outline: Outline,
    analyser: Analyser,
    /// For each bus: its stem if it has only one, and its samples from the start of the next frame.
    waiting: Vec<(Option<Label>, Vec<f32>)>,
    frame: usize,
}

impl StemMeter {
    pub fn new(spec: Spec, settings: &Settings, buses: &[Bus]) -> Self {
        let bands = bands(spec.rate, settings);
        let framing = bands.framing();
        Self {
            analyser: Analyser::new(framing, spec.channels),
            outline: Outline::new(spec, bands, buses),
            waiting: buses
                .iter()
                .map(|bus| {
                    (
                        (bus.labels.len() == 1).then(|| bus.labels[0]),
                        vec![0.0; (framing.size - framing.hop) * spec.channels],
                    )
                })
                .collect(),
            frame: 0,
        }
    }

    /// Takes the next block of every stem, interleaved.
    pub fn add(&mut self, stems: &[&[f32]]) {
        let (framing, channels) = (self.outline.bands.framing(), self.outline.spec.channels);
        self.waiting.iter_mut().zip(stems).for_each(|((_, samples), block)| samples.extend_from_slice(block));
        let mut power = vec![0.0; self.outline.bands.len()];
        while self.waiting.first().is_some_and(|(_, samples)| samples.len() >= framing.size * channels) {
            for (bus, (label, samples)) in self.waiting.iter_mut().enumerate() {
                self.analyser.analyse_interleaved(samples);
                self.analyser.power(&self.outline.bands, &mut power);
                self.outline.add(bus, self.frame, &power);
                label.inspect(|&label| self.outline.add_unpitched(label, self.frame, &power));
                samples.drain(..framing.hop * channels);
            }
            self.frame += 1;
        }
    }

    /// Follows each stem with silence, so that its last samples are measured too. The notes are
    /// found in the stems, where each can be judged by what follows it.
    pub fn summary(mut self, model: Option<&Model>) -> Summary {
        let silence = vec![0.0; self.outline.bands.framing().size * self.outline.spec.channels];
        self.add(&vec![&silence[..]; self.waiting.len()]);
        let keys =
            self.outline.stems.iter().filter_map(|trace| Some((trace.bus.midi()?, &trace.frame_sums[..])));
        let notes = notes_in_envelopes(&keys.collect::<Vec<_>>(), self.outline.bands.framing().hop_seconds());
        self.outline.summary(model, Vec::new(), notes)
    }
}
