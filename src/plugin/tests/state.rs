//! Projects that are saved and opened again.

use nice_plug::prelude::Params;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::host::{ClapHost, MULTI, PLAIN};
use super::{framed, muting_e4, saved, slot_of};
use crate::live::Notes;
use crate::live::tests::signals::*;
use crate::plugin::instance::Instance;
use crate::plugin::state::{Saved, WindowSize};
use crate::synth::Scene;

/// Multi, frozen, with the phrase heard from 1:00. Its first E4 is dropped, and Held Keys is at Mute.
const STATE_FORMAT_3: &str = include_str!("../../../tests/plugin/state-3.json");
/// Multi with the phrase learnt, `key_64` down, the keys from A4 up on Out 2, and a small window.
const STATE_FORMAT_2: &str = include_str!("../../../tests/plugin/state-2.json");
/// Saved by version 0.1.0: the phrase learnt and frozen, E4 muted, and hiss as the noise profile.
const STATE_FORMAT_1: &str = include_str!("../../../tests/plugin/state-1.json");

#[test]
fn every_parameter_keeps_its_id_and_is_in_the_manual() {
    let ids: Vec<String> = Instance::new(true).param_map().into_iter().map(|(id, ..)| id).collect();
    for fixture in [STATE_FORMAT_1, STATE_FORMAT_2, STATE_FORMAT_3, super::take::STATE_FORMAT_4]
        .map(|json| serde_json::from_str::<Value>(json).unwrap())
    {
        assert!(fixture["params"].as_object().unwrap().keys().all(|id| ids.contains(id)));
    }
    for id in ids {
        let pattern = id.trim_end_matches(char::is_numeric);
        let listed = if pattern == id { format!("`{id}`") } else { format!("`{pattern}N`") };
        assert!(include_str!("../../../docs/plugin-reference.md").contains(&listed), "{listed}");
    }
}

#[test]
fn saved_state_sounds_from_the_first_block_at_another_rate_and_restarts_for_its_window() {
    let mut first = muting_e4();
    first.set("Window", "46");
    first.play(&[0.0]);
    let (scene, mut second) = (chords(96_000, &[&[55, 64]]), ClapHost::new(PLAIN, 96_000));
    assert!(second.load(&first.save()));
    assert!(removal_db(&scene, E4, &second.play(&scene.mix())) > 8.0);
    assert_eq!((second.latency, saved(&mut second)), (4096, saved(&mut first)));
}

#[test]
fn state_of_format_1_still_loads() {
    let (scene, mut host) = (phrase(RATE), ClapHost::new(PLAIN, RATE));
    assert!(host.load(&framed(STATE_FORMAT_1)));
    assert!(removal_db(&scene, E4, &host.play(&scene.mix())) > 8.0);
    assert!(saved(&mut host)["fields"]["noise"].is_string());
    let model =
        |state: Value| serde_json::from_str::<Value>(state["fields"]["model"].as_str().unwrap()).unwrap();
    assert!(model(saved(&mut host)) == model(serde_json::from_str(STATE_FORMAT_1).unwrap()));
}

#[test]
fn a_state_saved_with_relearn_on_keeps_its_model() {
    let (scene, mut host) = (phrase(RATE), ClapHost::new(PLAIN, RATE));
    let mut state = saved(&mut muting_e4());
    state["params"]["relearn"] = json!({"bool": true});
    host.play(&[0.0; 512]);
    assert!(host.load(&framed(&state.to_string())));
    assert!(removal_db(&scene, E4, &host.play(&scene.mix())) > 8.0);
    assert!(saved(&mut host)["fields"]["model"] == state["fields"]["model"].as_str().unwrap());
}

#[test]
fn damaged_state_changes_nothing() {
    let mut host = muting_e4();
    let good = saved(&mut host);
    let model = good["fields"]["model"].as_str().unwrap();
    let damages = [
        ("fields", "model", json!(model[..model.len() / 2])),
        ("fields", "format", json!("5")),
        ("fields", "patches", json!("[{}]")),
        ("fields", "events", json!("[1]")),
        ("fields", "displacement", json!("NaN")),
        ("fields", "slots", json!("[null]")),
        ("fields", "noise", json!("[-1]")),
        ("fields", "window_size", json!("[-1, 4]")),
        ("fields", "edits", json!("drop")),
        ("fields", "notes", json!("AQ==")),
        ("fields", "pitch", json!("AQ==")),
        ("fields", "waveform", json!("?")),
        ("params", "key_60", json!({"f32": 99.0})),
        ("params", "output", json!({"f32": 1e30})),
        ("params", "window", json!({"i32": -5})),
        ("params", "mode", json!({"i32": 3})),
    ];
    for (part, key, value) in damages {
        let mut state = good.clone();
        (state[part][key], state["params"]["notes"]) = (value, json!({"f32": -6.0}));
        assert!(!host.load(&framed(&state.to_string())) && saved(&mut host) == good, "{key}");
    }
    assert!(!host.load(&framed("{\"params\": ")) && !host.load(&[0xff; 64]));
    let scene = phrase(RATE);
    assert!(removal_db(&scene, E4, &host.play(&scene.mix())) > 8.0);
}

#[test]
fn the_slots_of_format_1_keep_their_stems_and_routes_through_a_whole_piece() {
    let (scene, mut host) = (phrase(RATE), ClapHost::new(MULTI, RATE));
    let mut state: Value = serde_json::from_str(STATE_FORMAT_1).unwrap();
    state["params"]["freeze"] = json!({"bool": false});
    state["params"]["route_3"] = json!({"i32": 6});
    assert!(host.load(&framed(&state.to_string())));
    host.play(&Scene::waltz(RATE).mix());
    host.set("Key A0 Output", "Out 8");
    assert_eq!([G3, E4, A4].map(|label| slot_of(&mut host, label)), [0, 1, 2]);
    host.stop_and_start();
    let outputs = host.play_all(&scene.mix());
    assert!(removal_db(&scene, E4, &sum(&outputs)) > 8.0);
    assert!(
        match_db(&scene.sources[0].1, &outputs[1]) > 8.0 && match_db(&scene.sources[2].1, &outputs[6]) > 8.0
    );
}

#[test]
fn format_1_leaves_no_key_changed_and_no_note_muted_by_midi() {
    let (scene, mut host) = (phrase(RATE), ClapHost::new(PLAIN, RATE));
    host.set("Key G3", "-inf");
    host.play(&[0.0]);
    assert!(host.load(&framed(STATE_FORMAT_1)));
    host.hold(Some(69));
    assert!(removal_db(&scene, E4, &host.play(&scene.mix())) > 8.0);
}

/// Adds to an older `state` what loading it should add: the soloist's controls at rest, and Keep Take on
/// unless it has edits.
fn upgrade(state: &mut Value) {
    state["params"]["keep_take"] = json!({ "bool": state["fields"]["edits"].is_null() });
    for (field, text) in [("format", "4"), ("patches", "[]"), ("events", "[]"), ("displacement", "0")] {
        state["fields"][field] = json!(text);
    }
    state["params"]["soloist"] = json!({ "f32": 0.0 });
    state["params"]["route_soloist"] = json!({ "i32": 0 });
}

#[test]
fn state_of_format_2_opens_whole() {
    let (scene, mut host) = (phrase(RATE), ClapHost::new(MULTI, RATE));
    host.set("Remove Clicks", "On");
    host.play_all(&[0.0]);
    assert!(host.load(&framed(STATE_FORMAT_2)));
    let (mut fixture, again): (Value, _) = (serde_json::from_str(STATE_FORMAT_2).unwrap(), saved(&mut host));
    // A state that lacks `clicks` opens with it off.
    fixture["params"]["clicks"] = serde_json::json!({ "bool": false });
    upgrade(&mut fixture);
    for (field, text) in [("edits", ""), ("notes", ""), ("file_start", "0")] {
        fixture["fields"][field] = json!(text);
    }
    assert!(again["params"] == fixture["params"] && again["fields"] == fixture["fields"]);
    let outputs = host.play_all(&scene.mix());
    assert!(removal_db(&scene, E4, &sum(&outputs)) > 8.0 && match_db(&scene.sources[2].1, &outputs[2]) > 8.0);
}

#[test]
fn state_of_format_3_opens_whole() {
    let (scene, mut host) = (phrase(RATE), ClapHost::new(MULTI, RATE));
    host.set("Soloist", "-6");
    host.set("Soloist Output", "Out 2");
    host.play_all(&[0.0]);
    assert!(host.load(&framed(STATE_FORMAT_3)));
    let (mut fixture, again): (Value, _) = (serde_json::from_str(STATE_FORMAT_3).unwrap(), saved(&mut host));
    upgrade(&mut fixture);
    assert!(again["params"] == fixture["params"] && again["fields"] == fixture["fields"]);
    let notes = Notes::from_text(fixture["fields"]["notes"].as_str().unwrap()).unwrap();
    let clear = notes.iter().filter(|(.., note)| note.is_clear).map(|(id, seconds, _)| (id.key, seconds));
    for ((key, seconds), (played, onset)) in clear.zip([(55, 60.0), (64, 60.5), (69, 61.0)]) {
        assert!(
            key == played && (seconds.start - onset).abs() < 0.03 && (seconds.end - onset - 0.45).abs() < 0.1
        );
    }
    host.seconds = Some(60.0);
    let (output, e4) = (sum(&host.play_all(&scene.mix())), &scene.sources[1].1);
    let removed = Vec::from_iter(scene.mix().iter().zip(output).map(|(input, output)| input - output));
    assert!(match_db(&e4[..55_000], &removed) > 10.0);
}

#[test]
fn the_window_opens_at_the_size_that_was_saved_if_that_is_possible() {
    use nice_plug::prelude::Editor;
    for (size, expected) in [(WindowSize(900, 610), [900, 610]), (WindowSize(1, 65_000), [860, 4320])] {
        let instance = std::sync::Arc::new(Instance::new(false));
        let editor = crate::plugin::editor::SizedEditor::new(instance.clone(), "");
        let usual = editor.size();
        let fields = Saved { window_size: size, ..Saved::default() }.to_fields();
        assert!(instance.load(json!({"version": "", "params": {}, "fields": fields}).to_string().as_bytes()));
        // The desktop may have a scale.
        let pixels = expected.map(|points: u32| points * usual.width / 1120);
        assert!(
            editor.size().width.abs_diff(pixels[0]) <= 1 && editor.size().height.abs_diff(pixels[1]) <= 2
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(40)
    })]

    #[test]
    fn a_state_with_any_number_changed_is_refused_or_plays(at in any::<prop::sample::Index>(), patch in "-?[0-9](e-?[0-3]?[0-9])?") {
        let digits: Vec<usize> = STATE_FORMAT_1.match_indices(char::is_numeric).map(|(at, _)| at).collect();
        let (mut json, mut host) = (STATE_FORMAT_1.to_owned(), ClapHost::new(PLAIN, 8000));
        let (at, ends_number) = (*at.get(&digits), |c: char| !"-.e0123456789".contains(c));
json.replace_range(json[..at].rfind(ends_number).unwrap() + 1..at + json[at..].find(ends_number).unwrap(), &patch);
        host.load(&framed(&json));
        prop_assert!(host.play(&hiss(0.3, 2000)).iter().all(|sample| sample.abs() < 10.0));
    }
}
