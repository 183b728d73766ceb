//! Each kind of source on synthetic scenes: the evidence that keeps or prunes it, and its constraint in time.

use ndarray::{Array1, s};

use super::*;
use crate::airls::Threads;
use crate::label::{Drum, Voice};
use crate::model::dictionary::soloist::{pitch_of, step_of};
use crate::model::dictionary::{ADDITIVE_EXPONENT, Model, Part};
use crate::model::fit::{Fit, Timing};
use crate::model::learn::SectionFit;
use crate::model::learner::Learner;
use crate::model::notes::{Line, NoteEvent};
use crate::model::observe::Observation;
use crate::model::prune::{prune, prune_with_soloist};
use crate::model::tests::{RATE, bands_at, chords, power_of, white_noise};
use crate::settings::Settings;
use crate::synth::{Key, Scene};

/// Gives `work` the observation of some `samples`, in which the user has `named` some keys.
pub fn observed<T>(samples: &[f32], named: &[u8], work: impl FnOnce(Observation) -> T) -> T {
    let (bands, settings) = (bands_at(RATE), Settings::default());
    let learner = Learner {
        bands: &bands,
        settings: &settings,
        frame_seconds: bands.framing().hop_seconds(),
        named,
        expects_soloist: false,
        part: &[],
        is_live: false,
        keeps_fit: false,
        threads: Threads::Caller,
        progress: &|_| Ok(()),
    };
    let power = power_of(samples, &bands);
    work(Observation::new(power.view(), &[], 0..power.nrows(), 0.0, learner))
}

/// Eight seconds of a kick, a snare and a hi-hat.
pub fn beat() -> Vec<f32> {
    let mut scene = Scene::new(RATE, 8.0);
    for step in 0..28 {
        scene.hit([Drum::Kick, Drum::Hihat, Drum::Snare, Drum::Hihat][step % 4], 0.2 + 0.26 * step as f32);
    }
    scene.mix()
}

pub fn speech() -> Vec<f32> {
    let mut scene = Scene::new(RATE, 8.0);
    scene.speak(0.2, 7.5);
    scene.mix()
}

fn triads() -> Scene {
    chords(&[&[60.0], &[64.0], &[67.0], &[60.0, 67.0]])
}

fn pruned(samples: &[f32]) -> Fit {
    observed(samples, &[], |observation| prune(&observation, Start::BuiltIn).unwrap().fit)
}

fn has(fit: &Fit, family: Family) -> bool {
    !fit.dictionary.family(family).is_empty()
}

fn keys(fit: &Fit) -> Vec<u8> {
    let groups = fit.dictionary.groups().into_iter();
    groups.filter_map(|rows| fit.dictionary.roles[rows.start].label.midi()).collect()
}

fn frame_at(seconds: f32) -> usize {
    (seconds / bands_at(RATE).framing().hop_seconds()) as usize
}

/// The note-event fit's layers for some `notes` under a `model`, if the sound is pitched only until `unpitched_seconds`.
fn laid_out(
    model: impl Fn(&Observation) -> Model,
    notes: &[NoteEvent],
    unpitched_seconds: f32,
) -> Vec<Layer> {
    observed(&triads().mix(), &[], |observation| {
        let (model, bands) = (model(&observation), observation.learner.bands);
        let pitched = 0.0..unpitched_seconds;
        let scope = Scope {
            model: &model,
            bands,
            voices: &Vec::from_iter(model.labels().iter().map(|&label| Voice::from(label))),
            hands: &[],
            notes: Some(notes),
            line: &Line::default(),
            noises: None,
            pitched_only: std::slice::from_ref(&pitched),
        };
        layers(&scope, &observation.learner.compress(observation.power, ADDITIVE_EXPONENT))
    })
}

fn middle_c(observation: &Observation) -> Model {
    observation.learner.nothing().with_keys(&[60], observation.learner.bands)
}

fn is_open(layer: &Layer, seconds: f32) -> bool {
    layer.levels.row(frame_at(seconds)).sum() > 0.0
}

#[test]
fn a_struck_key_needs_an_onset_and_tonal_sound() {
    assert_eq!(keys(&pruned(&triads().mix())), [60, 64, 67]);
    for samples in [speech(), beat()] {
        let fit = pruned(&samples);
        let share = fit.level(fit.dictionary.family(Family::Keys)).sum() / fit.activations.sum();
        assert!(share < 0.03, "{:?} have {share}", keys(&fit));
    }
}

#[test]
fn naming_a_key_is_evidence_that_keeps_a_note_too_soft_to_be_found() {
    let mut scene = triads();
    scene.play(Key { pitch: 75.0, start_seconds: 1.9, held_seconds: 0.5, velocity: 0.1 });
    let is_kept = |named: &[u8]| {
        observed(&scene.mix(), named, |observation| {
            keys(&prune(&observation, Start::BuiltIn).unwrap().fit).contains(&75)
        })
    };
    assert_eq!([is_kept(&[]), is_kept(&[75])], [false, true]);
}

#[test]
fn a_struck_key_is_silent_until_its_onset_and_may_rise_again_only_at_the_next() {
    let notes = [1.0, 3.0].map(|seconds| NoteEvent::supplied(60, seconds, 80));
    let [key] = &laid_out(middle_c, &notes, 9.0)[..] else { panic!("one key has one layer") };
    assert!(key.timing == Timing::Decaying && !is_open(key, 0.9) && is_open(key, 1.05) && is_open(key, 6.0));
    let decays = |seconds: f32| key.decays.iter().position(|decay| decay.contains(&frame_at(seconds)));
    assert_eq!([1.01, 1.2, 2.9, 3.02, 3.2].map(decays), [None, Some(0), Some(0), None, Some(1)]);
}

#[test]
fn the_combs_tell_held_notes_from_struck_ones() {
    let mut bowed = Scene::new(RATE, 7.0);
    for (step, pitch) in [60.0, 64.0, 67.0, 62.0, 65.0, 69.0].into_iter().enumerate() {
        let key = Key { pitch, start_seconds: 0.2 + step as f32, held_seconds: 0.9, velocity: 0.8 };
        bowed.hold(key, 10.0, |number, _| 1.0 / number);
    }
    let [bowed, struck] = [bowed, triads()].map(|scene| {
        observed(&scene.mix(), &[], |observation| {
            let notes = observation.notes(&prune(&observation, Start::BuiltIn).unwrap().fit);
            Array1::from_iter(notes.iter().filter(|note| note.is_clear()).map(|note| note.held))
                .mean()
                .unwrap()
        })
    });
    assert!(bowed > 0.8 && struck < 0.1, "{bowed} {struck}");
}

#[test]
fn a_held_note_is_free_until_it_ends_and_silent_after() {
    let note = NoteEvent { end_seconds: 2.0, held: 1.0, ..NoteEvent::supplied(60, 1.0, 80) };
    let layers = laid_out(middle_c, &[note], 9.0);
    let combs = layers.iter().find(|layer| layer.timbre.is_some()).unwrap();
    assert!(combs.timing == Timing::Free && combs.decays.is_empty());
    assert_eq!([0.9, 1.1, 1.9, 2.1].map(|seconds| is_open(combs, seconds)), [false, true, true, false]);
}

#[test]
fn a_soloist_is_found_beside_a_piano_and_sounds_only_on_its_line() {
    let [piano, violin] = Scene::duo(RATE, 30.0).map(|scene| scene.mix());
    observed(&piano, &[], |mut observation| {
        observation.learner.expects_soloist = true;
        assert!(!has(&prune_with_soloist(&mut observation, Start::BuiltIn).unwrap().fit, Family::Soloist));
    });
    observed(&Vec::from_iter(piano.iter().zip(violin).map(|(a, b)| a + b)), &[], |mut observation| {
        let fit = prune_with_soloist(&mut observation, Start::BuiltIn).unwrap().fit;
        let (line, rows) = (&observation.solo.as_ref().unwrap().line, fit.dictionary.family(Family::Soloist));
        let lowest = line.0.iter().map(|point| step_of(point.pitch)).min().unwrap() - 2;
        assert!(
            fit.level(rows.clone()).iter().filter(|&&level| level > 0.0).count()
                > fit.activations.nrows() / 2
        );
        for ((frame, comb), _) in
            fit.activations.slice(s![.., rows]).indexed_iter().filter(|(_, h)| **h > 0.0)
        {
            let seconds = frame as f32 * observation.spectrogram.frame_seconds;
            let recent = line.during(seconds - 0.6..seconds + 0.1);
            assert!(
                recent.iter().any(|point| (point.pitch - pitch_of((lowest + comb) as f32)).abs() < 0.5),
                "{seconds}"
            );
        }
    });
}

#[test]
fn the_pedal_needs_a_rumble_that_outlasts_an_attack_and_notes_beside_it() {
    let (mut pedalled, mut alone) = (triads(), Scene::new(RATE, 7.0));
    for seconds in [0.7, 2.3, 3.9, 5.5] {
        pedalled.pedal(seconds);
        alone.pedal(seconds);
    }
    let bass = chords(&[&[33.0], &[38.0], &[43.0], &[55.0]]);
    assert_eq!(
        [pedalled, bass, alone].map(|scene| has(&pruned(&scene.mix()), Family::Pedal)),
        [true, false, false]
    );
}

#[test]
fn a_metronome_needs_a_strict_pulse_and_sounds_only_on_it() {
    let with_beeps = |times: &[f32]| {
        let mut mix = triads().mix();
        for start in times.iter().map(|seconds| (seconds * RATE as f32) as usize) {
            let beep =
                |at: usize| 0.2 * (0.43 * at as f32).sin() * (std::f32::consts::PI * at as f32 / 500.0).sin();
            (0..500).for_each(|at| mix[start + at] += beep(at));
        }
        pruned(&mix)
    };
    assert!(!has(&with_beeps(&[0.4, 0.75, 1.6, 2.1, 3.3, 3.58, 4.3, 5.85, 6.5]), Family::Metronome));
    let times = Vec::from_iter((0..12).map(|beat| 0.45 + 0.55 * beat as f32));
    let fit = with_beeps(&times);
    let level = fit.level(fit.dictionary.family(Family::Metronome));
    let near = |seconds: f32| level.slice(s![frame_at(seconds - 0.1)..frame_at(seconds + 0.05)]).sum();
    assert!(times[..11].iter().all(|&seconds| near(seconds) > 0.0 && near(seconds + 0.27) == 0.0), "{level}");
}

#[test]
fn stand_ins_survive_for_speech_and_drums_and_not_for_a_piano() {
    let has_stand_ins =
        |samples: Vec<f32>| pruned(&samples).dictionary.roles.iter().any(|role| role.part == Part::StandIn);
    assert_eq!([speech(), beat(), triads().mix()].map(has_stand_ins), [true, true, false]);
}

#[test]
fn drums_and_free_columns_are_silent_where_pruning_heard_only_pitched_sound() {
    for (label, timing) in [(Label::Drum(Drum::Snare), Timing::Brief), (Label::Other(1), Timing::Lasting)] {
        let model = |observation: &Observation| {
            let template = Array1::ones(observation.learner.bands.len());
            observation.learner.nothing().with_components(vec![Component::new(label.into(), template, 1.0)])
        };
        let [layer] = &laid_out(model, &[], 4.0)[..] else { panic!("one template has one layer") };
        assert!(layer.timing == timing && !is_open(layer, 3.9) && is_open(layer, 4.1), "{label}");
    }
}

#[test]
fn the_room_has_the_level_of_the_steady_noise_and_never_more() {
    let mix = triads().mix();
    let hiss = Vec::from_iter(white_noise(mix.len(), 0.02));
    let level = observed(&hiss, &[], |observation| observation.spectrogram.sums.mean().unwrap());
    let fit = pruned(&Vec::from_iter(mix.iter().zip(hiss).map(|(a, b)| a + b)));
    let row = fit.dictionary.family(Family::Room).start;
    let ceiling = fit.dictionary.roles[row].ceiling.unwrap();
    assert!((0.7..1.3).contains(&(ceiling / level)), "{ceiling} for {level}");
    assert!(fit.activations.column(row).iter().all(|&h| h <= ceiling));
}

#[test]
fn outliers_are_never_pruned_and_get_no_stem() {
    assert!(has(&pruned(&triads().mix()), Family::Outliers));
    let model =
        observed(&triads().mix(), &[], |mut observation| SectionFit::new(&mut observation).unwrap().model);
    assert!(model.components.iter().all(|component| component.role.family() != Family::Outliers));
}
