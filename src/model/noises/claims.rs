//! A recording's noises: their events, and what those claim of each frame.

use std::ops::Range;

use ndarray::{Array1, Array2, Axis, s};

use super::bursts::{Bursts, power};
use super::event::{Mark, NoiseEvent};
use super::evidence::overlap;
use super::swish::swish;
use super::thump;
use super::trace::NoiseTrace;
use crate::dsp::Bands;
use crate::dsp::envelope::{frames_in, mean_near, swells};
use crate::dsp::kernels::row;
use crate::label::Label;
use crate::model::dictionary::ADDITIVE_EXPONENT;
use crate::model::fit::Knots;
use crate::model::scales::{NOTE_SECONDS, PHRASE_SECONDS};

/// A noise's claim is this many times the excess that the field sees. The field sees it only between the partials, and
/// the keys take some of it.
const UNSEEN_FACTOR: f32 = 2.2;
/// A new event of the pedal begins after a dip of this much. A candidate ends only at a deeper dip, so it may hold
/// several events.
const EVENT_DIP_DB: f32 = 3.0;

/// What is looked for.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    /// The stem of the noises that are not the pedal's.
    pub other: Label,
    /// Whether the pedal, and other noises, are looked for everywhere. Marked ones are looked for in any case.
    pub finds_pedal: bool,
    pub finds_others: bool,
    pub marks: &'a [Mark],
}

#[derive(Default)]
pub struct Noises {
    /// In the order of their onsets.
    pub events: Vec<NoiseEvent>,
    /// The thump's spectrum at a level of 1.
    thump_spectrum: Array1<f32>,
    /// In each frame: the thump's level, and the fields of the swish and of the other noises.
    thump: Array1<f32>,
    swish: Array2<f32>,
    others: Array2<f32>,
    /// The level in each band that removing the noises must leave.
    quiet: Array1<f32>,
}

/// The noises' levels in each band of one frame.
pub struct Claims<'a> {
    /// The pedal's and the other noises', or `None` where one is silent.
    pub levels: [Option<Vec<f32>>; 2],
    /// The level in each band that their masks must leave.
    pub quiet: Option<&'a [f32]>,
}

impl Noises {
    pub fn find(trace: &NoiseTrace, search: Search, bands: &Bands) -> Self {
        let (knots, framing) = (Knots::new(bands), bands.framing());
        let frame_seconds = framing.hop_seconds();
        let [pressed, disturbed] = [true, false].map(|is_pedal| {
            let marks = search.marks.iter().filter(|mark| mark.is_pedal == is_pedal);
            Vec::from_iter(marks.map(|mark| mark.frames(trace.frames(), framing)))
        });
        // Only a short mark says that its bursts are the pedal. A long one says just that the pedal is in it somewhere.
        let brief = Vec::from_iter(
            pressed.iter().filter(|mark| mark.len() <= frames_in(PHRASE_SECONDS, frame_seconds)).cloned(),
        );
        let bursts = Bursts::of(trace, &knots, &brief, framing);
        let others = other_noises(&bursts, search.finds_others, &disturbed, frame_seconds);
        let pedal_gain = f32::from(search.finds_pedal || !pressed.is_empty());

        let thump = &trace.thump * thump::presses(trace, &others, &pressed, frame_seconds) * pedal_gain;
        let swish = swish(trace, &bursts, &pressed, frame_seconds);
        let swish = swish * (UNSEEN_FACTOR * pedal_gain * (1.0 - &others)).insert_axis(Axis(1));
        let others = bursts.excess * (UNSEEN_FACTOR * others).insert_axis(Axis(1));
        let thump_spectrum = thump::spectrum(trace, &thump);

        let exponent = 1.0 / ADDITIVE_EXPONENT;
        let pedal = thump.powf(exponent) * thump_spectrum.powf(exponent).sum() + power(&swish, &knots);
        let stems =
            [(Label::Pedal, pedal, EVENT_DIP_DB), (search.other, power(&others, &knots), f32::INFINITY)];
        let mut events = Vec::new();
        for (label, power, dip_db) in stems {
            let power = power * framing.mean_square_per_power();
            events.extend(
                cut(&power, dip_db).map(|frames| NoiseEvent::of(label, frames, power.view(), framing)),
            );
        }
        events.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
        Self { events, thump_spectrum, thump, swish, others, quiet: trace.quiet() }
    }

    pub(in crate::model) fn claims(&self, frame: usize, knots: &Knots) -> Claims<'_> {
        let Some(&thump) = self.thump.get(frame) else { return Claims { levels: [None, None], quiet: None } };
        let levels = [(thump, &self.swish), (0.0, &self.others)].map(|(thump, field)| {
            (thump > 0.0 || field.row(frame).sum() > 0.0).then(|| {
                let mut spectrum = (&self.thump_spectrum * thump).to_vec();
                knots.spread(row(field, frame), &mut spectrum);
                spectrum
            })
        });
        Claims { levels, quiet: self.quiet.as_slice() }
    }

    /// The pedal's mean spectrum on the `bands` that it was found on, if it is heard.
    pub fn pedal_spectrum(&self, bands: &Bands) -> Option<Array1<f32>> {
        self.events.iter().any(|event| event.label == Label::Pedal).then(|| {
            let mut spectrum = (&self.thump_spectrum * self.thump.sum()).to_vec();
            Knots::new(bands).spread(&self.swish.sum_axis(Axis(0)).to_vec(), &mut spectrum);
            spectrum.into()
        })
    }
}

/// 1 in the frames that have another noise than the pedal's, and otherwise 0.
///
/// A `marked` span of up to a phrase is all noise. In a longer span, or at a single time, the likeliest burst is taken.
fn other_noises(bursts: &Bursts, finds: bool, marked: &[Range<usize>], frame_seconds: f32) -> Array1<f32> {
    let mut spans = Vec::from_iter(
        bursts.each.iter().filter(|burst| finds && burst.other > 0.5).map(|burst| burst.frames.clone()),
    );
    for mark in marked.iter().filter(|mark| !mark.is_empty()) {
        let within = bursts.each.iter().filter(|burst| overlap(&burst.frames, mark));
        let likeliest = within.max_by(|a, b| a.other.total_cmp(&b.other)).map(|burst| burst.frames.clone());
        spans.extend(match mark.len() {
            1 => likeliest.or(Some(mark.start..mark.start + frames_in(2.0 * NOTE_SECONDS, frame_seconds))),
            length if length <= frames_in(PHRASE_SECONDS, frame_seconds) => Some(mark.clone()),
            _ => likeliest,
        });
    }
    let (mut gate, frames) = (Array1::zeros(bursts.contrast.len()), bursts.contrast.len());
    spans.iter().for_each(|span| {
        gate.slice_mut(s![span.start.saturating_sub(1)..frames.min(span.end + 1)]).fill(1.0)
    });
    gate
}

/// The frames of each event in a stem that has this `power`: it ends where that stops, or dips by `dip_db`.
fn cut(power: &Array1<f32>, dip_db: f32) -> impl Iterator<Item = Range<usize>> {
    let (mut end, mut events) = (0, Vec::new());
    let db = mean_near(power.view(), 1).mapv(|power| 10.0 * power.max(f32::MIN_POSITIVE).log10());
    for run in power.as_slice().unwrap_or_default().chunk_by(|a, b| (*a > 0.0) == (*b > 0.0)) {
        let first = end;
        end += run.len();
        let parts = swells(db.slice(s![first..end]), dip_db).into_iter().filter(|_| run[0] > 0.0);
        events.extend(parts.map(|part| first + part.start..first + part.end));
    }
    events.into_iter()
}
