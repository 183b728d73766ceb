//! Pianos and recordings that are not like the built-in keys: they lose a little, and nothing flips.

use std::f32::consts::TAU;

use super::pieces::mean_sdr_db;
use super::*;

const TUNE: [u8; 16] = [60, 64, 67, 72, 55, 62, 71, 65, 48, 64, 72, 67, 55, 65, 62, 71];

fn assert_transcribes_the_tune(mix: &[f32]) {
    let separation = Separated::mono(mix);
    assert_eq!(Vec::from_iter(separation.clear_notes().iter().map(|note| note.key)), TUNE);
    let strays =
        separation.labels().into_iter().filter(|label| matches!(label, Label::Drum(_) | Label::Other(_)));
    assert_eq!(Vec::from_iter(strays), []);
}

#[test]
fn a_tape_that_flutters_keeps_its_notes_at_any_depth() {
    let mix = melody(TUNE, 0.45, 8.0).mix();
    for depth in [0.002, 0.005, 0.01] {
        let played = |at: usize| {
            let place = at as f32 + RATE as f32 * depth / 50.0 * (50.0 * at as f32 / RATE as f32).sin();
            mix[place as usize] * (1.0 - place.fract()) + mix[place as usize + 1] * place.fract()
        };
        assert_transcribes_the_tune(&Vec::from_iter((0..mix.len() - 100).map(played)));
    }
}

#[test]
fn strings_that_have_drifted_apart_keep_their_notes() {
    let mut scene = Scene::new(RATE, 8.0);
    for (index, midi) in TUNE.into_iter().enumerate() {
        let drift = 0.04 + 0.01 * f32::from(midi % 7);
        for pitch in [f32::from(midi) - drift, f32::from(midi) + drift] {
            scene.play(Key {
                pitch,
                start_seconds: 0.1 + 0.45 * index as f32,
                held_seconds: 0.3,
                velocity: 0.8,
            });
        }
    }
    assert_transcribes_the_tune(&scene.mix());
}

#[test]
fn each_section_of_a_long_file_keeps_its_own_noise_out_of_the_notes() {
    let (scene, mut random) = (melody(TUNE.repeat(14), 0.6, 135.0), fastrand::Rng::with_seed(2));
    let half = scene.mix().len() / 2;
    let hum = |at: usize| 0.02 * (TAU * (at % 441 * 2) as f32 / 441.0).sin();
    let noise =
        Vec::from_iter((0..2 * half).map(|at| if at < half { hum(at) } else { 0.06 * (random.f32() - 0.5) }));
    let separation =
        Separated::mono(&Vec::from_iter(scene.mix().iter().zip(&noise).map(|(note, noise)| note + noise)));
    assert_eq!(separation.pitches(), [48, 55, 60, 62, 64, 65, 67, 71, 72]);
    // The noise changes in the second of the three sections.
    for part in [0..half / 2, 3 * half / 2..2 * half] {
        let db = sdr_db(&noise[part.clone()], &separation.stem(Label::Noise)[part]);
        assert!(db > 4.0, "{db} dB");
    }
    assert!(mean_sdr_db(&scene, |label| separation.stem(label).to_vec()) > 12.0);
}
