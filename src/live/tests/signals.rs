//! Sounds to play, and measures of what comes out.

use std::f64::consts::TAU;

use crate::label::Label;
use crate::synth::{Key, Scene};

pub const RATE: u32 = 44_100;
pub const G3: Label = Label::Note(55);
pub const E4: Label = Label::Note(64);
pub const A4: Label = Label::Note(69);

/// Chords of MIDI numbers, half a second each.
pub fn chords(rate: u32, chords: &[&[u8]]) -> Scene {
    let mut scene = Scene::new(rate, 0.5 * chords.len() as f32 + 0.25);
    for (index, chord) in chords.iter().enumerate() {
        for &midi in *chord {
            let start_seconds = 0.5 * index as f32;
            scene.play(Key { pitch: f32::from(midi), start_seconds, held_seconds: 0.4, velocity: 0.8 });
        }
    }
    scene
}

/// G3, E4 and A4, alone and together.
pub fn phrase(rate: u32) -> Scene {
    chords(rate, &[&[55], &[64], &[69], &[55, 64], &[64, 69], &[55, 69], &[64], &[55, 64, 69]])
}

pub fn sine(hz: f64, seconds: f64) -> Vec<f32> {
    let rate = f64::from(RATE);
    (0..(seconds * rate) as usize).map(|n| 0.5 * (TAU * hz * n as f64 / rate).sin() as f32).collect()
}

pub fn hiss(peak: f32, samples: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(3);
    (0..samples).map(|_| peak * (2.0 * random.f32() - 1.0)).collect()
}

pub fn sum(signals: &[Vec<f32>]) -> Vec<f32> {
    (0..signals[0].len()).map(|n| signals.iter().map(|signal| signal[n]).sum()).collect()
}

fn energy_db(samples: impl Iterator<Item = f32>) -> f32 {
    10.0 * samples.map(|sample| f64::from(sample).powi(2)).sum::<f64>().log10() as f32
}

/// The SDR of `output` against `truth` in dB, over their common length.
pub fn match_db(truth: &[f32], output: &[f32]) -> f32 {
    let pairs = || truth.iter().zip(output);
    energy_db(pairs().map(|(truth, _)| *truth)) - energy_db(pairs().map(|(truth, output)| truth - output))
}

/// The SDR of what was removed from the scene to give `output`, against the source with this `label`.
pub fn removal_db(scene: &Scene, label: Label, output: &[f32]) -> f32 {
    let (_, source) = scene.sources.iter().find(|(known, _)| *known == label).expect("it is in the scene");
    let removed: Vec<f32> = scene.mix().iter().zip(output).map(|(input, output)| input - output).collect();
    match_db(source, &removed)
}

/// The largest second difference, which a click makes large and a low sine leaves small.
pub fn roughness(samples: &[f32]) -> f32 {
    samples.windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).abs()).fold(0.0, f32::max)
}
