//! What a fit says for each kind of sound, which the divergence cannot see since it takes each frame by itself.
//!
//! Each measure is this project's own. [`super::cost`] turns it into odds, and those into a weight on λ.

use std::ops::Range;

use ndarray::{Array1, Array2, Axis, Zip, s};

use super::observation::Observation;
use crate::dsp::Bands;
use crate::dsp::envelope::{highest_near, mean_near, quantile, without_spikes};
use crate::dsp::kernels::row;
use crate::dsp::pitch::{KEY_COUNT, key_index};
use crate::model::dictionary::{EXPONENT, Family};
use crate::model::fit::Fit;
use crate::model::notes::{NoteEvent, PARTIALS};
use crate::model::scales::{BEAT_SECONDS, FAINT_SHARE, NOTE_SECONDS, ONSET_SECONDS, PHRASE_SECONDS, TOP_HZ};

/// The pedal's rumble lies here. Under it is a hall's, from its air and its traffic.
pub const RUMBLE_HZ: Range<f32> = 40.0..250.0;
/// A partial is this many bands wide either way.
const PARTIAL_BANDS: usize = 2;
const PARTIAL_WIDTH: usize = 2 * PARTIAL_BANDS + 1;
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

/// The noise between a passage's partials, whoever explains it.
pub struct BetweenPartials {
    /// The bands of [`RUMBLE_HZ`], and for each frame the noise in them that is over the floor.
    low_bands: Range<usize>,
    low: Array2<f32>,
    /// For each frame, the sum of the noise above the top key.
    high: Array1<f32>,
}

impl BetweenPartials {
    pub fn of(Observation { spectrogram, floor, .. }: &Observation, bands: &Bands) -> Self {
        let [first, end, top] = [RUMBLE_HZ.start, RUMBLE_HZ.end, TOP_HZ]
            .map(|edge| bands.centres_hz().partition_point(|&hz| hz < edge));
        // The rows are joined end to end, each with enough bands about it to be filtered as one.
        let (margin, last) = (2 * PARTIAL_BANDS, bands.len() - 1);
        let columns =
            Vec::from_iter((first..end + 2 * margin).map(|band| band.saturating_sub(margin).min(last)));
        let rows = (0..spectrogram.frames()).map(|frame| row(&spectrogram.values, frame));
        let joined = Array1::from_iter(rows.clone().flat_map(|row| columns.iter().map(|&band| row[band])));
        let between =
            without_spikes(joined.view(), PARTIAL_BANDS) - SIDE_LOBES * highest_near(joined.view(), margin);
        let floor =
            floor.lowest.slice(s![first..end]).mapv(|level| level.powf(spectrogram.exponent / EXPONENT));
        let low = Array2::from_shape_fn((spectrogram.frames(), end - first), |(frame, band)| {
            (between[frame * columns.len() + margin + band] - floor[band]).max(0.0)
        });
        let lowest = |bands: &[f32; PARTIAL_WIDTH]| {
            bands.iter().fold(f32::MAX, |low, &own| if own < low { own } else { low })
        };
        let high =
            rows.map(|row| PARTIAL_WIDTH as f32 * row[top..].as_chunks().0.iter().map(lowest).sum::<f32>());
        Self { low_bands: first..end, low, high: high.collect() }
    }
}

impl Evidence {
    /// `notes` finds those of `fit`. The `named` keys are known to be played. `tonal` is how likely each
    /// frame is to be.
    pub fn of(
        fit: &Fit,
        notes: impl FnOnce() -> Vec<NoteEvent> + Send,
        named: &[u8],
        tonal: Array1<f32>,
        observation: &Observation,
        noise: &BetweenPartials,
    ) -> Self {
        let Observation { spectrogram, loudness, .. } = observation;
        let share = |family| {
            let shares = fit.level(fit.dictionary.family(family)) / loudness;
            mean_near(shares.view(), spectrogram.frames_in(PHRASE_SECONDS))
        };
        let (salience, (keys, unpitched, rumble)) = spectrogram.threads.join(
            || {
                saliences(&notes(), named, |seconds| {
                    tonal[spectrogram.frames_in(seconds).min(tonal.len() - 1)]
                })
            },
            || {
                let [keys, others] = [Family::Keys, Family::Unpitched].map(share);
                let keys = 1.0 - &others / (keys + &others + FAINT_SHARE);
                (keys, unpitched(fit, &tonal, observation, noise), rumble(fit, observation, noise))
            },
        );
        Self { salience, keys, unpitched, rumble }
    }
}

/// For each key, the salience of its best note, as far as the music is `tonal` at that time and the note is its own.
fn saliences(notes: &[NoteEvent], named: &[u8], tonal: impl Fn(f32) -> f32) -> [f32; KEY_COUNT] {
    let mut best = [0.0_f32; KEY_COUNT];
    named.iter().filter_map(|&key| key_index(key)).for_each(|key| best[key] = 1.0);
    for (note, key) in notes.iter().filter_map(|note| Some((note, key_index(note.key)?))) {
        if note.salience > best[key] {
            best[key] =
                best[key].max(note.salience * tonal(note.onset_seconds) * (1.0 - doubling(note, notes)));
        }
    }
    best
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

fn unpitched(
    fit: &Fit,
    tonal: &Array1<f32>,
    Observation { spectrogram, loudness, intact, .. }: &Observation,
    noise: &BetweenPartials,
) -> Array1<f32> {
    let usual = quantile(intact.iter().map(|&frame| &loudness[frame]), 0.5);
    let brief_share = |level: Array1<f32>, discount: &Array1<f32>| {
        let shares = level / loudness.mapv(|own| own.max(usual));
        let lasting = without_spikes(shares.view(), spectrogram.frames_in(0.5 * BEAT_SECONDS));
        mean_near((shares - discount * lasting).view(), spectrogram.frames_in(0.5 * PHRASE_SECONDS))
    };
    let rows = fit.dictionary.family(Family::Unpitched);
    let above = fit.templates.slice(s![rows.clone(), noise.low_bands.end..]).sum_axis(Axis(1));
    let explained = brief_share(fit.activations.slice(s![.., rows]).dot(&above), tonal);
    // The top keys can imitate a hi-hat, so the noise between the partials above them counts whoever explains it.
    let hiss = brief_share(noise.high.clone(), &Array1::ones(loudness.len()));
    Zip::from(&explained).and(&hiss).map_collect(|explained, hiss| explained.max(*hiss))
}

fn rumble(
    fit: &Fit,
    Observation { spectrogram, loudness, .. }: &Observation,
    noise: &BetweenPartials,
) -> f32 {
    let frames = Vec::from_iter(0..loudness.len());
    let pedal = fit.explained(fit.dictionary.family(Family::Pedal), &frames, noise.low_bands.end);
    let shares = Vec::from_iter(frames.iter().map(|&frame| {
        let own = row(&pedal, frame)[noise.low_bands.clone()].iter().zip(row(&noise.low, frame));
        own.map(|(pedal, noise)| pedal.min(*noise)).sum::<f32>() / loudness[frame]
    }));
    let lasting = without_spikes(ndarray::aview1(&shares), spectrogram.frames_in(NOTE_SECONDS));
    (lasting.dot(&lasting) / lasting.len() as f32).sqrt()
}
