//! Following a held note's pitch past the edges of its key.
//!
//! A singer's vibrato reaches the keys on either side, and a slide passes over them, so the fit has a brief note
//! there at every turn. Over a whole cycle the pitch has one centre. With `m` a key's level smoothed over a cycle,
//!
//! ```text
//! centre(t, k) = the j of k − 1, k, k + 1 at which  m(t, j) + 2 min(m(t, j − 1), m(t, j + 1))  is largest
//! ```
//!
//! The second term is for a vibrato so wide that it spends longer on either side, and must last for two cycles.
//! The part of each key's level that is brief goes to its centre, as far as the music there is held and not struck.
//! That key gains combs at the pitches that it has reached, and pruning goes on with them.
//!
//! The method is this project's own.

use ndarray::{Array1, Array2, Axis, Zip, s};

use crate::dsp::envelope::{highest, mean_near, without_spikes};
use crate::dsp::pitch::{KEY_COUNT, key_index, key_midi};
use crate::label::Label;
use crate::model::dictionary::{Dictionary, Family, Part, Role, combs};
use crate::model::fit::Fit;
use crate::model::notes::chance_of_held;
use crate::model::observe::Observation;
use crate::model::scales::{PHRASE_SECONDS, QUIET_SHARE, VIBRATO_SECONDS};

/// A key gains the wider combs when this share of its level is at its neighbours, cycle after cycle.
const WAVERING_SHARE: f32 = 0.15;
/// A key that has not even this share of its neighbours' level is not their centre: they are a trill.
const PRESENT_SHARE: f32 = 0.05;

/// Gives each key the turns of its vibrato, and the ends of the slides that lead to it.
pub fn follow_pitch(fit: &mut Fit, observation: &Observation) {
    let bands = observation.learner.bands;
    let (spectrogram, frames) = (&observation.spectrogram, fit.activations.nrows());
    let (mut levels, mut combs) = (Array2::zeros((KEY_COUNT, frames)), Array1::zeros(frames));
    for row in fit.dictionary.family(Family::Keys) {
        let (role, own) = (fit.dictionary.roles[row], fit.activations.column(row));
        role.label.midi().and_then(key_index).inspect(|&key| levels.row_mut(key).scaled_add(1.0, &own));
        combs.scaled_add(f32::from(role.part.is_held()), &own);
    }
    let [combs, whole] = [combs, levels.sum_axis(Axis(0))]
        .map(|level| mean_near(level.view(), spectrogram.frames_in(PHRASE_SECONDS)));
    let held = (combs / (whole + f32::MIN_POSITIVE)).mapv(chance_of_held);
    if highest(&held) < QUIET_SHARE {
        return;
    }
    let reach = spectrogram.frames_in(0.5 * VIBRATO_SECONDS) - 1;
    let moves = moves(&levels, &held, reach);
    for key in 0..KEY_COUNT {
        let (label, gained) = (Label::Note(key_midi(key)), moves.each_ref().map(|side| side.row(key)));
        let role = Role::new(label, Part::Vibrato);
        if !fit.dictionary.roles.contains(&role) {
            // A slide comes once, and a vibrato in every cycle.
            let cycles = mean_near((&gained[0] + &gained[1]).view(), reach + 1);
            if without_spikes(cycles.view(), 3 * reach).sum() <= WAVERING_SHARE * levels.row(key).sum() {
                continue;
            }
            let wide = combs::beyond(f32::from(key_midi(key)) + observation.tuning, bands);
            let rows = wide.rows().into_iter().map(|comb| (role, comb.to_owned()));
            fit.extend(Dictionary::new(rows.collect(), bands.len(), spectrogram.exponent));
        }
        for (side, gained) in gained.into_iter().enumerate().filter(|(_, gained)| gained.sum() > 0.0) {
            let neighbour = key + 2 * side - 1;
            let kept = 1.0 - &gained / (&levels.row(neighbour) + f32::MIN_POSITIVE);
            let mut theirs =
                fit.activations.slice_mut(s![.., fit.dictionary.stem(Label::Note(key_midi(neighbour)))]);
            theirs *= &kept.mapv(|share| share.max(0.0)).insert_axis(Axis(1));
            let first = fit.dictionary.stem(label).end - (2 - side) * combs::BEYOND;
            let mut own = fit.activations.slice_mut(s![.., first..first + combs::BEYOND]);
            own.scaled_add(1.0 / combs::BEYOND as f32, &gained.insert_axis(Axis(1)));
        }
    }
}

/// What each key takes from the key below it, and from the key above. `levels` has a row for each key, and a vibrato
/// has `2 · reach + 1` frames in a cycle.
fn moves(levels: &Array2<f32>, held: &Array1<f32>, reach: usize) -> [Array2<f32>; 2] {
    let mut smooth = Array2::zeros((KEY_COUNT + 2, levels.ncols()));
    for (key, own) in levels.rows().into_iter().enumerate().filter(|(_, own)| own.sum() > 0.0) {
        smooth.row_mut(key + 1).assign(&mean_near(mean_near(own, reach).view(), reach));
    }
    let mut density = smooth.slice(s![1..=KEY_COUNT, ..]).to_owned();
    for (key, mut own) in density.rows_mut().into_iter().enumerate().filter(|(_, own)| own.sum() > 0.0) {
        let both =
            Zip::from(smooth.row(key)).and(smooth.row(key + 2)).map_collect(|below, above| below.min(*above));
        own.zip_mut_with(&without_spikes(both.view(), 2 * reach), |own, both| {
            *own += (2.0 * both).min(*own / PRESENT_SHARE)
        });
    }
    let mut moves = [(); 2].map(|()| Array2::zeros(levels.dim()));
    for (key, own) in levels.rows().into_iter().enumerate().filter(|(_, own)| own.sum() > 0.0) {
        let brief = (&own - without_spikes(own, reach)) * held;
        for (frame, &brief) in brief.iter().enumerate() {
            let near = key.saturating_sub(1)..KEY_COUNT.min(key + 2);
            let centre = near.max_by(|&a, &b| density[[a, frame]].total_cmp(&density[[b, frame]]));
            if let Some(centre) = centre.filter(|&centre| density[[centre, frame]] > density[[key, frame]]) {
                moves[usize::from(key > centre)][[centre, frame]] = brief;
            }
        }
    }
    moves
}
