//! Notes that are bowed or blown: they start softly, swell, and waver.

use super::pieces::mean_sdr_db;
use super::*;

const LOWER: [u8; 6] = [55, 57, 53, 55, 52, 57];
const UPPER: [u8; 6] = [71, 65, 69, 72, 68, 66];

fn sawtooth(number: f32, _hz: f32) -> f32 {
    1.0 / number
}

fn key(midi: u8, index: usize) -> Key {
    Key { pitch: f32::from(midi), start_seconds: 0.3 + 1.5 * index as f32, held_seconds: 1.4, velocity: 0.8 }
}

fn duet(cents: f32) -> Scene {
    let mut scene = Scene::new(RATE, 10.0);
    for voice in [LOWER, UPPER] {
        voice.into_iter().enumerate().for_each(|(index, midi)| scene.hold(key(midi, index), cents, sawtooth));
    }
    scene
}

#[test]
fn held_notes_get_a_stem_each_and_a_swell_is_no_new_note() {
    for cents in [0.0, 15.0, 30.0] {
        let scene = duet(cents);
        let separation = Separated::mono(&scene.mix());
        let db = mean_sdr_db(&scene, |label| separation.stem(label).to_vec());
        assert_eq!(separation.pitches(), [52, 53, 55, 57, 65, 66, 68, 69, 71, 72], "{cents} cents");
        assert_eq!(separation.clear_notes().len(), LOWER.len() + UPPER.len(), "{cents} cents");
        assert!(db > 12.0, "{cents} cents: {db} dB");
    }
}

#[test]
fn pruning_tells_held_notes_from_struck_ones() {
    let held = |scene: Scene| {
        Vec::from_iter(
            learn(&scene.mix(), 1, &Settings::default()).performance.notes.iter().map(|note| note.held),
        )
    };
    let (bowed, struck) = (held(duet(15.0)), held(Scene::waltz(RATE)));
    assert!(bowed.iter().all(|&held| held > 0.5), "{bowed:?}");
    assert!(struck.iter().all(|&held| held < 0.4), "{struck:?}");
}

#[test]
fn in_a_duo_each_note_is_struck_or_held_as_its_own_source_plays_it() {
    let mut scene = Scene::new(RATE, 10.0);
    for (index, (bass, tune)) in LOWER.into_iter().zip(UPPER).enumerate() {
        scene.play(key(bass, index));
        scene.hold(key(tune, index), 20.0, sawtooth);
    }
    let notes = Separated::mono(&scene.mix()).clear_notes();
    let (upper, lower): (Vec<_>, Vec<NoteEvent>) = notes.iter().partition(|note| note.key > 60);
    assert!(upper.len() >= UPPER.len() && upper.iter().all(|note| note.held > 0.5), "{upper:?}");
    assert!(lower.len() >= LOWER.len() && lower.iter().all(|note| !note.may_be_held()), "{lower:?}");
}

#[test]
fn four_octaves_of_wide_vibrato_keep_every_key_in_a_model_that_opens_again() {
    let (mut scene, keys) = (Scene::new(RATE, 73.0), Vec::from_iter(42..90));
    (0..48).for_each(|index| scene.hold(key(keys[index * 19 % 48], index), 70.0, sawtooth));
    let model = learn(&scene.mix(), 1, &Settings::default()).model;
    assert!(keys.iter().all(|&key| model.labels().contains(&Label::Note(key))), "{:?}", model.labels());
    let json = model.to_json();
    assert!(Model::from_json(json.as_bytes()) == Ok(model));
}

#[test]
fn players_in_octaves_come_apart_better_for_a_timbre_each() {
    let bright = |number: f32, hz: f32| (hz / 1200.0).min(1.0).powi(2) / number.sqrt();
    let dull = |number: f32, hz: f32| (400.0 / hz).min(1.0).powi(2) / number;
    let (mut scene, mut keys) = (Scene::new(RATE, 10.0), [Vec::new(), Vec::new()]);
    // Each is heard alone on two keys, and then every partial of the upper one is the lower one's too.
    let lines: [&[(usize, u8)]; 2] =
        [&[(0, 45), (1, 53), (4, 48), (5, 50)], &[(2, 59), (3, 64), (4, 60), (5, 62)]];
    for (track, line) in lines.into_iter().enumerate() {
        for &(index, midi) in line {
            scene.hold(key(midi, index), 5.0, [bright, dull][track]);
            keys[track].push(key(midi, index));
        }
    }
    let mix = scene.mix();
    scene.sources.retain(|(label, _)| matches!(label, Label::Note(48 | 50 | 60 | 62)));
    let [lower, upper] = keys.clone();
    let [apart, together] =
        [vec![("Cello", lower), ("Horn", upper)], vec![("Both", keys.concat())]].map(|tracks| {
            let mut analysis = told(&mix, &tracks);
            analysis.performance.notes.iter_mut().for_each(|note| note.held = 1.0);
            let separation = Separated::from(unheld(analysis, &mix), &mix);
            mean_sdr_db(&scene, |label| separation.stem(label).to_vec())
        });
    assert!(apart > together + 0.3, "{apart} dB, from {together}");
}

#[test]
fn a_vibrato_that_reaches_the_next_keys_is_one_note_on_its_own_key() {
    for cents in [45.0, 60.0, 80.0, 100.0] {
        let mut scene = Scene::new(RATE, 10.0);
        UPPER.into_iter().enumerate().for_each(|(index, midi)| scene.hold(key(midi, index), cents, sawtooth));
        let separation = Separated::mono(&scene.mix());
        let db = mean_sdr_db(&scene, |label| separation.stem(label).to_vec());
        let sung = Vec::from_iter(separation.clear_notes().iter().map(|note| note.key));
        assert_eq!(sung, UPPER, "{cents} cents");
        assert!(db > 12.0, "{cents} cents: {db} dB");
    }
}

#[test]
fn two_players_a_semitone_apart_keep_their_keys() {
    let mut scene = Scene::new(RATE, 5.0);
    for (index, midi) in [69, 64, 72].into_iter().enumerate() {
        [midi, midi + 1].into_iter().for_each(|midi| scene.hold(key(midi, index), 15.0, sawtooth));
    }
    assert_eq!(Separated::mono(&scene.mix()).pitches(), [64, 65, 69, 70, 72, 73]);
}
