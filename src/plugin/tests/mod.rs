//! The plugin in a CLAP host, and in `vst3.rs` what differs in a VST3 one.

mod host;
mod midi;
#[cfg(target_os = "linux")]
mod screen;
mod state;
mod take;
mod timeline;
mod vst3;
mod vst3_host;

use std::mem::zeroed;

use serde_json::Value;

use self::host::{ClapHost, MULTI, Off, PLAIN};
use super::formats::clap::layer::ClapLayer;
use super::params::UnbraidParams;
use crate::edit::EditsFile;
use crate::label::Label;
use crate::live::Slots;
use crate::live::tests::signals::*;
use crate::settings::Settings;

/// CLAP state is JSON after its length in eight bytes.
fn saved(host: &mut ClapHost) -> Value {
    serde_json::from_slice(&host.save()[8..]).unwrap()
}

fn framed(json: &str) -> Vec<u8> {
    [&(json.len() as u64).to_le_bytes(), json.as_bytes()].concat()
}

fn slot_of(host: &mut ClapHost, label: Label) -> usize {
    let slots: Slots = serde_json::from_str(saved(host)["fields"]["slots"].as_str().unwrap()).unwrap();
    slots.find(label).expect("the stem has a slot")
}

/// A host whose plugin has heard the phrase, is frozen, and mutes E4.
fn muting_e4() -> ClapHost {
    let mut host = ClapHost::new(PLAIN, RATE);
    host.play(&phrase(RATE).mix());
    let slot = slot_of(&mut host, E4);
    host.set(&format!("Slot {} Mute", slot + 1), "On");
    host.set("Freeze", "On");
    // Long enough for a refit that has begun to take effect.
    host.play(&[0.0; 30_000]);
    host
}

#[test]
fn default_parameters_are_the_default_settings() {
    assert_eq!(UnbraidParams::default().settings(), Settings::default());
}

#[test]
fn at_its_defaults_it_returns_its_input_with_the_latency_that_it_reports() {
    let (input, mut host) = (phrase(48_000).mix(), ClapHost::new(PLAIN, 48_000));
    assert_eq!(host.latency, 4096);
    assert!(match_db(&input, &host.play(&input)) > 100.0);
    host.set("Low Latency", "On");
    assert!(match_db(&input, &host.play(&input)) > 100.0, "it did not keep its latency until the restart");
    assert_eq!((host.latency, host.restarts), (1056, 1));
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
    let (scene, mut host) = (phrase(RATE), ClapHost::new(MULTI, RATE));
    host.play(&scene.mix());
    let outputs = host.play_all(&scene.mix());
    assert!(match_db(&scene.mix(), &sum(&outputs)) > 100.0);
    for (label, source) in &scene.sources {
        assert!(match_db(source, &outputs[1 + slot_of(&mut host, *label) % 8]) > 8.0, "{label}");
    }
}

#[test]
fn stems_whose_outputs_are_switched_off_go_to_the_main_one() {
    let input = phrase(RATE).mix();
    for how in [Off::Deactivated, Off::NullChannels, Off::NullList, Off::NoChannels, Off::LeftOut] {
        let mut host = ClapHost::new(MULTI, RATE);
        host.set("Key G3 Output", "Out 1");
        host.set("Key E4 Output", "Out 5");
        host.switch_off(3, how);
        let outputs = host.play_all(&input[..50_000]);
        assert!(match_db(&input, &sum(&outputs)) > 100.0, "{how:?}");
        assert!(match_db(&input[..17_000], &outputs[1]) > 8.0, "{how:?}");
    }
}

#[test]
fn a_key_s_fader_works_from_the_first_note() {
    let (scene, mut host) = (chords(RATE, &[&[55, 70]]), ClapHost::new(PLAIN, RATE));
    host.set("Key A#4", "-inf");
    let db = removal_db(&scene, Label::Note(70), &host.play(&scene.mix()));
    assert!(db > 9.0, "{db} dB");
}

#[test]
fn no_list_can_be_read_past_its_end() {
    use clap_sys::ext::{audio_ports::*, audio_ports_config::*, note_ports::*, params::*};
    let host = ClapHost::new(MULTI, RATE);
    // SAFETY: each ID is that of its type, and each answer is plain numbers and has room.
    unsafe {
        let (plugin, params) = (host.raw(), host.extension::<clap_plugin_params>(CLAP_EXT_PARAMS));
        let count = params.count.unwrap()(plugin);
        let is_listed =
            [count - 1, count, u32::MAX].map(|index| params.get_info.unwrap()(plugin, index, &mut zeroed()));
        assert_eq!(is_listed, [true, false, false]);
        let layouts = host.extension::<clap_plugin_audio_ports_config>(CLAP_EXT_AUDIO_PORTS_CONFIG);
        assert!(!layouts.get.unwrap()(plugin, layouts.count.unwrap()(plugin), &mut zeroed()));
        let audio = host.extension::<clap_plugin_audio_ports>(CLAP_EXT_AUDIO_PORTS);
        let notes = host.extension::<clap_plugin_note_ports>(CLAP_EXT_NOTE_PORTS);
        for is_input in [true, false] {
            assert!(!audio.get.unwrap()(
                plugin,
                audio.count.unwrap()(plugin, is_input),
                is_input,
                &mut zeroed()
            ));
            assert!(!notes.get.unwrap()(
                plugin,
                notes.count.unwrap()(plugin, is_input),
                is_input,
                &mut zeroed()
            ));
        }
    }
}

#[test]
fn an_edit_marks_the_project_as_changed_and_playing_or_loading_does_not() {
    let mut host = ClapHost::new(PLAIN, RATE);
    host.play_at(60.0, &phrase(RATE).mix());
    let state = host.save();
    assert!(host.load(&state) && !host.is_dirty());
    // SAFETY: the plugin is ours.
    let instance = &unsafe { ClapLayer::of(host.raw()) }.instance;
    instance.edit(|history| history.replace(EditsFile::parse("drop G3@60.1".into()).unwrap()));
    assert!(host.is_dirty() && saved(&mut host)["fields"]["edits"] == "drop G3@60.1");
}

#[test]
fn denoise_lowers_hiss_and_its_learnt_profile_is_saved() {
    let clean = phrase(RATE).mix();
    let noisy = sum(&[hiss(0.03, clean.len()), clean.clone()]);
    let gain_db = |host: &mut ClapHost| match_db(&clean, &host.play(&noisy)) - match_db(&clean, &noisy);
    let mut host = ClapHost::new(PLAIN, RATE);
    host.set("Mode", "Denoise");
    assert!(gain_db(&mut host) > 3.0);
    assert!(saved(&mut host)["fields"]["noise"].is_null());

    host.stop_and_start();
    host.set("Learn Noise", "On");
    host.play(&hiss(0.03, RATE as usize));
    host.set("Learn Noise", "Off");
    host.play(&[0.0; 512]);
    let mut reopened = ClapHost::new(PLAIN, RATE);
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
    let (mut damaged, mut host) = (clean.clone(), ClapHost::new(PLAIN, RATE));
    damaged[gap.clone()].fill(0.0);
    host.set("Mode", "Repair");
    let output = host.play(&damaged);
    assert!(match_db(&clean[gap.clone()], &output[gap.clone()]) > 10.0);
    assert!(output[..gap.start] == clean[..gap.start] && clean[gap.end..].starts_with(&output[gap.end..]));
}

#[test]
fn repair_replaces_a_squeak_in_the_band_that_is_treated_as_missing() {
    let (clean, mut host) = (phrase(RATE).mix().repeat(2), ClapHost::new(PLAIN, RATE));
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
