//! Drums alone, beside other players, and beside sounds that resemble them.

use super::*;
use crate::label::Kind;

const KIT: [Label; 3] = [Label::Drum(Drum::Kick), Label::Drum(Drum::Snare), Label::Drum(Drum::Hihat)];

fn sum<'a>(stems: impl IntoIterator<Item = &'a (Label, Vec<f32>)>, kind: Kind, length: usize) -> Vec<f32> {
    let of_kind = stems.into_iter().filter(|(label, _)| label.kind() == kind);
    of_kind.fold(vec![0.0; length], |sum, (_, stem)| sum.iter().zip(stem).map(|(a, b)| a + b).collect())
}

/// Two held lines through an overdriven amplifier, and a voice.
fn band() -> Scene {
    let mut scene = Scene::new(RATE, 12.0);
    for (bar, root) in [40, 45, 43, 38, 40, 47].into_iter().enumerate() {
        for midi in [root, root + 19] {
            let key = Key {
                pitch: midi as f32,
                start_seconds: 0.1 + 1.95 * bar as f32,
                held_seconds: 2.0,
                velocity: 0.8,
            };
            scene.hold(key, 8.0, |number, _| 1.0 / number);
        }
    }
    let guitar = scene.mix().iter().map(|sample| 0.1 * (20.0 * sample).tanh()).collect();
    scene.sources = vec![(Label::Other(2), guitar)];
    scene.speak(3.0, 6.0);
    scene
}

#[test]
fn a_kit_alone_gives_its_drums_however_soft_its_hihat_is() {
    for (gain, least_db) in [(1.0, 8.0), (0.1, 3.0)] {
        let mut scene = Scene::new(RATE, 9.0);
        beat(&mut scene, 0.2, 32, true);
        let hihat = scene.sources.iter_mut().find(|(label, _)| *label == KIT[2]).unwrap();
        hihat.1.iter_mut().for_each(|sample| *sample *= gain);
        let separation = Separated::mono(&scene.mix());
        assert_eq!(separation.labels(), [&KIT[..], &[Label::Residual]].concat(), "at {gain}");
        separation.assert_close_to(&scene, least_db);
    }
}

#[test]
fn drums_come_out_of_a_band() {
    let mut scene = band();
    beat(&mut scene, 0.2, 44, true);
    let mix = scene.mix();
    let separation = Separated::mono(&mix);
    assert!(KIT.iter().all(|drum| separation.labels().contains(drum)), "{:?}", separation.labels());
    let [truth, found] = [&scene.sources, &separation.stems].map(|stems| sum(stems, Kind::Drum, mix.len()));
    assert!(sdr_db(&truth, &found) > 8.0, "{} dB", sdr_db(&truth, &found));
}

#[test]
fn a_band_without_a_drummer_and_a_clipped_voice_have_no_drums() {
    let mut voice = Scene::new(RATE, 9.0);
    voice.speak(0.0, 9.0);
    // Each word starts at once and dies away, as a hit does.
    let word = |at: usize| (-((at % 9000) as f32) / 3000.0).exp();
    let words = voice.mix().iter().enumerate().map(|(at, sample)| word(at) * sample).collect();
    for mix in [band().mix(), words] {
        let labels = Separated::mono(&mix).labels();
        assert!(labels.iter().all(|label| label.kind() != Kind::Drum), "{labels:?}");
    }
}

#[test]
fn drums_are_found_in_a_file_that_is_mostly_digital_silence() {
    let mut scene = Scene::new(RATE, 14.0);
    beat(&mut scene, 8.0, 16, true);
    Separated::mono(&scene.mix()).assert_close_to(&scene, 8.0);
}

#[test]
fn drums_under_one_clean_line_are_not_taken_for_keys() {
    let (mut scene, line) = (Scene::new(RATE, 9.0), [57, 60, 64, 62, 59]);
    for (index, midi) in line.into_iter().enumerate() {
        let key =
            Key { pitch: midi as f32, start_seconds: 1.8 * index as f32, held_seconds: 1.8, velocity: 1.0 };
        scene.hold(key, 8.0, |number, _| 2.0 / number);
    }
    beat(&mut scene, 0.2, 32, true);
    let separation = Separated::mono(&scene.mix());
    assert_eq!(separation.pitches(), [57, 59, 60, 62, 64]);
    separation.assert_close_to(&scene, 5.0);
}

/// Sines that die away in `decay_seconds`, on each beat. Every fourth is higher.
fn metronome(partials_hz: &[f32], decay_seconds: f32, length: usize) -> Vec<f32> {
    let beat = |at: usize| {
        let (count, age) = (at / 11_000, (at % 11_000) as f32 / RATE as f32);
        let turns = std::f32::consts::TAU * age * if count % 4 == 1 { 1.5 } else { 1.0 };
        0.2 * (-age / decay_seconds).exp() * partials_hz.iter().map(|hz| (turns * hz).sin()).sum::<f32>()
    };
    (0..length).map(beat).collect()
}

#[test]
fn a_beep_or_a_woodblock_on_a_pulse_is_a_metronome_and_adds_no_notes() {
    let piano = Scene::phrase(RATE).mix();
    let keys = |separation: &Separated| {
        let mut keys = Vec::from_iter(separation.clear_notes().iter().map(|note| note.key));
        keys.sort_unstable();
        keys
    };
    let played = keys(&Separated::mono(&piano));
    for (partials_hz, decay_seconds) in [(&[1000.0][..], 0.015), (&[820.0, 1930.0, 2700.0], 0.01)] {
        let ticks = metronome(partials_hz, decay_seconds, piano.len());
        let separation = Separated::mono(&Vec::from_iter(piano.iter().zip(&ticks).map(|(a, b)| a + b)));
        let db = sdr_db(&ticks, separation.stem(Label::Drum(Drum::Metronome)));
        assert!(db > 6.0, "{partials_hz:?}: {db} dB");
        assert_eq!(keys(&separation), played, "{partials_hz:?}");
    }
}

#[test]
fn a_key_that_is_repeated_staccato_in_strict_time_is_no_metronome() {
    let mut scene = Scene::new(RATE, 9.0);
    for beat in 0..20 {
        let start_seconds = 0.2 + 0.4 * beat as f32;
        scene.play(Key { pitch: 81.0, start_seconds, held_seconds: 0.08, velocity: 0.8 });
    }
    let separation = Separated::mono(&scene.mix());
    assert_eq!(separation.labels(), [Label::Note(81), Label::Residual]);
}

#[test]
fn steady_noise_that_starts_with_the_file_is_no_drum() {
    let mut random = fastrand::Rng::with_seed(1);
    let noise = Vec::from_iter((0..5 * RATE).map(|_| 0.1 * (random.f32() - 0.5)));
    assert_eq!(Separated::mono(&noise).labels(), [Label::Noise, Label::Residual]);
}
