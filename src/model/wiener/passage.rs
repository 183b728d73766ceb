//! Filters for a stretch of a file, where each frame can be judged by those before and after it.

use ndarray::{Array1, Array3, Axis};
use rayon::prelude::*;

use super::covariance::{Covariance, SpatialCovariances};
use super::filter::Filter;
use super::masks::{Masks, surprise, weight_exponent};
use crate::dsp::kernels::{add_scaled, dot, raise, row};
use crate::dsp::{Bands, Complex};
use crate::label::Label;
use crate::model::fit::{Explanation, PARTS, Spectrogram};
use crate::model::noises::{Claims, KEPT_MUSIC_SHARE, Noises, Owner, into_kept_shares};
use crate::model::scales::NOTE_SECONDS;
use crate::model::sources::Scope;

/// The spatial covariances are estimated from one frame in this many. Frames overlap so much that the rest add little.
const COVARIANCE_STEP: usize = 2;
/// The fit's thump counts by this share in the noise that the pedal's claim is weighed against, since thump that no
/// event claims is as likely the pedal's as not.
const DOUBTED_THUMP_SHARE: f32 = 0.5;
/// A key's earlier sound decays to about this share while a new note on it begins.
const RINGING_SHARE: f32 = 0.5;

/// A model fitted to some frames, ready to give any frame's filters.
pub struct Passage {
    pub(super) layout: Layout,
    pub(super) explanation: Explanation,
    /// The spatial covariance of each voice and of the residual. It is empty unless there are two channels.
    pub(super) covariances: Vec<Covariance>,
}

/// Which sounds a passage's masks belong to, and the room's level that they must leave.
#[derive(Clone)]
pub(super) struct Layout {
    /// The owner of each voice's mask, and last of the residual's.
    pub owners: Vec<Owner>,
    /// The levels are power raised to this.
    exponent: f32,
    sharpness: f32,
    /// The mask that has the room, and its steady level in each band.
    room: Option<(usize, Array1<f32>)>,
    /// The masks of the pedal and of the other noises, if noises are found as events.
    noises: Option<[usize; 2]>,
}

impl Layout {
    pub fn new(scope: &Scope, observed: &Spectrogram, sharpness: f32) -> Self {
        let mask = |label: Label| scope.mask(label.into()).unwrap_or(scope.voices.len());
        let owner = |label: Label| match label {
            Label::Note(_) | Label::Hammer => Owner::Keys,
            Label::Pedal if scope.noises.is_some() => Owner::Pedal,
            _ => Owner::Rest,
        };
        Self {
            owners: scope.voices.iter().map(|voice| owner(voice.label)).chain([Owner::Rest]).collect(),
            exponent: observed.exponent,
            sharpness,
            room: scope.model.room(scope.bands, observed.exponent).map(|(label, level)| (mask(label), level)),
            noises: scope.noises.map(|other| [Label::Pedal, other].map(mask)),
        }
    }
}

impl Passage {
    /// Space for a frame's masks.
    pub fn empty_masks(&self) -> Masks {
        Masks::new(self.layout.owners.len() - 1, self.explanation.templates.ncols(), self.layout.exponent)
    }

    /// Works out the `masks` of a frame that has this `power` in its bands, and makes its `spectra`, one channel after
    /// another, ready for any filter. The passage's first frame is the `origin` among those of the recording and its `noises`.
    pub fn prepare(
        &self,
        frame: usize,
        (noises, origin): (&Noises, usize),
        (power, bands): (&[f32], &Bands),
        masks: &mut Masks,
        spectra: &mut [Complex],
    ) {
        let mut observed = power.to_vec();
        raise(&mut observed, self.layout.exponent);
        let claims = noises.claims(frame, &self.explanation.field.knots);
        self.mask(frame - origin, &observed, Some(claims), masks);
        if !self.covariances.is_empty() {
            Covariance::zeros(bands.len()).whiten(masks, &self.covariances, bands, spectra);
        }
    }

    /// How far a note of this `voice`, which begins so many `seconds` into the passage, comes to stand over the noise field and
    /// over what its key had before. It is a ratio of levels, weighted towards the note's partials.
    pub fn prominence(&self, voice: usize, seconds: f32, frame_seconds: f32) -> f32 {
        let spectrum = |seconds: f32| {
            let frame =
                ((seconds / frame_seconds).round() as usize).min(self.explanation.activations.nrows() - 1);
            let mut sum = vec![0.0; self.explanation.templates.ncols()];
            let terms = self.explanation.sounding(frame).filter(|&(mask, ..)| mask == voice);
            terms.for_each(|(_, level, template)| add_scaled(&mut sum, level, template));
            (frame, sum)
        };
        let (_, before) = spectrum(seconds - NOTE_SECONDS);
        let at = |age: f32| {
            let ((frame, mut rise), mut under) =
                (spectrum(seconds + age * NOTE_SECONDS), vec![0.0; before.len()]);
            rise.iter_mut().zip(&before).for_each(|(rise, before)| *rise = (*rise - before).max(0.0));
            add_scaled(&mut under, RINGING_SHARE, &before);
            self.explanation.add_field(frame, &mut under);
            dot(&rise, &rise) / (dot(&rise, &under) + f32::MIN_POSITIVE)
        };
        [0.5, 1.0, 2.0].map(at).into_iter().fold(0.0, f32::max)
    }

    /// Sets `filter` to a mix of voices, each with its gain, in the frame that has `masks`.
    pub fn mix(&self, masks: &Masks, gains: impl IntoIterator<Item = (usize, f32)>, filter: &mut Filter) {
        filter.clear();
        for (voice, gain) in
            gains.into_iter().filter(|&(voice, gain)| gain != 0.0 && masks.is_sounding(voice))
        {
            filter.add(std::iter::repeat(gain), masks.mask(voice), self.covariances.get(voice));
        }
    }

    /// Works out a frame's masks. The pedal and the other noises get what their events `claim`. Before the events are
    /// known, they get all that the fit gave to the thump and the field. Unclaimed noise is the piano's own, and is
    /// shared among the other voices in proportion.
    fn mask(&self, frame: usize, observed: &[f32], claims: Option<Claims>, masks: &mut Masks) {
        let Layout { owners, exponent, sharpness, room, noises, .. } = &self.layout;
        let [mut thump, mut field] = [(); 2].map(|()| vec![0.0; observed.len()]);
        masks.clear();
        for (mask, level, template) in self.explanation.sounding(frame) {
            add_scaled(
                if owners[mask] == Owner::Pedal { &mut thump } else { masks.explained(mask) },
                level,
                template,
            );
        }
        self.explanation.add_field(frame, &mut field);
        let (mut known, mut shares) = (observed.to_vec(), Vec::new());
        if let Some(noises) = noises {
            let Claims { levels, quiet } = claims.unwrap_or_else(|| Claims {
                levels: [Some(thump.clone()), Some(field.clone())],
                quiet: None,
            });
            add_scaled(&mut known, -surprise(*exponent), &thump);
            add_scaled(&mut known, -surprise(*exponent), &field);
            add_scaled(&mut field, DOUBTED_THUMP_SHARE, &thump);
            let (music, noise) = (masks.sum(), field);
            let claims = noises.iter().zip(levels).filter_map(|(&mask, claim)| Some((mask, claim?)));
            shares.extend(
                claims.map(|(mask, claim)| (mask, self.noise_mask(claim, quiet, [&noise, music, observed]))),
            );
        }
        masks.weigh(&known, *sharpness);
        // The room keeps its level only where the field is open. Under drums or a band the steady level is mostly their
        // wash.
        if let Some((mask, level)) =
            room.as_ref().filter(|_| self.explanation.field.levels.row(frame).sum() > 0.0)
        {
            let mut kept = level.to_vec();
            into_kept_shares(&mut kept, observed, *exponent);
            masks.give_at_least(*mask, &kept);
        }
        shares.iter().for_each(|(mask, shares)| masks.give_at_least(*mask, shares));
        masks.finish();
    }

    /// The Wiener mask of a noise that has a `claim` on part of the fit's `noise`, beside the `music`. It is capped so
    /// as to leave no hole: the band's `quiet` level remains, and so does some of the music's.
    fn noise_mask(
        &self,
        claim: Vec<f32>,
        quiet: Option<&[f32]>,
        [noise, music, observed]: [&[f32]; 3],
    ) -> Vec<f32> {
        let Layout { exponent, sharpness, .. } = &self.layout;
        let mut kept = vec![0.0; observed.len()];
        if let Some(quiet) = quiet {
            kept.copy_from_slice(quiet);
            add_scaled(&mut kept, KEPT_MUSIC_SHARE, music);
            into_kept_shares(&mut kept, observed, *exponent);
        }
        let mut odds = claim;
        for ((claim, noise), music) in odds.iter_mut().zip(noise).zip(music) {
            *claim = ((music + (noise - *claim).max(0.0)) / (*claim + f32::MIN_POSITIVE)).min(1e9);
        }
        raise(&mut odds, weight_exponent(*exponent, *sharpness));
        odds.iter().zip(kept).map(|(odds, kept)| (1.0 / (1.0 + odds)).min(1.0 - kept).max(0.0)).collect()
    }

    /// Each voice's spatial covariance, averaged over the whole passage with no forgetting.
    pub(super) fn spatial_covariances(
        &self,
        observed: &Spectrogram,
        products: &Array3<f32>,
        scope: &Scope,
    ) -> Vec<Covariance> {
        let (frames, bands) = observed.values.dim();
        // Voices that are one piano string, played by different hands, share a covariance.
        let strings = scope.voices.iter().map(|&voice| scope.shared_string(voice)).chain([None]);
        let places = Vec::from_iter(strings.enumerate().map(|(voice, string)| string.unwrap_or(voice)));
        let gather = |part: usize| {
            let (mut spatial, mut masks) =
                (SpatialCovariances::new(places.len(), bands, 0.0), self.empty_masks());
            for frame in (part * frames / PARTS..(part + 1) * frames / PARTS).step_by(COVARIANCE_STEP) {
                self.mask(frame, row(&observed.values, frame), None, &mut masks);
                spatial.observe(products.index_axis(Axis(0), frame).as_slice().unwrap_or_default());
                masks.sounding().for_each(|(voice, mask)| spatial.accumulate(places[voice], mask));
            }
            spatial
        };
        let mut parts: Vec<SpatialCovariances> = (0..PARTS).into_par_iter().map(gather).collect();
        let mut all = parts.swap_remove(0);
        parts.iter().for_each(|part| all.absorb(part));
        (0..places.len()).for_each(|voice| all.estimate(voice));
        places.iter().map(|&place| all.estimates[place].clone()).collect()
    }
}
