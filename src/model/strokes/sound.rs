//! One key, or one component that is none, and the rules that its level keeps.

use std::ops::Range;

use ndarray::{ArrayViewMut1, s};
use rayon::prelude::*;

use super::ageing::Ageing;
use crate::airls::Threads;
use crate::dsp::Bands;
use crate::dsp::kernels::raised;
use crate::dsp::pitch::pitch_hz;
use crate::label::{Kind, Label};
use crate::model::dictionary::table::AGES;
use crate::model::dictionary::{EXPONENT, Model, Role, keys};

/// A model may make a band of a key at most this many times louder or softer than the built-in one.
const MOST_COLOUR: f32 = 3.0;
/// This many semitones under a fundamental, its peak has ended.
const UNDER_SEMITONES: f32 = 4.0;
/// A stroke is over when it is down to this share of its first level: −39 dB.
const OVER_SHARE: f32 = 0.002;

/// For one frame: what was heard of a sound, and what was expected for each unit of its level. The
/// best level for some frames together is the sum of the first over the sum of the second.
pub type Tally = [f32; 2];

pub struct Sound {
    pub role: Role,
    pub stem: usize,
    pub ageing: Ageing,
    /// For each of a key's strokes, the frames in which its level can only fall.
    pub decays: Vec<Range<usize>>,
}

impl Sound {
    /// The model's components, for power raised to `exponent`. If `struck`, each key becomes a
    /// built-in one in the model's colour, whose attack has the hammer in it.
    pub fn all(model: &Model, struck: bool, bands: &Bands, exponent: f32) -> Vec<Self> {
        let mut sounds = if struck { Self::keys(model, bands, exponent) } else { Vec::new() };
        let model = model.on(bands, exponent);
        for (component, stem) in model.components.iter().zip(model.stems()) {
            let role = component.role;
            if let Some(stem) =
                stem.filter(|_| !(struck && matches!(role.label.kind(), Kind::Note | Kind::Hammer)))
            {
                sounds.push(Self {
                    role,
                    stem,
                    ageing: Ageing::of_sound(component.template.view()),
                    decays: Vec::new(),
                });
            }
        }
        sounds
    }

    fn keys(model: &Model, bands: &Bands, exponent: f32) -> Vec<Self> {
        let keys: Vec<u8> = model.keys().collect();
        let (aged, colours) = rayon::join(
            || keys::aged(&keys, 0..AGES.len(), bands, model.tuning, Threads::Pool),
            || keys::colours(model, &keys, bands),
        );
        let colours = raised(
            colours.mapv(|colour| colour.clamp(1.0 / MOST_COLOUR, MOST_COLOUR)).view(),
            exponent / EXPONENT,
        );
        let sound = |(stem, &key): (usize, &u8)| {
            let under_hz = pitch_hz(f32::from(key) + model.tuning - UNDER_SEMITONES);
            let under = bands.centres_hz().partition_point(|&hz| hz < under_hz);
            let aged = raised(aged[stem].view(), exponent / EXPONENT);
            let ageing = Ageing::of_key(aged, colours.row(stem).to_owned(), under);
            Self { role: Label::Note(key).into(), stem, ageing, decays: Vec::new() }
        };
        keys.par_iter().enumerate().map(sound).collect()
    }

    /// Moves the `levels` that are not zero to the best that the `tallies` allow.
    pub fn update(&self, mut levels: ArrayViewMut1<f32>, tallies: &[Tally], tiny: f32) {
        // A rumble changes slowly, and a key's knock does not.
        let reach = usize::from(self.role.label == Label::Pedal);
        for (frame, level) in levels.iter_mut().enumerate().filter(|(_, level)| **level > 0.0) {
            let near = &tallies[frame.saturating_sub(reach)..tallies.len().min(frame + reach + 1)];
            let [heard, expected] = [0, 1].map(|side| near.iter().map(|tally| tally[side]).sum::<f32>());
            *level =
                (heard / (expected + f32::MIN_POSITIVE)).max(tiny).min(self.role.ceiling.unwrap_or(f32::MAX));
        }
        for decay in &self.decays {
            fall(&tallies[decay.clone()], levels.slice_mut(s![decay.clone()]));
        }
    }
}

/// Sets `levels` to the best that never rise, by pooling each frame with those before it that are lower.
fn fall(tallies: &[Tally], mut levels: ArrayViewMut1<f32>) {
    let mut end = tallies.iter().take_while(|[_, expected]| *expected > 0.0).count();
    let mut pools: Vec<(usize, f32, f32)> = Vec::new();
    for (mut first, &[mut heard, mut expected]) in tallies[..end].iter().enumerate() {
        while let Some(lower) = pools.pop_if(|earlier| earlier.1 / earlier.2 < heard / expected) {
            (first, heard, expected) = (lower.0, heard + lower.1, expected + lower.2);
        }
        pools.push((first, heard, expected));
    }
    let over = pools.first().map_or(0.0, |(_, heard, expected)| OVER_SHARE * heard / expected);
    levels.fill(0.0);
    for &(first, heard, expected) in pools.iter().rev() {
        levels.slice_mut(s![first..end]).fill(if heard / expected > over { heard / expected } else { 0.0 });
        end = first;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_swell_is_levelled_by_weight_and_a_faint_tail_is_ended() {
        let mut levels = ndarray::Array1::ones(6);
        fall(&[[8.0, 1.0], [2.0, 1.0], [18.0, 3.0], [1.0, 1.0], [1e-3, 1.0], [0.0, 0.0]], levels.view_mut());
        assert_eq!(levels.to_vec(), [8.0, 5.0, 5.0, 1.0, 0.0, 0.0]);
    }
}
