//! What a fit says for each kind of sound, which the divergence cannot see since it takes each frame by itself.
//!
//! Each measure is this project's own. [`super::cost`] turns it into odds, and those into a weight on λ.

use std::ops::Range;

use ndarray::{Array1, ArrayView1, Axis, Zip, s};

use super::observation::Observation;
use crate::dsp::Bands;
use crate::dsp::envelope::{highest_near, mean_near, quantile, without_spikes};
use crate::dsp::pitch::{KEY_COUNT, key_index};
use crate::model::dictionary::{EXPONENT, Family};
use crate::model::fit::Fit;
use crate::model::notes::{NoteEvent, PARTIALS};
use crate::model::scales::{BEAT_SECONDS, FAINT_SHARE, NOTE_SECONDS, ONSET_SECONDS, PHRASE_SECONDS, TOP_HZ};

/// The pedal's rumble lies here. Under it is a hall's, from its air and its traffic.
pub const RUMBLE_HZ: Range<f32> = 40.0..250.0;
/// A partial is this many bands wide either way.
const PARTIAL_BANDS: usize = 2;
/// Beside a partial, the window leaks this share of it: −29 dB.
const SIDE_LOBES: f32 = 0.1;

/// Each is larger the surer its sound is.
pub struct Evidence {
    /// For each key, that of its most salient onset. A key that only catches other keys' partials has none
    /// of its own.
    pub salience: [f32; KEY_COUNT],
    /// About each frame, the share of the loudness that has no pitch, above the pedal. Where the sound
    /// is tonal only hits count, since a wash that lasts is the room. It is the mean over a phrase, so one click
    /// is little evidence.
    pub unpitched: Array1<f32>,
    /// About each frame, the keys' share of what they and the sounds without a pitch explain. A key that has little
    /// is only the ring of a drum, or a vowel.
    pub keys: Array1<f32>,
    /// The root-mean-square share of the loudness that is low noise which outlasts an attack, lies between the
    /// partials, and is over the floor. Keys thump as low as a pedal, and a hall rumbles all the time.
    pub rumble: f32,
}

impl Evidence {
    /// `notes` are those of `fit`. The `named` keys are known to be played. `tonal` is how likely each
    /// frame is to be.
    pub fn of(
        fit: &Fit,
        notes: &[NoteEvent],
        named: &[u8],
        tonal: Array1<f32>,
        observation: &Observation,
        bands: &Bands,
    ) -> Self {
        let mut salience = [0.0_f32; KEY_COUNT];
        let tonal_at = |seconds: f32| tonal[observation.spectrogram.frames_in(seconds).min(tonal.len() - 1)];
        let weight = |note: &NoteEvent| tonal_at(note.onset_seconds) * (1.0 - doubling(note, notes));
        let found = notes.iter().map(|note| (note.key, note.salience * weight(note)));
        for (key, own) in found.chain(named.iter().map(|&key| (key, 1.0))) {
            key_index(key).inspect(|&key| salience[key] = salience[key].max(own));
        }
        let [first, low, top] = [RUMBLE_HZ.start, RUMBLE_HZ.end, TOP_HZ]
            .map(|edge| bands.centres_hz().partition_point(|&hz| hz < edge));
        let reach = observation.spectrogram.frames_in(PHRASE_SECONDS);
        let [keys, others] = [Family::Keys, Family::Unpitched].map(|family| {
            mean_near((fit.level(fit.dictionary.family(family)) / &observation.loudness).view(), reach)
        });
        Self {
            salience,
            keys: 1.0 - &others / (keys + &others + FAINT_SHARE),
            unpitched: unpitched(fit, tonal, observation, low..top),
            rumble: rumble(fit, observation, first..low),
        }
    }
}

/// From 0 to 1: how likely `note` is only a strong partial of a lower key, which it is if that key never sounds
/// without it. That is the square of the chance of their next coming together, by Laplace's rule of succession.
fn doubling(note: &NoteEvent, notes: &[NoteEvent]) -> f32 {
    let together = |with: &NoteEvent| with.neighbours(notes, ONSET_SECONDS).iter();
    let chance = |root: &NoteEvent| {
        let played = notes.iter().filter(|other| other.key == root.key && other.is_clear());
        let doubled = played.clone().filter(|played| together(played).any(|other| other.key == note.key));
        doubled.count() as f32 / (played.count() + 1) as f32
    };
    let roots = together(note)
        .filter(|root| root.is_clear() && PARTIALS.contains(&note.key.saturating_sub(root.key)));
    roots.map(chance).fold(0.0, f32::max).powi(2)
}

/// `keyboard` is the bands from above the pedal to the top key.
fn unpitched(
    fit: &Fit,
    tonal: Array1<f32>,
    Observation { spectrogram, loudness, intact, .. }: &Observation,
    keyboard: Range<usize>,
) -> Array1<f32> {
    let usual = quantile(intact.iter().map(|&frame| &loudness[frame]), 0.5);
    let brief_share = |level: Array1<f32>, discount: Array1<f32>| {
        let shares = level / loudness.mapv(|own| own.max(usual));
        let lasting = without_spikes(shares.view(), spectrogram.frames_in(0.5 * BEAT_SECONDS));
        mean_near((shares - discount * lasting).view(), spectrogram.frames_in(0.5 * PHRASE_SECONDS))
    };
    let rows = fit.dictionary.family(Family::Unpitched);
    let above = fit.templates.slice(s![rows.clone(), keyboard.start..]).sum_axis(Axis(1));
    let explained = brief_share(fit.activations.slice(s![.., rows]).dot(&above), tonal);
    // The top keys can imitate a hi-hat, so the noise between the partials above them counts whoever explains it.
    let width = 2 * PARTIAL_BANDS + 1;
    let hiss = spectrogram.values.slice(s![.., keyboard.end..]).map_axis(Axis(1), |frame| {
        let lowest = |bands: ArrayView1<f32>| bands.fold(f32::MAX, |lowest, value| lowest.min(*value));
        width as f32 * frame.exact_chunks(width).into_iter().map(lowest).sum::<f32>()
    });
    let hiss = brief_share(hiss, Array1::ones(loudness.len()));
    Zip::from(&explained).and(&hiss).map_collect(|explained, hiss| explained.max(*hiss))
}

fn rumble(
    fit: &Fit,
    Observation { spectrogram, loudness, floor, .. }: &Observation,
    bands: Range<usize>,
) -> f32 {
    let frames = Vec::from_iter(0..loudness.len());
    let pedal = fit.explained(fit.dictionary.family(Family::Pedal), &frames, bands.end);
    let floor = floor.lowest.mapv(|level| level.powf(spectrogram.exponent / EXPONENT));
    let shares = spectrogram.threads.map(frames.len(), |frame| {
        if pedal.row(frame).sum() == 0.0 {
            return 0.0;
        }
        let observed = spectrogram.values.slice(s![frame, ..floor.len().min(bands.end + 2 * PARTIAL_BANDS)]);
        let between =
            without_spikes(observed, PARTIAL_BANDS) - SIDE_LOBES * highest_near(observed, 2 * PARTIAL_BANDS);
        let own = bands.clone().map(|band| pedal[[frame, band]].min((between[band] - floor[band]).max(0.0)));
        own.sum::<f32>() / loudness[frame]
    });
    let lasting = without_spikes(ndarray::aview1(&shares), spectrogram.frames_in(NOTE_SECONDS));
    (lasting.dot(&lasting) / lasting.len() as f32).sqrt()
}
