//! Notes that are remembered by their place in the project, and the edits that name them, as the live mask
//! makes them with no take kept.

use serde_json::json;

use super::host::{ClapHost, MULTI, PLAIN};
use super::{framed, saved};
use crate::dsp::Complex;
use crate::label::Label;
use crate::live::tests::signals::*;
use crate::live::{DetectedNote, NoteId, Notes};
use crate::synth::{Key, Scene};

/// Where the takes lie in the project.
const START: f64 = 60.0;

/// G3 three times, with E4 over the first two. E4 is played again half a second after it was.
fn take(rate: u32) -> Scene {
    chords(rate, &[&[55, 64], &[55, 64], &[55], &[]])
}

/// The clear notes in a host's state: each one's key, and its onset in tenths of a second after [`START`].
fn notes(host: &mut ClapHost) -> Vec<(i32, u8)> {
    let notes = Notes::from_text(saved(host)["fields"]["notes"].as_str().unwrap()).unwrap();
    let clear = notes.iter().filter(|(.., note)| note.is_clear);
    let mut notes =
        Vec::from_iter(clear.map(|(id, ..)| ((10.0 * (id.seconds() - START)).round() as i32, id.key)));
    notes.sort_unstable();
    notes
}

fn live(id: &std::ffi::CStr) -> ClapHost {
    let mut host = ClapHost::new(id, RATE);
    host.set("Keep Take", "Off");
    host.play_all(&[0.0]);
    host
}

fn edit(host: &mut ClapHost, edits: &str) {
    let mut state = saved(host);
    state["fields"]["edits"] = json!(edits);
    assert!(host.load(&framed(&state.to_string())));
}

/// A host whose plugin has heard the take, is frozen and has some edits.
fn edited(id: &std::ffi::CStr, edits: &str) -> ClapHost {
    let mut host = live(id);
    host.play_at(START, &take(RATE).mix());
    host.set("Freeze", "On");
    host.play_all(&[0.0; 30_000]);
    edit(&mut host, edits);
    host
}

/// The SDR of what was removed from the take to give `output`, against the take's first E4.
fn first_e4_db(scene: &Scene, rate: u32, output: &[f32]) -> f32 {
    let mut first = chords(rate, &[&[64]]).mix();
    first.resize(output.len(), 0.0);
    match_db(&first, &Vec::from_iter(scene.mix().iter().zip(output).map(|(input, output)| input - output)))
}

/// The amplitude at one `pitch`, between 0.1 and 0.3 s.
fn amplitude(samples: &[f32], pitch: f32) -> f32 {
    let turn = std::f32::consts::TAU * crate::dsp::pitch::pitch_hz(pitch) / RATE as f32;
    let window = |at: usize| (std::f32::consts::PI * at as f32 / 8820.0).sin().powi(2);
    let terms = samples[4410..13_230]
        .iter()
        .enumerate()
        .map(|(at, sample)| window(at) * sample * Complex::cis(turn * at as f32));
    terms.sum::<Complex>().norm() / 2205.0
}

#[test]
fn notes_are_kept_where_they_were_heard_and_a_stretch_that_is_heard_again_has_its_own_replaced() {
    let mut host = live(PLAIN);
    host.play(&take(RATE).mix());
    assert_eq!(notes(&mut host), [], "the transport was stopped");
    host.play_at(START, &take(RATE).mix());
    assert_eq!(notes(&mut host), [(0, 55), (0, 64), (5, 55), (5, 64), (10, 55)]);
    host.play_at(START + 0.45, &[&[0.0; 2205], &chords(RATE, &[&[69]]).mix()[..19_000]].concat());
    assert_eq!(notes(&mut host), [(0, 55), (0, 64), (5, 69), (10, 55)]);
}

#[test]
fn playback_that_starts_or_stops_within_a_note_neither_adds_one_nor_cuts_it_short() {
    let (mut host, input) = (edited(PLAIN, ""), take(RATE).mix());
    let lengths = |host: &mut ClapHost| {
        let notes = Notes::from_text(saved(host)["fields"]["notes"].as_str().unwrap()).unwrap();
        Vec::from_iter(notes.iter().filter(|(.., note)| note.is_clear).map(|(.., note)| note.length))
    };
    let before = notes(&mut host);
    host.play_at(START + 0.2, &input[8820..][..22_050]);
    assert_eq!(notes(&mut host), before);
    assert!(lengths(&mut host).iter().all(|length| (30..=52).contains(length)), "{:?}", lengths(&mut host));
}

#[test]
fn a_dropped_note_is_gone_at_any_rate_and_block_size_and_nothing_else_is() {
    let state = edited(PLAIN, "drop E4@1:00.2").save();
    for rate in [RATE, 96_000] {
        let scene = take(rate);
        let [output, again] = [480, 37].map(|block_samples| {
            let mut host = ClapHost::new(PLAIN, rate);
            host.block_samples = block_samples;
            assert!(host.load(&state));
            host.play_at(START, &scene.mix())
        });
        assert!(first_e4_db(&scene, rate, &output) > 10.0, "{} dB", first_e4_db(&scene, rate, &output));
        let later = 6 * rate as usize / 10;
        assert!(match_db(&scene.mix()[later..], &output[later..]) > 100.0);
        assert!(output == again);
    }
}

#[test]
fn an_edit_applies_on_each_turn_of_a_loop_and_nowhere_else() {
    let (mut host, scene) = (edited(PLAIN, "drop E4@60.01"), take(RATE));
    let (input, mut output) = (scene.mix(), Vec::new());
    for seconds in [Some(START), Some(START), Some(10.0), None, Some(START)] {
        host.seconds = seconds;
        output.extend(host.play_late(&input));
    }
    output.extend(host.play_late(&[0.0; 4096]));
    // The last window of a turn shares its frames with the first note of the next.
    for (turn, is_edited) in output[4096..].chunks(input.len()).zip([true, true, false, false, true]) {
        let (db, least) = if is_edited {
            (first_e4_db(&scene, RATE, turn), 10.0)
        } else {
            (match_db(&input[..input.len() - 4096], turn), 100.0)
        };
        assert!(db > least, "{db} dB, where {least} were wanted");
    }
}

#[test]
fn a_jump_within_a_block_leaves_the_edit_in_its_place() {
    let (mut host, scene) = (edited(PLAIN, "drop E4@60.01"), take(RATE));
    host.seconds = Some(5.0);
    host.jump_within_the_next_block(300, START);
    let output = host.play(&[&[0.0; 300], &scene.mix()[..]].concat());
    assert!(first_e4_db(&scene, RATE, &output[300..]) > 10.0);
}

#[test]
fn a_note_that_was_never_heard_is_dropped_and_the_next_of_its_key_is_spared() {
    let (mut host, scene) = (edited(PLAIN, ""), take(RATE));
    edit(&mut host, "drop E4@2:00.03");
    let db = first_e4_db(&scene, RATE, &host.play_at(120.0, &scene.mix()));
    assert!(db > 8.0, "{db} dB");
    // By the second playing the timeline has the next note's onset, so that note is untouched.
    assert!(match_db(&scene.mix()[26_460..], &host.play_at(120.0, &scene.mix())[26_460..]) > 100.0);
}

/// How far the input is turned down within some `seconds`.
fn cut_db(input: &[f32], output: &[f32], seconds: std::ops::Range<f32>) -> f32 {
    let [start, end] = [seconds.start, seconds.end].map(|at| (at * RATE as f32) as usize);
    let [before, after] = [input, output].map(|of| of[start..end].iter().map(|x| x * x).sum::<f32>());
    10.0 * (before / after).log10()
}

#[test]
fn two_unheard_notes_of_a_key_are_dropped_and_the_one_between_them_stays() {
    let (mut host, input) = (edited(PLAIN, ""), chords(RATE, &[&[64], &[64], &[64], &[]]).mix());
    edit(&mut host, "drop E4@2:00.03\ndrop E4@2:01.03");
    for _ in 0..2 {
        let output = host.play_at(120.0, &input);
        let cuts = [0.1, 0.65, 1.1].map(|start| cut_db(&input, &output, start..start + 0.2));
        assert!(cuts[0] > 10.0 && cuts[1] < 1.0 && cuts[2] > 10.0, "{cuts:?}");
    }
}

#[test]
fn at_a_long_window_a_note_s_own_onset_does_not_end_its_edit() {
    let mut scene = Scene::new(RATE, 3.0);
    scene.play(Key { pitch: 64.0, start_seconds: 1.0, held_seconds: 1.5, velocity: 0.8 });
    for window in ["186", "372"] {
        let mut host = live(PLAIN);
        host.set("Window", window);
        host.stop_and_start();
        edit(&mut host, "drop E4@1:01.00");
        let db = cut_db(&scene.mix(), &host.play_at(START, &scene.mix()), 1.4..2.0);
        assert!(db > 10.0, "{db} dB at {window} ms");
    }
}

#[test]
fn the_edit_of_a_very_short_note_does_not_depend_on_where_playback_starts() {
    let (input, mut notes) = (chords(RATE, &[&[], &[64], &[]]).mix(), Notes::default());
    notes.insert(
        NoteId { onset: 6050, key: 64, is_solo: false },
        DetectedNote { length: 1, velocity: 90, is_clear: true },
    );
    for skipped in [0, 260, 520, 780] {
        let mut host = edited(PLAIN, "");
        let mut state = saved(&mut host);
        (state["fields"]["notes"], state["fields"]["edits"]) =
            (json!(notes.to_text()), json!("drop E4@60.5"));
        assert!(host.load(&framed(&state.to_string())));
        let output = host.play_at(START + skipped as f64 / f64::from(RATE), &input[skipped..]);
        assert!(cut_db(&input[skipped..], &output, 0.55..0.85) > 10.0, "{skipped}");
    }
}

#[test]
fn a_named_note_is_not_cut_short_by_a_playing_in_which_it_ends_sooner() {
    let mut host = edited(PLAIN, "drop E4@60.01");
    let length = |host: &mut ClapHost| {
        let notes = Notes::from_text(saved(host)["fields"]["notes"].as_str().unwrap()).unwrap();
        notes.iter().find(|(id, ..)| id.key == 64).unwrap().2.length
    };
    let (before, mut scene) = (length(&mut host), Scene::new(RATE, 1.0));
    scene.play(Key { pitch: 64.0, start_seconds: 0.0, held_seconds: 0.1, velocity: 0.8 });
    host.play_at(START, &scene.mix());
    assert_eq!(length(&mut host), before);
}

#[test]
fn a_named_note_outlasts_a_playing_in_which_it_is_not_heard() {
    let mut host = edited(PLAIN, "drop E4@60.51");
    host.play_at(START, &[0.0; 80_000]);
    assert_eq!(notes(&mut host), [(5, 64)]);
}

#[test]
fn a_held_note_is_dropped_to_its_end_though_it_swells() {
    let mut scene = Scene::new(RATE, 3.0);
    let key = Key { pitch: 69.0, start_seconds: 0.2, held_seconds: 2.2, velocity: 0.8 };
    scene.hold(key, 10.0, |number, _| 1.0 / number);
    let input = Vec::from_iter(
        scene.mix().iter().zip(0..).map(|(sample, at)| sample * (0.3 + at as f32 / 150_000.0)),
    );
    let mut host = live(PLAIN);
    host.play_at(START, &input);
    edit(&mut host, "drop A4@61.5");
    let output = host.play_at(START, &input);
    let db =
        match_db(&input, &Vec::from_iter(input.iter().zip(output).map(|(input, output)| input - output)));
    assert!(db > 12.0, "{db} dB");
}

#[test]
fn a_moved_note_sounds_at_its_new_pitch_and_level_on_its_key_s_output() {
    let input = take(RATE).mix();
    for (edits, pitch, gain, low_latency) in [
        ("move E4@60.1=F#4", 66.0, 1.0, "Off"),
        ("move E4@60.1=-140c\ngain E4@60.1=-6", 62.6, 0.5, "Off"),
        ("move E4=+2st", 66.0, 1.0, "On"),
    ] {
        let mut host = edited(MULTI, edits);
        host.set("Key E4 Output", "Out 7");
        host.set("Low Latency", low_latency);
        host.play_all(&[0.0]);
        host.seconds = Some(START);
        let outputs = host.play_all(&input);
        let [moved, left] =
            [pitch, 64.0].map(|pitch| amplitude(&outputs[7], pitch) / amplitude(&input, 64.0));
        assert!((moved / gain - 1.0).abs() < 0.15 && left < 0.1, "{edits}: {moved} moved and {left} left");
        let other = amplitude(&sum(&outputs), 55.0) / amplitude(&input, 55.0);
        assert!((other - 1.0).abs() < 0.05, "{edits}: {other} of the other key");
    }
}

#[test]
fn stretches_kinds_and_keep_mean_what_they_do_in_remix_beside_lines_that_cannot_be_done() {
    let scene = take(RATE);
    let source = |label: Label| &scene.sources.iter().find(|source| source.0 == label).unwrap().1;
    for edits in
        ["keep G3", "drop C4..C8@59-62", "shift G3@60.1=+90ms\ndrop Left hand\nmove pedal=+1st\ngain E4=-60"]
    {
        assert!(match_db(source(G3), &edited(PLAIN, edits).play_at(START, &scene.mix())) > 10.0, "{edits}");
    }
    let output = edited(PLAIN, "drop notes@60.95-62\ndrop rest@60.95-62").play_at(START, &scene.mix());
    assert!(
        match_db(&scene.mix()[..37_000], &output) > 100.0
            && output[46_000..].iter().all(|sample| sample.abs() < 0.01)
    );
}
