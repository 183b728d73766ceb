//! The plugin in a CLAP host.

mod host;

use nice_plug::prelude::Params;
use serde_json::{Value, json};

use self::host::{Host, MULTI, PLAIN};
use super::params::UnbraidParams;
use super::state::Instance;
use crate::label::Label;
use crate::live::Slots;
use crate::live::tests::signals::*;
use crate::settings::Settings;

/// Saved by version 0.1.0: the phrase learnt and frozen, E4 muted, and hiss as the noise profile.
const STATE_FORMAT_1: &str = include_str!("../../../tests/plugin/state-1.json");

/// CLAP state is JSON after its length in eight bytes.
fn saved(host: &mut Host) -> Value {
    serde_json::from_slice(&host.save()[8..]).unwrap()
}

fn framed(json: &str) -> Vec<u8> {
    [&(json.len() as u64).to_le_bytes(), json.as_bytes()].concat()
}

fn slot_of(host: &mut Host, label: Label) -> usize {
    let slots: Slots = serde_json::from_str(saved(host)["fields"]["slots"].as_str().unwrap()).unwrap();
    slots.find(label).expect("the stem has a slot")
}

/// A host whose plugin has heard the phrase, is frozen, and mutes E4.
fn muting_e4() -> Host {
    let mut host = Host::new(PLAIN, RATE);
    host.play(&phrase(RATE).mix());
    let slot = slot_of(&mut host, E4);
    host.set(&format!("Slot {} Mute", slot + 1), "On");
    host.set("Freeze", "On");
    host.play(&[0.0; 20_000]);
    host
}

#[test]
fn default_parameters_are_the_default_settings() {
    assert_eq!(UnbraidParams::default().settings(), Settings::default());
}

#[test]
fn every_parameter_keeps_its_id_and_is_in_the_manual() {
    let fixture: Value = serde_json::from_str(STATE_FORMAT_1).unwrap();
    let ids: Vec<String> = Instance::new(true).param_map().into_iter().map(|(id, ..)| id).collect();
    assert!(fixture["params"].as_object().unwrap().keys().all(|id| ids.contains(id)));
    for id in ids {
        let pattern = id.trim_end_matches(char::is_numeric);
        let listed = if pattern == id { format!("`{id}`") } else { format!("`{pattern}N`") };
        assert!(include_str!("../../../docs/plugin.md").contains(&listed), "{listed}");
    }
}

#[test]
fn at_its_defaults_it_returns_its_input_with_the_latency_that_it_reports() {
    let (input, mut host) = (phrase(48_000).mix(), Host::new(PLAIN, 48_000));
    assert_eq!(host.latency(), 4096);
    assert!(match_db(&input, &host.play(&input)) > 100.0);
    host.set("Low Latency", "On");
    host.play(&input);
    assert_eq!(host.latency(), 1056);
    assert!(match_db(&input, &host.play(&input)) > 100.0);
}

#[test]
fn muting_a_stem_removes_that_note_also_after_the_transport_stops() {
    let (scene, mut host) = (phrase(RATE), muting_e4());
    host.stop_and_start();
    assert!(removal_db(&scene, E4, &host.play(&scene.mix())) > 8.0);
}

#[test]
fn multi_spreads_the_stems_over_outputs_that_sum_to_the_input() {
    let (scene, mut host) = (phrase(RATE), Host::new(MULTI, RATE));
    host.play(&scene.mix());
    let outputs = host.play_all(&scene.mix());
    assert!(match_db(&scene.mix(), &sum(&outputs)) > 100.0);
    for (label, source) in &scene.sources {
        assert!(match_db(source, &outputs[1 + slot_of(&mut host, *label) % 8]) > 8.0, "{label}");
    }
}

#[test]
fn saved_state_sounds_from_the_first_block_at_another_rate_and_window() {
    let mut first = muting_e4();
    first.set("Window", "46");
    first.play(&[0.0]);
    let (scene, mut second) = (chords(96_000, &[&[55, 64]]), Host::new(PLAIN, 96_000));
    assert!(second.load(&first.save()));
    assert!(removal_db(&scene, E4, &second.play(&scene.mix())) > 8.0);
    assert_eq!((second.latency(), saved(&mut second)), (4096, saved(&mut first)));
}

#[test]
fn state_of_format_1_still_loads() {
    let (scene, mut host) = (phrase(RATE), Host::new(PLAIN, RATE));
    assert!(host.load(&framed(STATE_FORMAT_1)));
    assert!(removal_db(&scene, E4, &host.play(&scene.mix())) > 8.0);
    assert!(saved(&mut host)["fields"]["noise"].is_string());
}

#[test]
fn a_state_saved_with_relearn_on_keeps_its_model() {
    let (scene, mut host) = (phrase(RATE), Host::new(PLAIN, RATE));
    let mut state = saved(&mut muting_e4());
    state["params"]["relearn"] = json!({"bool": true});
    host.play(&[0.0; 512]);
    assert!(host.load(&framed(&state.to_string())));
    assert!(removal_db(&scene, E4, &host.play(&scene.mix())) > 8.0);
}

#[test]
fn damaged_state_changes_nothing() {
    let mut host = muting_e4();
    let good = saved(&mut host);
    let model = good["fields"]["model"].as_str().unwrap();
    let damages = [
        ("fields", "model", json!(model[..model.len() / 2])),
        ("fields", "format", json!("2")),
        ("fields", "slots", json!("[null]")),
        ("fields", "noise", json!("[-1]")),
        ("params", "output", json!({"f32": 1e30})),
        ("params", "window", json!({"i32": -5})),
        ("params", "mode", json!({"i32": 3})),
    ];
    for (part, key, value) in damages {
        let mut state = good.clone();
        (state[part][key], state["params"]["notes"]) = (value, json!({"f32": -6.0}));
        host.load(&framed(&state.to_string()));
        assert!(saved(&mut host) == good, "{key}");
    }
    assert!(!host.load(&framed("{\"params\": ")) && !host.load(&[0xff; 64]));
    let scene = phrase(RATE);
    assert!(removal_db(&scene, E4, &host.play(&scene.mix())) > 8.0);
}

#[test]
fn denoise_lowers_hiss_and_its_learnt_profile_is_saved() {
    let clean = phrase(RATE).mix();
    let noisy = sum(&[hiss(0.03, clean.len()), clean.clone()]);
    let gain_db = |host: &mut Host| match_db(&clean, &host.play(&noisy)) - match_db(&clean, &noisy);
    let mut host = Host::new(PLAIN, RATE);
    host.set("Mode", "Denoise");
    assert!(gain_db(&mut host) > 3.0);
    assert!(saved(&mut host)["fields"]["noise"].is_null());

    host.stop_and_start();
    host.set("Learn Noise", "On");
    host.play(&hiss(0.03, RATE as usize));
    host.set("Learn Noise", "Off");
    host.play(&[0.0; 512]);
    let mut reopened = Host::new(PLAIN, RATE);
    assert!(reopened.load(&host.save()));
    assert!(gain_db(&mut reopened) > 6.0);
    let state = saved(&mut reopened);
    assert!(
        state["fields"]["noise"].is_string()
            && state["fields"]["noise"] == saved(&mut host)["fields"]["noise"]
    );
}

#[test]
fn repair_fills_a_dropout_of_40_ms_and_touches_nothing_else() {
    let (clean, gap) = (phrase(RATE).mix(), 73_000..73_000 + 1764);
    let (mut damaged, mut host) = (clean.clone(), Host::new(PLAIN, RATE));
    damaged[gap.clone()].fill(0.0);
    host.set("Mode", "Repair");
    let output = host.play(&damaged);
    assert!(match_db(&clean[gap.clone()], &output[gap.clone()]) > 10.0);
    assert!(output[..gap.start] == clean[..gap.start] && clean[gap.end..].starts_with(&output[gap.end..]));
}

#[test]
fn repair_replaces_a_squeak_in_the_band_that_is_treated_as_missing() {
    let (clean, mut host) = (phrase(RATE).mix().repeat(2), Host::new(PLAIN, RATE));
    let (before, after) = clean.split_at(clean.len() / 2 + 70_000);
    let squeak = sine(1500.0, 0.2);
    let fade = |n: usize| (std::f32::consts::PI * n as f32 / squeak.len() as f32).sin();
    let mut damaged = after[..30_000].to_vec();
    squeak.iter().enumerate().for_each(|(n, sample)| damaged[4096 + n] += sample * fade(n));
    host.set("Mode", "Repair");
    host.play(before);
    host.set("Treat As Missing", "On");
    assert!(match_db(after, &host.play(&damaged)) > match_db(after, &damaged) + 10.0);
}
