//! The plugin in a VST3 host that is as rough as the standard allows.

use std::sync::Arc;
use std::thread;

use nice_plug::prelude::{GuiContextInner, Param};
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::kResultOk;
use serde_json::json;

use super::vst3_host::{BLOCK_SAMPLES, Score, Told, Vst3Host};
use crate::live::tests::signals::*;
use crate::plugin::formats::vst3::host::Host;
use crate::plugin::formats::vst3::layer::Vst3Layer;

/// The normalised value of a window of 46 ms.
const SHORTER_WINDOW: f64 = 0.4;

fn is_e4_muted(host: &Vst3Host, seconds: Option<f64>) -> bool {
    let scene = chords(RATE, &[&[55, 64]]);
    host.processor.play(&[0.0; 9000], None, Score::default());
    removal_db(&scene, E4, &host.processor.play(&scene.mix(), seconds, Score::default())[host.latency()..])
        > 8.0
}

#[test]
fn no_list_can_be_read_past_its_end() {
    let host = Vst3Host::new(false);
    let units = host.component.cast::<IUnitInfo>().unwrap();
    // SAFETY: each answer is plain numbers, and has room.
    unsafe {
        assert_eq!(host.parameters().len() as i32, host.controller.getParameterCount());
        for index in [-1, i32::MAX] {
            assert_ne!(host.controller.getParameterInfo(index, &mut std::mem::zeroed()), kResultOk);
        }
        assert_ne!(units.getUnitInfo(units.getUnitCount(), &mut std::mem::zeroed()), kResultOk);
        for (media, direction) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let count = host.component.getBusCount(media, direction);
            assert_ne!(
                host.component.getBusInfo(media, direction, count, &mut std::mem::zeroed()),
                kResultOk
            );
        }
    }
}

#[test]
fn the_latency_is_known_before_activation_also_for_a_state_that_changes_it() {
    let host = Vst3Host::new(false);
    assert_eq!(host.latency(), 4096);
    let mut state = host.save();
    state["params"]["low_latency"] = json!({"bool": true});
    assert!(host.load(&state.to_string()));
    assert_eq!((host.told(), host.latency()), (vec![(Told::Latency, true)], 970));
    let (host, input) = (host.started(), phrase(RATE).mix());
    assert!(match_db(&input, &host.processor.play(&input, None, Score::default())[970..]) > 100.0);
    assert_eq!(host.told(), []);
}

#[test]
fn a_new_latency_is_told_once_on_the_ui_thread_never_from_a_block_and_before_it_is_heard() {
    for (has_run_loop, has_audio_thread) in [(true, true), (false, true), (true, false)] {
        let host = Vst3Host::new(has_run_loop).started();
        let (window, input) = (host.id("Window"), phrase(RATE).mix());
        assert_eq!(host.latency(), 4096);
        let processor = host.processor.clone();
        let play =
            || processor.play(&input, None, Score::default().automating(window, &[(9, SHORTER_WINDOW)]));
        let output =
            if has_audio_thread { thread::scope(|scope| scope.spawn(play).join().unwrap()) } else { play() };
        assert!(host.told().is_empty() && match_db(&input, &output[4096..]) > 100.0);
        for _ in 0..2 {
            if host.application.idle() == 0 {
                // SAFETY: it takes no pointers.
                unsafe { host.controller.getParamNormalized(window) };
            }
        }
        assert_eq!((host.told(), host.latency()), (vec![(Told::Latency, true)], 2048));
        let output = processor.play(&input, None, Score::default());
        assert!(match_db(&input[60_000..], &output[60_000 + 2048..]) > 100.0);
    }
}

#[test]
fn the_latency_of_a_loaded_state_is_not_told_while_the_host_may_still_be_loading() {
    let host = Vst3Host::new(false).started();
    let (mut state, pedal) = (host.save(), host.id("Pedal"));
    state["params"]["low_latency"] = json!({"bool": true});
    host.processor.play(&[0.0], None, Score::default());
    assert!(host.latency() == 4096 && host.load(&state.to_string()));
    for expected in [vec![], vec![(Told::Latency, true)]] {
        // SAFETY: it takes no pointers.
        unsafe { host.controller.getParamNormalized(pedal) };
        assert_eq!(host.told(), expected);
        host.processor.play(&[0.0], None, Score::default());
    }
}

#[test]
fn a_state_that_is_refused_is_reported_so_and_changes_nothing() {
    let host = Vst3Host::new(false);
    let mut state = host.save();
    state["params"]["notes"] = json!({"f32": -6.0});
    assert!(host.load(&state.to_string()) && host.save() == state);
    let mut future = state.clone();
    (future["fields"]["format"], future["params"]["notes"]) = (json!("99"), json!({"f32": 0.0}));
    assert!(!host.load(&future.to_string()) && !host.load("") && host.save() == state);
}

#[test]
fn automation_acts_at_its_sample_and_ends_at_its_last_point_however_dense() {
    let (host, input) = (Vst3Host::new(false).started(), sine(440.0, 0.5));
    let output = host.id("Output");
    host.processor.play(&input, None, Score::default());
    let dry = Vst3Host::new(false)
        .started()
        .processor
        .play(&input.repeat(2), None, Score::default())
        .split_off(input.len());
    let faded = host.processor.play(&input, None, Score::default().automating(output, &[(100, 0.0)]));
    assert!(faded[..=100] == dry[..=100] && faded[102] != dry[102]);

    let points = Vec::from_iter((0..BLOCK_SAMPLES as i32).map(|sample| (sample, f64::from(sample) / 255.0)));
    let faders = Vec::from_iter(
        host.parameters().into_iter().filter(|(name, _)| name.ends_with("Gain") || name.starts_with("Key")),
    );
    let score = faders.iter().fold(Score::default(), |score, fader| score.automating(fader.1, &points));
    host.processor.play(&input[..BLOCK_SAMPLES], None, score);
    // SAFETY: it takes no pointers.
    assert!(faders.iter().all(|fader| unsafe { host.controller.getParamNormalized(fader.1) } == 1.0));
}

/// A failure aborts all the tests, as it would a host.
#[test]
fn instances_can_be_removed_straight_after_a_block_in_which_every_fader_moved() {
    let mut hosts = Vec::from_iter((0..12).map(|_| Vst3Host::new(false).started()));
    let faders =
        Vec::from_iter(hosts[0].parameters().into_iter().filter(|(name, _)| name.starts_with("Key")));
    while let Some(host) = hosts.pop() {
        let play = || {
            let points = Vec::from_iter((0..12).map(|point| (point, f64::from(point % 2))));
            let score =
                faders.iter().fold(Score::default(), |score, fader| score.automating(fader.1, &points));
            host.processor.play(&[0.0; 16], None, score)
        };
        assert_eq!(thread::scope(|scope| scope.spawn(play).join().unwrap()), [0.0; 16]);
    }
}

#[test]
fn a_held_key_is_let_go_in_a_block_of_no_samples_and_by_all_notes_off() {
    let host = Vst3Host::new(false).started();
    let mut all_notes_off = 0;
    // SAFETY: there is room for the answer.
    unsafe {
        host.controller.cast::<IMidiMapping>().unwrap().getMidiControllerAssignment(
            0,
            0,
            123,
            &mut all_notes_off,
        )
    };
    assert!(host.parameters().iter().any(|&(_, id)| id == all_notes_off));
    for ending in
        [Score::default().with_note(64, false), Score::default().automating(all_notes_off, &[(0, 0.0)])]
    {
        host.processor.play(
            &[],
            None,
            Score::default().automating(host.id("Held Keys"), &[(0, 0.5)]).with_note(64, true),
        );
        assert!(is_e4_muted(&host, None));
        host.processor.play(&[], None, ending);
        assert!(!is_e4_muted(&host, None));
    }
}

#[test]
fn an_edit_in_the_state_applies_at_its_time_in_the_project() {
    let host = Vst3Host::new(false).started();
    let mut state = host.save();
    state["fields"]["edits"] = json!("drop E4@3:00.05\n");
    state["params"]["keep_take"] = json!({"bool": false});
    assert!(host.load(&state.to_string()));
    assert_eq!(
        [Some(180.0), Some(60.0), None].map(|seconds| is_e4_muted(&host, seconds)),
        [true, false, false]
    );
}

/// A second layer that notifies the same `host`, and the connection that its editor would use.
fn editor_s_host(host: &Vst3Host) -> (Vst3Layer<false>, Arc<Host>) {
    let layer = Vst3Layer::<false>::new(None);
    layer.host.connect(host.application.to_com_ptr());
    let calls = Arc::clone(&layer.host);
    (layer, calls)
}

#[test]
fn what_the_editor_does_on_its_own_thread_reaches_the_host_on_the_ui_thread() {
    let host = Vst3Host::new(false);
    let (_layer, calls) = editor_s_host(&host);
    calls.has_editor_timer.store(true, std::sync::atomic::Ordering::Relaxed);
    let edit = || {
        // SAFETY: the parameter is the instance's own.
        unsafe { calls.raw_set_parameter_normalized(calls.instance.params.pedal.as_ptr(), 0.0) };
        calls
            .instance
            .edit(|history| history.replace(crate::edit::EditsFile::parse("drop C4@1".into()).unwrap()));
    };
    thread::scope(|scope| scope.spawn(edit).join().unwrap());
    assert_eq!(host.told(), []);
    calls.tell();
    assert_eq!(host.told(), [(Told::Value(host.id("Pedal")), true), (Told::Dirty, true)]);

    let state = calls.get_state();
    calls.instance.edit(|history| drop(history.undo()));
    calls.set_state(state);
    assert_eq!(
        (calls.instance.edits().current().text(), calls.instance.params.pedal.value()),
        ("drop C4@1", -60.0)
    );
}
