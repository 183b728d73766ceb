//! One key as it is struck or held, or one component that is no key, and the constraints on its level.

use std::collections::BTreeSet;
use std::ops::Range;

use ndarray::{ArrayViewMut1, Axis, s};
use rayon::prelude::*;

use super::event::NoteEvent;
use super::held::COMBS;
use super::templates::AgedTemplates;
use crate::airls::Threads;
use crate::dsp::Bands;
use crate::dsp::kernels::raised;
use crate::dsp::pitch::pitch_hz;
use crate::label::Label;
use crate::model::dictionary::table::AGES;
use crate::model::dictionary::{EXPONENT, Model, Part, Role, combs, keys};
use crate::model::scales::{NEGLIGIBLE_SHARE, OUTLIER_RATIO};

/// This many semitones under a fundamental, its peak has ended.
const UNDER_SEMITONES: f32 = 4.0;

/// The numerator and the denominator of a level's update in one frame, the first times that level. The best
/// level for some frames together is the sum of the first over the sum of the second.
pub type Parts = [f32; 2];

/// What may sound in some frames. Times are from the centre of the first.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    /// What was learnt there.
    pub model: &'a Model,
    /// The stems of the whole recording. A sound that is not among them goes to the residual.
    pub stems: &'a [Label],
    /// In order. With `None`, each component keeps its template and is free in every frame.
    pub notes: Option<&'a [NoteEvent]>,
    /// The seconds in which pruning left no sound without a pitch.
    pub pitched_only: &'a [Range<f32>],
}

pub struct Source {
    pub role: Role,
    pub stem: usize,
    pub templates: AgedTemplates,
    /// For each of a key's notes, the frames in which its level can only fall.
    pub decays: Vec<Range<usize>>,
    /// If it is a key's held part, the track that plays it.
    pub held_by: Option<usize>,
}

impl Source {
    /// The sources for power raised to `exponent`, with the pedal's first. If there are notes, each of
    /// their keys is the built-in one under the model's spectral gain, whose attack has the hammer in it.
    pub fn all(scope: Scope, bands: &Bands, exponent: f32) -> Vec<Self> {
        let mut sources =
            scope.notes.map_or_else(Vec::new, |notes| Self::keys(scope, notes, bands, exponent));
        sources.extend(Self::held_keys(scope, bands, exponent));
        let mut model = scope.model.clone();
        if scope.notes.is_some() {
            model.retain_keys(|_| false);
        }
        for component in model.on(bands, exponent).components {
            let (role, stem) = (component.role, scope.stems.binary_search(&component.role.label));
            if stem.is_ok() || role.label != Label::Hammer {
                let templates = AgedTemplates::of_sound(component.template.view());
                sources.push(Self::new(role, stem.unwrap_or(scope.stems.len()), templates));
            }
        }
        sources.sort_by_key(|source| source.role.label != Label::Pedal);
        sources
    }

    /// How many levels it has in each frame.
    pub fn columns(&self) -> usize {
        if self.held_by.is_some() { self.templates.ages() } else { 1 }
    }

    fn new(role: Role, stem: usize, templates: AgedTemplates) -> Self {
        Self { role, stem, templates, decays: Vec::new(), held_by: None }
    }

    /// One for each key and track that has a note which may be held.
    fn held_keys(scope: Scope, bands: &Bands, exponent: f32) -> Vec<Self> {
        let held = scope.notes.unwrap_or_default().iter().filter(|note| note.may_be_held());
        let voices = Vec::from_iter(BTreeSet::from_iter(held.map(|note| (note.key, note.track))));
        let source = |&(key, track): &(u8, usize)| {
            let stem = scope.stems.binary_search(&Label::Note(key)).ok()?;
            let pitch = f32::from(key) + scope.model.tuning;
            let mut combs = combs::across(pitch, COMBS, bands);
            if scope.model.stem(Label::Note(key)).iter().any(|own| own.role.part == Part::Vibrato) {
                combs.append(Axis(0), combs::beyond(pitch, bands).view()).expect("the bands are the same");
            }
            let templates = AgedTemplates::of_combs(raised(combs.view(), exponent / EXPONENT));
            Some(Self { held_by: Some(track), ..Self::new(Label::Note(key).into(), stem, templates) })
        };
        voices.par_iter().filter_map(source).collect()
    }

    fn keys(scope: Scope, notes: &[NoteEvent], bands: &Bands, exponent: f32) -> Vec<Self> {
        let played = scope.stems.iter().enumerate().filter_map(|(stem, label)| Some((stem, label.midi()?)));
        let (stems, keys): (Vec<usize>, Vec<u8>) =
            played.filter(|&(_, key)| notes.iter().any(|note| note.key == key)).unzip();
        let (aged, gains) = rayon::join(
            || keys::aged(&keys, &Vec::from_iter(0..AGES.len()), bands, scope.model.tuning, Threads::Pool),
            || keys::spectral_gains(scope.model, &keys, bands),
        );
        let most = OUTLIER_RATIO.powf(2.0 * EXPONENT);
        let gains = raised(gains.mapv(|gain| gain.clamp(1.0 / most, most)).view(), exponent / EXPONENT);
        let source = |(index, &key): (usize, &u8)| {
            let under_hz = pitch_hz(f32::from(key) + scope.model.tuning - UNDER_SEMITONES);
            let under = bands.centres_hz().partition_point(|&hz| hz < under_hz);
            let aged = raised(aged[index].view(), exponent / EXPONENT);
            let templates = AgedTemplates::of_key(aged, gains.row(index).to_owned(), under);
            Self::new(Label::Note(key).into(), stems[index], templates)
        };
        keys.par_iter().enumerate().map(source).collect()
    }

    /// Moves the `levels` that are not zero to the best that the update's `parts` allow.
    pub fn update(&self, mut levels: ArrayViewMut1<f32>, parts: &[Parts], tiny: f32) {
        // A rumble changes slowly, and a key's attack does not.
        let reach = usize::from(self.role.label == Label::Pedal);
        for (frame, level) in levels.iter_mut().enumerate().filter(|(_, level)| **level > 0.0) {
            let near = &parts[frame.saturating_sub(reach)..parts.len().min(frame + reach + 1)];
            let [up, down] = [0, 1].map(|side| near.iter().map(|parts| parts[side]).sum::<f32>());
            *level = (up / (down + f32::MIN_POSITIVE)).max(tiny).min(self.role.ceiling.unwrap_or(f32::MAX));
        }
        for decay in &self.decays {
            isotonic_regression(&parts[decay.clone()], levels.slice_mut(s![decay.clone()]));
        }
    }
}

/// Sets `levels` to the best that never rise, by pooling adjacent violators (Ayer and others, 1955).
/// The note is over where they have become negligible.
fn isotonic_regression(parts: &[Parts], mut levels: ArrayViewMut1<f32>) {
    let mut end = parts.iter().take_while(|[_, down]| *down > 0.0).count();
    let mut pools: Vec<(usize, f32, f32)> = Vec::new();
    for (mut first, &[mut up, mut down]) in parts[..end].iter().enumerate() {
        while let Some(lower) = pools.pop_if(|earlier| earlier.1 / earlier.2 < up / down) {
            (first, up, down) = (lower.0, up + lower.1, down + lower.2);
        }
        pools.push((first, up, down));
    }
    let over = pools.first().map_or(0.0, |(_, up, down)| NEGLIGIBLE_SHARE * up / down);
    levels.fill(0.0);
    for &(first, up, down) in pools.iter().rev() {
        levels.slice_mut(s![first..end]).fill(if up / down > over { up / down } else { 0.0 });
        end = first;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_swell_is_levelled_by_weight_and_a_faint_tail_is_ended() {
        let (parts, mut levels) = (
            [[8.0, 1.0], [2.0, 1.0], [18.0, 3.0], [1.0, 1.0], [1e-3, 1.0], [0.0, 0.0]],
            ndarray::Array1::ones(6),
        );
        isotonic_regression(&parts, levels.view_mut());
        assert_eq!(levels.to_vec(), [8.0, 5.0, 5.0, 1.0, 0.0, 0.0]);
    }
}
