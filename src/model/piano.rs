//! A model for pitched music: a comb for each note, a hammer, and a pedal.

use std::collections::BTreeSet;

use ndarray::{Array1, Array2, ArrayView2, s};

use super::fit::{Fit, Observed};
use super::keyboard::Keyboard;
use super::templates::Role;
use super::{Lesson, floor, onsets, pedal, seeds};
use crate::airls::Factors;
use crate::error::Result;
use crate::label::Label;

/// Updates of the activations alone, so that they are roughly in place before any template moves.
const SETTLING_ITERATIONS: usize = 3;
/// Each round's iterations, and the prominence that a pitch needs to outlast it. The first rounds
/// are lenient, since false pitches still take from the true ones.
const ROUNDS: [(usize, f32); 3] = [(5, 0.15), (5, 0.4), (6, 0.75)];
const FINAL_ITERATIONS: usize = 5;
/// Against the broad noise, notes have 0.95 of the power in piano music, or a little less in a
/// first chord. With under this share, there is too much else.
const PITCHED_SHARE: f32 = 0.75;
/// The bass notes are those under C3.
const BASS_END: u8 = 48;
/// Where bass notes have a third of the power, low noise with this share of their power is a band's kick drum.
const KICK_SHARE: f32 = 0.06;

/// The notes of a passage, with their noises.
pub struct Piano {
    pub fit: Fit,
    /// Pitches that sounded, but only as another note's partial might.
    pub doubted: Vec<u8>,
}

impl Lesson<'_> {
    /// Sharpens the pitches that `factors` propose, unless the passage is not pitched music.
    pub(super) fn piano(
        &self,
        power: ArrayView2<f32>,
        observed: &Observed,
        factors: &Factors,
        tuning: f32,
    ) -> Result<Option<Piano>> {
        let keyboard = Keyboard::new(self.bands.centres_hz(), tuning);
        let comb = |&midi: &u8| (Label::Note(midi).into(), seeds::comb(self.bands, f32::from(midi) + tuning));
        let mut tried: BTreeSet<u8> =
            factors.v.columns().into_iter().flat_map(|template| keyboard.propose(template)).collect();
        let steady = floor::find(power, self.bands.centres_hz(), self.frame_seconds, observed.exponent);
        let mut fit =
            started(tried.iter().map(comb).chain(seeds::noises(self.bands)).chain(steady), observed);

        for (round, (iterations, least_prominence)) in ROUNDS.into_iter().enumerate() {
            (self.progress)(0.0)?;
            fit.adapt(observed, iterations);
            let mut missed = self.weed(&mut fit, observed, &keyboard, least_prominence);
            missed.retain(|&midi| round == 0 && tried.insert(midi));
            if !missed.is_empty() {
                let kept =
                    fit.roles.iter().zip(fit.templates.rows()).map(|(&role, row)| (role, row.to_owned()));
                fit = started(missed.iter().map(comb).chain(kept), observed);
            }
        }

        let pitches = pitches_of(&fit);
        let under_partials = pedal::under_partials(&pitches, tuning, self.bands.centres_hz());
        for _ in 0..FINAL_ITERATIONS {
            pedal::keep_off_notes(&mut fit, &under_partials);
            fit.adapt(observed, 1);
        }
        let amplitudes = fit.amplitudes(observed.exponent);
        let low = power_of(&fit, amplitudes.view(), |label| label == Label::Pedal);
        let low_label =
            pedal::source_of(low.view(), amplitudes.slice(s![.., ..pitches.len()]), self.frame_seconds);
        fit.roles
            .iter_mut()
            .filter(|role| role.label == Label::Pedal)
            .for_each(|role| role.label = low_label);
        let doubted = tried.into_iter().filter(|midi| !pitches.contains(midi)).collect();
        Ok(is_pitched(&fit, amplitudes.view()).then_some(Piano { fit, doubted }))
    }

    /// Drops the notes that were not played. Returns the pitches that the fit shows signs of: those
    /// that a comb has turned into, and those that the hammer has had to take up.
    fn weed(
        &self,
        fit: &mut Fit,
        observed: &Observed,
        keyboard: &Keyboard,
        least_prominence: f32,
    ) -> Vec<u8> {
        let pitches = pitches_of(fit);
        let played = onsets::played(
            &pitches,
            fit.amplitudes(observed.exponent).view(),
            self.frame_seconds,
            least_prominence,
        );
        let turned: Vec<Option<u8>> = pitches
            .iter()
            .zip(fit.templates.rows())
            .map(|(&midi, template)| keyboard.turned_into(midi, template))
            .collect();
        let in_hammer = keyboard.propose(fit.templates.row(pitches.len()));
        let stays = |&index: &usize| index >= pitches.len() || (played[index] && turned[index].is_none());
        *fit = fit.select(&(0..fit.roles.len()).filter(stays).collect::<Vec<_>>());
        turned.into_iter().flatten().chain(in_hammer).collect()
    }
}

/// A fit of `components` in the order of their labels: the notes rising, and then the hammer.
fn started(components: impl Iterator<Item = (Role, Array1<f32>)>, observed: &Observed) -> Fit {
    let mut components: Vec<_> = components.collect();
    components.sort_by_key(|(role, _)| role.label);
    let templates = Array2::from_shape_fn((components.len(), observed.values.ncols()), |(row, band)| {
        components[row].1[band]
    });
    let mut fit = Fit::new(components.iter().map(|&(role, _)| role).collect(), templates, observed);
    fit.activate(observed, SETTLING_ITERATIONS);
    fit
}

fn pitches_of(fit: &Fit) -> Vec<u8> {
    fit.roles.iter().map_while(|role| role.label.midi()).collect()
}

/// The power in each frame of the components whose label is `wanted`.
fn power_of(fit: &Fit, amplitudes: ArrayView2<f32>, wanted: impl Fn(Label) -> bool) -> Array1<f32> {
    let weights: Array1<f32> = fit.roles.iter().map(|role| f32::from(wanted(role.label))).collect();
    amplitudes.mapv(|amplitude| amplitude * amplitude).dot(&weights)
}

/// Whether notes explain the passage, and it is not speech, drums or a band.
fn is_pitched(fit: &Fit, amplitudes: ArrayView2<f32>) -> bool {
    let [notes, bass, hammer, pedal] = [
        |label| matches!(label, Label::Note(_)),
        |label| matches!(label, Label::Note(..BASS_END)),
        |label| label == Label::Hammer,
        |label| label == Label::Pedal,
    ]
    .map(|wanted: fn(Label) -> bool| power_of(fit, amplitudes, wanted).sum());
    let is_band = 3.0 * bass > notes && pedal > KICK_SHARE * notes;
    notes > PITCHED_SHARE * (notes + hammer) && notes > 2.0 * pedal && !is_band
}
