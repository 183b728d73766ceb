//! What is learnt from synthetic scenes, and what becomes of it.

use std::ops::RangeInclusive;

use ndarray::Array2;
use proptest::prelude::*;

use super::*;
use crate::dsp::pitch::{key_index, key_midi};
use crate::dsp::{Analyser, Bands, Framing};
use crate::label::{Drum, Label};
use crate::settings::Settings;
use crate::synth::{Key, Scene};

pub(super) const RATE: u32 = 22_050;
const FIXTURE: &[u8] = include_bytes!("../../tests/fixtures/model-1.json");

pub(super) fn bands_at(rate: u32) -> Bands {
    Bands::new(Framing::offline(rate, &Settings::default()))
}

pub(super) fn power_of(samples: &[f32], bands: &Bands) -> Array2<f32> {
    let frames: Vec<&[f32]> = samples.windows(bands.framing().size).step_by(bands.framing().hop).collect();
    let (mut analyser, mut power) =
        (Analyser::new(bands.framing(), 1), Array2::zeros((frames.len(), bands.len())));
    for (frame, mut row) in frames.iter().zip(power.rows_mut()) {
        analyser.analyse_interleaved(frame);
        analyser.power(bands, row.as_slice_mut().unwrap());
    }
    power
}

/// A masker that has heard the first frame of `samples`.
fn masked(model: &Model, bands: &Bands, samples: &[f32]) -> Masker {
    let (settings, mut analyser) = (Settings::default(), Analyser::new(bands.framing(), 1));
    let mut masker = Masker::new(Box::new(LiveDictionary::new(Some(model), bands, &settings)), bands, 1);
    analyser.analyse_interleaved(samples);
    masker.begin(&mut analyser, bands);
    (0..20).for_each(|_| masker.update());
    masker.explain(settings.attacks);
    masker.finish(1.0);
    masker
}

fn refitted(previous: Option<&Model>, samples: &[f32]) -> Model {
    let bands = bands_at(RATE);
    refit(previous, power_of(samples, &bands).view(), &bands, &Settings::default(), &|_| Ok(())).unwrap()
}

/// Each of `chords` in turn, twice over.
pub(super) fn chords(chords: &[&[f32]]) -> Scene {
    let mut scene = Scene::new(RATE, 1.0 + 1.6 * chords.len() as f32);
    for (index, chord) in chords.iter().chain(chords).enumerate() {
        for &pitch in *chord {
            scene.play(Key {
                pitch,
                start_seconds: 0.2 + 0.8 * index as f32,
                held_seconds: 0.6,
                velocity: 0.8,
            });
        }
    }
    scene
}

fn notes<const N: usize>(pitches: [u8; N]) -> [Label; N] {
    pitches.map(Label::Note)
}

pub(super) fn white_noise(length: usize, amplitude: f32) -> impl Iterator<Item = f32> {
    let mut random = fastrand::Rng::with_seed(11);
    (0..length).map(move |_| amplitude * (random.f32() - 0.5))
}

#[test]
fn notes_an_octave_apart_are_two_stems_and_partials_are_none() {
    let scene = chords(&[&[48.0], &[60.0], &[48.0, 60.0], &[67.0], &[48.0, 67.0]]);
    assert_eq!(refitted(None, &scene.mix()).labels(), notes([48, 60, 67]));
}

#[test]
fn a_piano_tuned_flat_keeps_its_note_names() {
    let model = refitted(None, &chords(&[&[59.6], &[63.6], &[66.6], &[59.6, 66.6]]).mix());
    assert_eq!(model.labels(), notes([60, 64, 67]));
    assert!((model.tuning_hz() - 430.0).abs() < 1.5, "{}", model.tuning_hz());
}

#[test]
fn bass_notes_make_no_pedal_stem() {
    assert_eq!(
        refitted(None, &chords(&[&[33.0], &[38.0], &[43.0], &[55.0]]).mix()).labels(),
        notes([33, 38, 43, 55])
    );
}

#[test]
fn the_level_changes_nothing_that_is_found() {
    let mix = Scene::phrase(RATE).mix();
    for gain in [1e-4, 1.0, 32_768.0] {
        let scaled: Vec<f32> = mix.iter().map(|sample| sample * gain).collect();
        assert_eq!(
            refitted(None, &scaled).labels(),
            [&notes([55, 62, 64, 69, 71, 72])[..], &[Label::Pedal]].concat()
        );
    }
}

#[test]
fn hiss_under_the_notes_is_noise_and_not_pedal() {
    let mix = chords(&[&[60.0], &[64.0], &[67.0], &[60.0, 67.0]]).mix();
    let noisy: Vec<f32> =
        mix.iter().zip(white_noise(mix.len(), 0.05)).map(|(note, hiss)| note + hiss).collect();
    assert_eq!(refitted(None, &noisy).labels(), [&notes([60, 64, 67])[..], &[Label::Noise]].concat());
}

#[test]
fn a_rumble_that_never_pauses_is_noise_and_not_pedal() {
    let (mix, mut rumble) = (chords(&[&[60.0], &[64.0], &[67.0], &[60.0, 67.0]]).mix(), [0.0; 2]);
    let noisy = mix.iter().zip(white_noise(mix.len(), 1.0)).map(|(note, white)| {
        rumble = [rumble[0] + 0.02 * (white - rumble[0]), rumble[1] + 0.02 * (rumble[0] - rumble[1])];
        note + rumble[1]
    });
    assert_eq!(
        refitted(None, &noisy.collect::<Vec<_>>()).labels(),
        [&notes([60, 64, 67])[..], &[Label::Noise]].concat()
    );
}

#[test]
fn noise_alone_has_no_notes_or_drums() {
    assert_eq!(
        refitted(None, &white_noise(5 * RATE as usize, 0.3).collect::<Vec<_>>()).labels(),
        [Label::Noise]
    );
}

#[test]
fn a_drum_loop_comes_apart_into_its_drums() {
    let mut scene = Scene::new(RATE, 9.0);
    for (step, drums) in "kh h sh h k kh s h".split(' ').cycle().take(32).enumerate() {
        let notes = [('k', Drum::Kick), ('s', Drum::Snare), ('h', Drum::Hihat)];
        for (_, drum) in notes.into_iter().filter(|(letter, _)| drums.contains(*letter)) {
            scene.hit(drum, 0.2 + 0.26 * step as f32);
        }
    }
    assert_eq!(
        refitted(None, &scene.mix()).labels(),
        [Drum::Kick, Drum::Snare, Drum::Hihat].map(Label::Drum)
    );
}

#[test]
fn a_refit_adds_new_notes_and_keeps_those_that_have_left_the_window() {
    let first = refitted(None, &chords(&[&[60.0], &[64.0]]).mix());
    assert_eq!(refitted(Some(&first), &chords(&[&[64.0], &[70.0]]).mix()).labels(), notes([60, 64, 70]));
}

#[test]
fn the_sound_of_the_room_does_not_replace_the_notes() {
    let mut model = refitted(None, &chords(&[&[60.0], &[64.0]]).mix());
    let room: Vec<f32> = white_noise(4 * RATE as usize, 1e-4).collect();
    for _ in 0..6 {
        model = refitted(Some(&model), &room);
    }
    assert_eq!(model.labels(), notes([60, 64]));
}

#[test]
fn a_live_model_has_a_stem_for_every_key_that_is_played() {
    let pitches: Vec<[f32; 1]> = (50..70).map(|midi| [midi as f32]).collect();
    let scene = chords(&pitches.iter().map(|pitch| &pitch[..]).collect::<Vec<_>>());
    assert_eq!(refitted(None, &scene.mix()).labels(), Vec::from_iter((50..70).map(Label::Note)));
}

#[test]
fn a_refit_follows_a_change_of_tuning() {
    let first = refitted(None, &chords(&[&[60.0], &[64.0]]).mix());
    let model = refitted(Some(&first), &chords(&[&[64.35], &[70.35]]).mix());
    assert!((model.tuning_hz() - 449.0).abs() < 1.5, "{}", model.tuning_hz());
}

#[test]
fn a_model_masks_the_right_note_at_another_rate() {
    let model = refitted(None, &Scene::phrase(RATE).mix());
    let (bands, mut scene) = (bands_at(48_000), Scene::new(48_000, 0.5));
    scene.play(Key { pitch: 64.0, start_seconds: 0.0, held_seconds: 0.5, velocity: 0.8 });
    let masker = masked(&model, &bands, &scene.mix()[6000..]);
    let share =
        ndarray::aview1(&masker.power).dot(&ndarray::aview1(masker.masks.mask(key_index(64).unwrap())));
    assert!(share > 0.9 * masker.power.iter().sum::<f32>());
}

#[test]
fn a_pruned_key_is_left_out_of_the_frame_fit_until_it_is_played() {
    let (model, bands) = (refitted(None, &chords(&[&[60.0], &[64.0]]).mix()), bands_at(RATE));
    let sounding_keys = |pitch: f32| {
        let levels = masked(&model, &bands, &chords(&[&[pitch]]).mix()[6000..]).key_levels().whole;
        Vec::from_iter((0..levels.len()).filter(|&key| levels[key] > 0.0).map(key_midi))
    };
    let (known, new) = (sounding_keys(64.0), sounding_keys(70.0));
    assert!(known.contains(&64) && !known.contains(&70) && known.len() < 12, "{known:?}");
    assert!(new.contains(&70) && new.len() < 20, "{new:?}");
}

#[test]
fn a_stored_model_comes_back_exactly() {
    let model = refitted(None, &Scene::phrase(RATE).mix());
    assert_eq!(Model::from_json(model.to_json().as_bytes()), Ok(model));
}

#[test]
fn a_model_of_format_1_opens_whole() {
    let model = Model::from_json(FIXTURE).unwrap();
    let drums = [Drum::Kick, Drum::Percussion(2)].map(Label::Drum);
    assert_eq!(
        model.labels(),
        [Label::Note(60), Label::Pedal, drums[0], drums[1], Label::Noise, Label::Other(1)]
    );
    let [stored, again] = [FIXTURE, model.to_json().as_bytes()]
        .map(|json| serde_json::from_slice::<serde_json::Value>(json).unwrap());
    assert_eq!(stored, again);
}

#[test]
fn a_model_of_format_2_opens_whole() {
    let fixture = include_bytes!("../../tests/fixtures/model-2.json");
    let (model, first) = (Model::from_json(fixture).unwrap(), Model::from_json(FIXTURE).unwrap());
    assert_eq!((model.labels(), model.components()), (first.labels(), first.components()));
    let [stored, again] = [fixture, model.to_json().as_bytes()]
        .map(|json| serde_json::from_slice::<serde_json::Value>(json).unwrap());
    assert_eq!(stored, again);
}

#[test]
fn a_model_with_an_attack_repeated_is_refused() {
    let mut stored: serde_json::Value =
        serde_json::from_slice(include_bytes!("../../tests/fixtures/model-2.json")).unwrap();
    let components = stored["components"].as_array_mut().unwrap();
    components.push(components[1].clone());
    assert!(Model::from_json(stored.to_string().as_bytes()).unwrap_err().contains("one attack for each key"));
}

#[test]
fn every_template_belongs_to_just_one_kind_of_source() {
    use super::dictionary::{Part, Role};
    let key_parts =
        [Part::Sustain, Part::Attack, Part::Comb, Part::Vibrato].map(|part| Role::new(Label::Note(60), part));
    let drums = [Drum::Kick, Drum::Percussion(3), Drum::Metronome].map(Label::Drum);
    let others = [Label::Hammer, Label::Pedal, Label::Noise, Label::Other(1), Label::Residual]
        .into_iter()
        .chain(drums);
    let floors = [Label::Noise, Label::Residual].map(|label| Role { ceiling: Some(1.0), ..label.into() });
    for role in others
        .map(Role::from)
        .chain(key_parts)
        .chain(floors)
        .chain([Role::new(Label::Other(0), Part::StandIn)])
    {
        assert_eq!(sources::KINDS.iter().filter(|kind| (kind.owns)(&role)).count(), 1, "{role:?}");
    }
}

#[test]
fn a_later_format_is_refused_by_its_number() {
    assert!(Model::from_json(br#"{"unbraid_model": 4, "components": 7}"#).unwrap_err().contains("format 4"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(400)
    })]

    #[test]
    fn a_model_with_one_number_changed_opens_just_when_that_is_in_range(
        (pointer, valid, cause) in proptest::sample::select(&RANGES[..]),
        value in prop_oneof![-2.0..2.0_f32, -400.0..1200.0_f32, (-30.0..30.0_f32).prop_map(|decade| 10_f32.powf(decade))],
    ) {
        let mut stored: serde_json::Value = serde_json::from_slice(FIXTURE).unwrap();
        *stored.pointer_mut(pointer).unwrap() = value.into();
        match Model::from_json(stored.to_string().as_bytes()) {
            Ok(model) => {
                prop_assert!(valid.contains(&value), "{pointer} = {value} was accepted");
                prop_assert_eq!(model.labels().len(), 6);
                prop_assert!(masks_sum_to_one(&model));
            }
            Err(refusal) => prop_assert!(!valid.contains(&value) && refusal.contains(cause), "{pointer} = {value}: {refusal}"),
        }
    }

    #[test]
    fn a_model_with_damaged_text_is_refused_with_a_cause_or_gives_sound_masks(at in 0..FIXTURE.len(), patch in "[-0-9e.,\\]]{1,3}") {
        let mut json = FIXTURE.to_vec();
        json.splice(at..=at, patch.bytes());
        let is_json = serde_json::from_slice::<serde_json::Value>(&json).is_ok();
        match Model::from_json(&json) {
            Ok(model) => prop_assert!(is_json && masks_sum_to_one(&model)),
            Err(refusal) => {
                let causes = ["not an Unbraid model: ", "a damaged model: ", "a model of format "];
                prop_assert!(causes.iter().any(|cause| refusal.starts_with(cause)), "{refusal}");
            }
        }
    }
}

/// Numbers in the fixture, the range that each may have, and what its refusal says.
static RANGES: [(&str, RangeInclusive<f32>, &str); 7] = [
    ("/exponent", 0.1..=1.0, "an exponent"),
    ("/tuning_semitones", -12.0..=12.0, "a tuning"),
    ("/band_edges_hz/2", 200.0..=1000.0, "rising band edges"),
    ("/components/0/evidence", 0.0..=1e15, "finite levels"),
    ("/components/2/trust", 0.0..=1e15, "finite levels"),
    ("/components/5/ceiling", 0.0..=1e15, "finite levels"),
    ("/components/0/template/3", 0.0..=0.01, "templates that sum to one"),
];

fn masks_sum_to_one(model: &Model) -> bool {
    let bands = Bands::new(Framing::of_size(8000, 64));
    let masker = masked(model, &bands, &white_noise(64, 1.0).collect::<Vec<_>>());
    let total: f32 = masker.masks.sounding().flat_map(|(_, mask)| mask).sum();
    (total / bands.len() as f32 - 1.0).abs() < 1e-4
}
