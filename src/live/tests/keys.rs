//! The 88 keys: their faders, MIDI in and out, and where they are in stereo.

use super::signals::*;
use super::*;
use crate::synth::{Burst, Key, Scene};

const STEREO: Format = Format { channels: 2, ..MONO };

#[test]
fn keys_that_are_down_before_playback_are_down_from_their_first_note_to_the_end() {
    let scene = Scene::waltz(RATE);
    let keys: Vec<_> = scene.sources.iter().filter(|(label, _)| label.midi().is_some()).collect();
    let mut rig = Rig::new(Format { extra_outputs: keys.len(), ..MONO });
    keys.iter().zip(1..).for_each(|((label, _), output)| rig.key(*label).output = output);
    rig.controls.strips.iter_mut().for_each(|strip| strip.output = 0);
    let outputs = rig.play_in_blocks(&scene.mix(), || 512);
    let (mut first_db, mut whole_db) = (0.0, 0.0);
    for ((_, truth), output) in keys.iter().zip(&outputs[1..]) {
        let onset = truth.iter().position(|&sample| sample != 0.0).unwrap();
        first_db += match_db(&truth[onset..][..10_000], &output[onset + 4096..]) / keys.len() as f32;
        whole_db += match_db(truth, &output[4096..]) / keys.len() as f32;
    }
    assert!(keys.len() > SLOTS && first_db > 9.0 && whole_db > 9.0, "{first_db} and {whole_db} dB");
}

#[test]
fn a_key_that_was_pruned_is_caught_on_its_first_note() {
    for midi in [36, 45, 48, 57, 67, 76, 84, 93] {
        let (scene, mut rig) = (chords(RATE, &[&[55, midi]]), Rig::frozen(MONO, Controls::default()));
        rig.key(Label::Note(midi)).mute = true;
        let db = removal_db(&scene, Label::Note(midi), &rig.play(&scene.mix())[4096..]);
        assert!(db > 5.0, "key {midi}: {db} dB");
    }
}

#[test]
fn turning_the_pedal_down_leaves_a_hall_s_rumble_even_after_silence() {
    let (mut rig, mut scene) = (Rig::new(MONO), Scene::new(RATE, 4.0));
    scene.burst(Label::Noise, 0.5, Burst { low_hz: 25.0, high_hz: 150.0, decay_seconds: 1e4, rms: 0.002 });
    rig.controls.settings.pedal_db = -60.0;
    let (mix, energy) = (scene.mix(), crate::dsp::kernels::energy);
    let left = energy(&rig.play(&mix)[2 * RATE as usize..]) / energy(&mix[2 * RATE as usize..]);
    assert!(left > 0.25, "{left}");
}

#[test]
fn the_pedal_is_separated_before_anything_has_been_learnt() {
    let (mut scene, mut rig) = (chords(RATE, &[&[64]]), Rig::new(MONO));
    scene.pedal(0.05);
    rig.controls.settings.pedal_db = -60.0;
    let db = removal_db(&scene, Label::Pedal, &rig.play(&scene.mix())[4096..]);
    assert!(db > 4.0, "{db} dB");
}

#[test]
fn keys_that_share_partials_are_separated_better_when_they_are_in_different_places() {
    let scene = chords(RATE, &[&[48], &[60], &[48], &[60], &[48, 60], &[48, 60]]);
    let [low, high] = [0, 1].map(|source| &scene.sources[source].1);
    let removal_db = |low_on_the_left: f32| {
        let left = low.iter().zip(high).map(|(low, high)| low_on_the_left * low + high).collect();
        let mut rig = Rig::new(STEREO);
        rig.key(Label::Note(60)).mute = true;
        match_db(&low[88_200..], &rig.play_channels(vec![left, scene.mix()], || 512)[0][88_200 + 4096..])
    };
    assert!(removal_db(0.2) > removal_db(1.0) + 3.0, "{} and {} dB", removal_db(0.2), removal_db(1.0));
}

#[test]
fn a_held_key_mutes_or_solos_only_the_note_that_it_covers() {
    let scene = chords(RATE, &[&[55, 64], &[55, 64], &[55, 64]]);
    let (input, [g3, e4]) = (scene.mix(), [0, 1].map(|source| &scene.sources[source].1));
    for (action, left) in [(HeldAction::Mute, g3), (HeldAction::Solo, e4), (HeldAction::Nothing, &input)] {
        let mut rig = Rig::frozen(MONO, Controls { held_action: action, ..Controls::default() });
        let mut output = rig.play(&input[..22_050]);
        rig.engine.hold(64, true);
        output.extend(rig.play(&input[22_050..39_690]));
        rig.engine.hold(64, false);
        output.extend(rig.play(&input[39_690..]));
        assert!(match_db(&left[22_050..39_690], &output[22_050 + 4096..]) > 10.0, "{action:?}");
        for untouched in [0..17_000, 45_000..60_000] {
            assert!(
                match_db(&input[untouched.clone()], &output[untouched.start + 4096..]) > 100.0,
                "{action:?}"
            );
        }
    }
}

#[test]
fn the_notes_heard_are_sent_in_time_with_the_audio_at_any_block_size() {
    let (mut scene, played) =
        (Scene::new(RATE, 3.0), [(55, 0.2, 0.9), (64, 0.7, 0.4), (64, 1.3, 0.9), (81, 1.9, 0.8)]);
    for (midi, start_seconds, velocity) in played {
        scene.play(Key { pitch: f32::from(midi), start_seconds, held_seconds: 0.35, velocity });
    }
    let [notes, again] = [37, 4096].map(|block| {
        let mut rig = Rig::frozen(MONO, Controls::default());
        rig.play_in_blocks(&scene.mix(), || block);
        rig.notes
    });
    assert_eq!(notes, again);
    assert_eq!(notes.len(), 2 * played.len(), "{notes:?}");
    for (&[(start, on), (end, off)], (midi, seconds, _)) in notes.as_chunks().0.iter().zip(played) {
        let [start, end] = [start, end].map(|sample| (sample - 4096) as f32 / RATE as f32 - seconds);
        assert!([on.midi, off.midi] == [midi; 2] && off.velocity == 0.0);
        assert!(start.abs() < 0.03 && (end - 0.35).abs() < 0.1, "{midi}: from {start} to {end} s");
    }
    assert!(notes[2].1.velocity < notes[4].1.velocity);
}

#[test]
fn no_note_is_left_hanging() {
    let endings: [fn(&mut Rig); 3] = [
        Rig::reset,
        |rig| rig.controls.settings.mode = crate::settings::Mode::Repair,
        |rig| rig.controls.settings.low_latency = true,
    ];
    for (index, ending) in endings.into_iter().enumerate() {
        let mut rig = Rig::new(MONO);
        rig.play(&phrase(RATE).mix()[..12_000]);
        assert!(matches!(rig.notes[..], [(_, Note { midi: 55, velocity: 0.1.. })]));
        ending(&mut rig);
        rig.play(&[0.0; 40_000]);
        assert!(
            matches!(rig.notes[..], [(_, Note { midi: 55, velocity: 0.0 })]),
            "ending {index}: {:?}",
            rig.notes
        );
    }
}

#[test]
fn a_held_note_is_muted_by_its_key_and_sent_as_one_note() {
    let (mut scene, played) = (Scene::new(RATE, 9.0), [62, 69, 65, 62, 69, 65]);
    for (index, midi) in played.into_iter().enumerate() {
        let start_seconds = 0.3 + 1.4 * index as f32;
        let key = Key { pitch: f32::from(midi), start_seconds, held_seconds: 1.2, velocity: 0.8 };
        scene.hold(key, 15.0, |number, _| 1.0 / number);
    }
    let mut rig = Rig::new(MONO);
    rig.key(Label::Note(69)).mute = true;
    let db = removal_db(&scene, Label::Note(69), &rig.play(&scene.mix())[4096..]);
    assert!(db > 10.0, "{db} dB");
    let sent = rig.notes.iter().filter(|(_, note)| note.velocity > 0.0).map(|(_, note)| note.midi);
    assert_eq!(Vec::from_iter(sent), played);
}
