//! What is not piano never costs the piano its stems.

use super::*;

const TUNE: [u8; 12] = [60, 64, 67, 62, 65, 69, 60, 67, 64, 69, 62, 65];
const KEYS: [u8; 6] = [60, 62, 64, 65, 67, 69];

fn samples(seconds: f32) -> usize {
    (seconds * RATE as f32) as usize
}

/// Each note of `scene` comes out of `mix` nearly as well as from the scene alone, from `seconds` on.
fn assert_notes_survive(scene: &Scene, mix: &[f32], seconds: f32) -> Separated {
    let (alone, intruded, from) = (Separated::mono(&scene.mix()), Separated::mono(mix), samples(seconds));
    assert_eq!(intruded.pitches(), KEYS);
    for (label, source) in &scene.sources {
        let [before, after] = [&alone, &intruded].map(|of| sdr_db(&source[from..], &of.stem(*label)[from..]));
        assert!(after > (before - 1.0).min(20.0), "{label}: {after} dB, from {before}");
    }
    intruded
}

#[test]
fn one_absurd_sample_costs_the_notes_nothing() {
    let scene = melody(TUNE, 0.6, 8.0);
    let mut mix = scene.mix();
    mix[samples(1.6)] = 1000.0;
    assert_notes_survive(&scene, &mix, 2.2);
}

#[test]
fn a_thump_far_louder_than_the_music_costs_the_notes_nothing() {
    let (scene, mut thump) = (melody(TUNE, 0.6, 8.0), Scene::new(RATE, 8.0));
    thump.hit(Drum::Kick, 1.6);
    thump.hit(Drum::Snare, 1.6);
    let mix: Vec<f32> =
        scene.mix().iter().zip(thump.mix()).map(|(note, thump)| note + 10.0 * thump).collect();
    assert_notes_survive(&scene, &mix, 2.5);
}

#[test]
fn speech_before_the_music_is_other_and_has_no_notes() {
    let (mut scene, mut speech) = (Scene::new(RATE, 14.0), Scene::new(RATE, 14.0));
    for (index, midi) in TUNE.into_iter().enumerate() {
        scene.play(Key {
            pitch: f32::from(midi),
            start_seconds: 6.1 + 0.6 * index as f32,
            held_seconds: 0.5,
            velocity: 0.8,
        });
    }
    speech.speak(0.0, 5.6);
    let mut random = fastrand::Rng::with_seed(2);
    let mix: Vec<f32> = scene
        .mix()
        .iter()
        .zip(speech.mix())
        .map(|(note, word)| note + word + 1e-4 * (random.f32() - 0.5))
        .collect();
    let separation = assert_notes_survive(&scene, &mix, 6.0);
    assert_eq!(separation.clear_notes().len(), TUNE.len());
    let others = separation.stems.iter().filter(|(label, _)| matches!(label, Label::Other(_)));
    let spoken: Vec<f32> = (0..mix.len()).map(|at| others.clone().map(|(_, stem)| stem[at]).sum()).collect();
    assert!(sdr_db(&speech.mix(), &spoken) > 15.0);
}

#[test]
fn speech_alone_has_only_other_stems() {
    let mut scene = Scene::new(RATE, 6.0);
    scene.speak(0.0, 6.0);
    let labels = Separated::mono(&scene.mix()).labels();
    assert!(matches!(labels[..], [Label::Other(1), ..]), "{labels:?}");
}

#[test]
fn notes_and_drums_together_each_get_their_stems() {
    let mut scene = melody(TUNE.repeat(2), 0.47, 12.0);
    beat(&mut scene, 0.2, 44, true);
    let separation = Separated::mono(&scene.mix());
    assert_eq!(separation.pitches(), KEYS);
    separation.assert_close_to(&scene, 6.0);
}

#[test]
fn one_note_in_a_long_quiet_room_is_found() {
    let (scene, mut random) = (melody([60], 0.5, 30.0), fastrand::Rng::with_seed(2));
    let mix: Vec<f32> = scene.mix().iter().map(|note| note + 1e-4 * (random.f32() - 0.5)).collect();
    let separation = Separated::mono(&mix);
    assert_eq!(separation.labels(), [Label::Note(60), Label::Residual]);
    separation.assert_close_to(&scene, 20.0);
}

#[test]
fn a_long_pause_with_a_hum_in_it_has_no_notes() {
    let (scene, mut random) = (melody(TUNE, 0.6, 100.0), fastrand::Rng::with_seed(2));
    let hum = |at: usize| {
        [2, 4, 6]
            .map(|number| (std::f32::consts::TAU * (at % 441 * number) as f32 / 441.0).sin())
            .iter()
            .sum::<f32>()
    };
    let mix: Vec<f32> = scene
        .mix()
        .iter()
        .enumerate()
        .map(|(at, note)| note + 1e-4 * (hum(at) + 3.0 * (random.f32() - 0.5)))
        .collect();
    let separation = Separated::mono(&mix);
    assert_eq!((separation.pitches(), separation.clear_notes().len()), (KEYS.to_vec(), TUNE.len()));
}
