//! The engine on sounds that its model lacks, and with models that it did not learn.

use serde_json::{Value, json};

use super::signals::*;
use super::*;
use crate::label::Drum;
use crate::model::Model;
use crate::synth::{Key, Scene};

/// A frozen engine with the phrase's model, once its stored components have been changed.
fn frozen_with(change: impl FnOnce(&mut Vec<Value>)) -> Rig {
    let mut stored: Value = serde_json::from_str(&learnt_phrase().model.unwrap().to_json()).unwrap();
    change(stored["components"].as_array_mut().unwrap());
    let (model, rig) =
        (Model::from_json(stored.to_string().as_bytes()).unwrap(), Rig::frozen(MONO, Controls::default()));
    rig.session
        .restore(EngineState { model: Some(Arc::new(model)), ..learnt_phrase() }, &rig.controls.settings);
    rig
}

#[test]
fn drums_are_caught_on_their_first_hits_with_no_model_and_with_a_piano_s() {
    // A snare's shell and wires, and then a hi-hat. The demo's snare is too narrow in spectrum for the
    // built-in template.
    let (mut scene, mut shell) = (Scene::new(RATE, 1.3), [0.0; 2]);
    scene.hit(Drum::Hihat, 0.7);
    let snare = hiss(1.0, 22_050).into_iter().enumerate().map(|(at, noise)| {
        shell = [shell[0] + 0.04 * (noise - shell[0]), shell[1] + 0.02 * (shell[0] - shell[1])];
        (shell[0] - shell[1] + 0.05 * noise) * (-(at as f32) / 3000.0).exp()
    });
    let (mut input, mut decibels) = (scene.mix(), Vec::new());
    input[2000..].iter_mut().zip(snare).for_each(|(sample, snare)| *sample += snare);
    for mut rig in [Rig::new(MONO), Rig::frozen(MONO, Controls::default())] {
        rig.controls.settings.drums_db = -60.0;
        let output = rig.play(&input).split_off(rig.latency());
        let removed = Vec::from_iter(input.iter().zip(output).map(|(input, output)| input - output));
        decibels.extend([0..22_050, 22_050..44_100].map(|hit| match_db(&input[hit.clone()], &removed[hit])));
    }
    // Beside a piano, its keys and its pedal take some of the snare.
    assert!(decibels.iter().zip([12.0, 30.0, 2.0, 30.0]).all(|(&db, least)| db > least), "{decibels:?}");
}

#[test]
fn a_long_confirmed_model_keeps_a_key_whole_whose_template_fits_it_loosely() {
    let mut scene = Scene::new(RATE, 2.0);
    let key = Key { pitch: 64.0, start_seconds: 0.1, held_seconds: 1.5, velocity: 0.8 };
    scene.hold(key, 0.0, |number, _| if number % 2.0 == 0.0 { 2.0 / number } else { 0.6 / number });
    // Models of format 1 have no attack templates, and their trust goes up to 8.
    let [new, confirmed] = [0.0, 8.0].map(|trust| {
        let mut rig = frozen_with(|components| {
            components.retain(|component| component.get("attack").is_none());
            components.iter_mut().for_each(|component| component["trust"] = json!(trust));
        });
        rig.key(E4).mute = true;
        removal_db(&scene, E4, &rig.play(&scene.mix())[rig.latency()..])
    });
    assert!(confirmed > new + 4.0, "{confirmed} dB, from {new}");
}

#[test]
fn a_model_with_as_many_templates_as_a_file_may_have_plays_without_allocating() {
    let mut rig = frozen_with(|components| components.resize(2048, components[0].clone()));
    let input = phrase(RATE).mix();
    assert!(match_db(&input, &rig.play(&input[..20_000])[rig.latency()..]) > 100.0);
}
