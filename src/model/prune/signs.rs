//! What the first pruning shows of a soloist, before it has combs of its own. Its sound is then in the combs that every
//! key has for held notes.

use ndarray::Array1;

use crate::dsp::envelope::{highest, mean_near, without_spikes};
use crate::dsp::pitch::{key_index, key_midi};
use crate::model::fit::{Fit, KeyLevels};
use crate::model::notes::{Line, NoteEvent, ON_KEY_SEMITONES, PARTIALS, Point};
use crate::model::observe::Observation;
use crate::model::scales::{NOTE_SECONDS, ONSET_SECONDS, PHRASE_SECONDS, STEP_SECONDS, VIBRATO_SECONDS};

/// A note was struck by a hammer if the attack template has more than this share of its key at the onset.
const STRUCK_SHARE: f32 = 0.2;

/// The piano's notes in unison with the soloist: those in a `fit` that a hammer strikes on the key that the `line` is
/// already holding.
pub fn strikes(line: &Line, fit: &Fit, levels: &[KeyLevels], observation: &Observation) -> Vec<NoteEvent> {
    let frame_seconds = observation.spectrogram.frame_seconds;
    let is_under_line = |note: &NoteEvent| {
        let before = line.during(note.onset_seconds - VIBRATO_SECONDS..note.onset_seconds + ONSET_SECONDS);
        let on_key =
            before.iter().filter(|point| (point.pitch - f32::from(note.key)).abs() < ON_KEY_SEMITONES);
        on_key.count() as f32 * frame_seconds > VIBRATO_SECONDS
    };
    let is_struck = |note: &NoteEvent| {
        let frames = observation
            .spectrogram
            .frames_during(note.onset_seconds - 1.5 * STEP_SECONDS..note.onset_seconds + 1.5 * STEP_SECONDS);
        let excess = |key: usize| {
            levels[frames.clone()]
                .iter()
                .map(|frame| frame.attack[key] - STRUCK_SHARE * frame.whole[key])
                .sum::<f32>()
        };
        note.is_clear() && key_index(note.key).is_some_and(|key| excess(key) > 0.0)
    };
    let notes = observation.notes(fit).into_iter().filter(|note| is_struck(note) && is_under_line(note));
    notes.map(|note| NoteEvent { held: 0.0, salience: 1.0, ..note }).collect()
}

/// A cheap sign of a soloist: the share of the loudness that the strongest key's combs sustain, averaged over the
/// phrase in which it is highest.
pub fn sign(fit: &Fit, Observation { spectrogram, loudness, .. }: &Observation) -> f32 {
    let (mut best, mut end) = (Array1::<f32>::zeros(loudness.len()), 0);
    for roles in fit.dictionary.roles.chunk_by(|a, b| a == b) {
        end += roles.len();
        if roles[0].part.is_held() {
            let shares = fit.level(end - roles.len()..end) / loudness;
            let lasting = without_spikes(shares.view(), spectrogram.frames_in(0.5 * NOTE_SECONDS));
            best.zip_mut_with(&lasting, |best, share| *best = best.max(*share));
        }
    }
    highest(&mean_near(best.view(), spectrogram.frames_in(0.5 * PHRASE_SECONDS)))
}

/// The combs' share of the key that a `line` is on, averaged along the line with its salience as the weight.
pub fn held_on(line: &Line, levels: &[KeyLevels], Observation { spectrogram, .. }: &Observation) -> f32 {
    let held = |point: &Point| {
        let (levels, key) =
            (&levels[point.frame(spectrogram.frame_seconds)], key_index(point.pitch.round() as u8)?);
        Some(point.salience * levels.combs[key] / (levels.whole[key] + f32::MIN_POSITIVE))
    };
    let all: f32 = line.0.iter().map(|point| point.salience).sum();
    line.0.iter().filter_map(held).sum::<f32>() / (all + f32::MIN_POSITIVE)
}

/// While a `line` sounds: the share of all the keys' level that is in combs away from it and from its partials.
pub fn held_beside(line: &Line, levels: &[KeyLevels], Observation { spectrogram, .. }: &Observation) -> f32 {
    let (mut apart, mut all) = (0.0, f32::MIN_POSITIVE);
    for point in &line.0 {
        let (levels, near) = (
            &levels[point.frame(spectrogram.frame_seconds)],
            line.during(point.seconds - NOTE_SECONDS..point.seconds + NOTE_SECONDS),
        );
        // From the fifth partial up, partials are too close to tell from other notes, so every key there counts as the
        // soloist's.
        let is_soloists = |key: usize| {
            near.iter().map(|point| f32::from(key_midi(key)) - point.pitch).any(|above| {
                above > f32::from(PARTIALS[3]) - 1.5
                    || [0]
                        .iter()
                        .chain(&PARTIALS[..3])
                        .any(|&interval| (above - f32::from(interval)).abs() < 1.5)
            })
        };
        apart += levels
            .combs
            .iter()
            .enumerate()
            .filter(|&(key, &level)| level > 0.0 && !is_soloists(key))
            .map(|(_, level)| level)
            .sum::<f32>();
        all += levels.whole.iter().sum::<f32>();
    }
    apart / all
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::prune::prune;
    use crate::model::sources::Start;
    use crate::model::sources::tests::observed;
    use crate::model::tests::RATE;
    use crate::synth::{Key, Scene};

    /// [`held_on`] for a line at `pitch`, while `play` sounds A4.
    fn held(pitch: f32, play: fn(&mut Scene, Key)) -> f32 {
        let mut scene = Scene::new(RATE, 4.0);
        play(&mut scene, Key { pitch: 69.0, start_seconds: 0.3, held_seconds: 3.0, velocity: 0.8 });
        let point = |step: u8| Point { seconds: 0.5 + 0.1 * f32::from(step), pitch, salience: 0.2 };
        observed(&scene.mix(), &[], |observation| {
            let fit = prune(&observation, Start::BuiltIn).unwrap().fit;
            held_on(
                &Line((0..20).map(point).collect()),
                &fit.key_levels(&observation.spectrogram),
                &observation,
            )
        })
    }

    #[test]
    fn a_line_is_held_on_a_bowed_note_but_not_on_the_second_partial_of_a_pianos() {
        let bowed = held(69.0, |scene, key| scene.hold(key, 40.0, |number, _| 1.5 / number));
        let partial = held(81.0, |scene, key| scene.play(key));
        assert!(bowed > 0.3 && partial < 0.1, "{bowed}, {partial}");
    }
}
