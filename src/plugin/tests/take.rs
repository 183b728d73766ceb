//! Edits that are made from the kept take, in each format, wherever the clip goes and whatever the host's transport does.

use std::sync::LazyLock;

use serde_json::{Value, json};

use super::host::{ClapHost, PLAIN};
use super::vst3_host::{Score, Vst3Host};
use super::{framed, saved};
use crate::live::Notes;
use crate::live::tests::signals::*;
use crate::synth::Scene;
use crate::{Edit, Recording};

/// The clip heard from 1:00, with [`DROP`] and a note that is added.
pub const STATE_FORMAT_4: &str = include_str!("../../../tests/plugin/state-4.json");
const START: f64 = 60.0;
const LATENCY: usize = 4096;
/// The tune's fourth note, which begins 2 s into the clip.
const DROP: &str = "drop D5@1:02.00";

/// The first bars of the waltz, over a little hiss.
static CLIP: LazyLock<Vec<f32>> =
    LazyLock::new(|| sum(&[hiss(3e-4, samples(4.5)), Scene::waltz(RATE).mix()]));

fn samples(seconds: f64) -> usize {
    (seconds * f64::from(RATE)).round() as usize
}

fn seconds(samples: usize) -> f64 {
    samples as f64 / f64::from(RATE)
}

fn less(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

fn magnitudes(signal: &[f32]) -> Vec<f32> {
    let fft = rustfft::FftPlanner::new().plan_fft_forward(LATENCY);
    let mut bins = Vec::from_iter(
        signal[..signal.len() / LATENCY * LATENCY].iter().map(|&sample| crate::dsp::Complex::from(sample)),
    );
    fft.process(&mut bins);
    bins.iter().map(|bin| bin.norm_sqr().sqrt()).collect()
}

enum Daw {
    Clap(Box<ClapHost>),
    Vst3(Vst3Host),
}

impl Daw {
    fn both() -> [Self; 2] {
        [Self::Clap(Box::new(ClapHost::new(PLAIN, RATE))), Self::Vst3(Vst3Host::new(false).started())]
    }

    fn save(&mut self) -> Value {
        match self {
            Self::Clap(host) => saved(host),
            Self::Vst3(host) => host.save(),
        }
    }

    fn load(mut self, state: &Value) -> Self {
        assert!(match &mut self {
            Self::Clap(host) => host.load(&framed(&state.to_string())),
            Self::Vst3(host) => host.load(&state.to_string()),
        });
        self
    }

    fn edit(mut self, lines: &str) -> Self {
        let mut state = self.save();
        state["fields"]["edits"] = json!(lines);
        self.load(&state)
    }

    /// Plays `input` in blocks, each at the time that `position` gives for its first sample, and stops. The output is aligned.
    fn play_by(
        &mut self,
        input: &[f32],
        cycle: Option<[f64; 2]>,
        position: impl Fn(usize) -> f64,
    ) -> Vec<f32> {
        let running =
            input.chunks(250).zip((0..).step_by(250)).map(|(block, first)| (block, Some(position(first))));
        let blocks = running.chain([(&[0.0; 2 * LATENCY][..], None)]);
        let output = blocks.flat_map(|(block, seconds)| match self {
            Self::Clap(host) => {
                (host.seconds, host.cycle) = (seconds, cycle);
                host.play_late(block)
            }
            Self::Vst3(host) => host.processor.play_in(cycle, block, seconds, Score::default()),
        });
        Vec::from_iter(output)[LATENCY..][..input.len()].to_vec()
    }

    /// What the edits add to an `input` that is played from some time.
    fn change(&mut self, input: &[f32], start: f64) -> Vec<f32> {
        less(&self.play_by(input, None, |first| start + seconds(first)), input)
    }

    /// Plays the clip once, and then sets some edits.
    fn edited(mut self, lines: &str) -> Self {
        self.change(&CLIP, START);
        self.edit(lines)
    }

    /// The onsets of the clear notes in its state.
    fn onsets(&mut self) -> Vec<f64> {
        let notes = Notes::from_text(self.save()["fields"]["notes"].as_str().unwrap()).unwrap();
        notes.iter().filter(|(.., note)| note.is_clear).map(|(_, seconds, _)| seconds.start).collect()
    }
}

/// A project with [`DROP`] made, and what that adds to the clip.
static MENDED: LazyLock<(Value, Vec<f32>)> = LazyLock::new(|| {
    let [daw, _] = Daw::both();
    let mut daw = daw.edited(DROP);
    let change = daw.change(&CLIP, START);
    assert!((3.0..25.0).contains(&match_db(&CLIP, &sum(&[CLIP.clone(), change.clone()]))));
    (daw.save(), change)
});

/// Each format with that edit: in the instance that has heard the clip, and in one that has only the state.
fn mended() -> impl Iterator<Item = Daw> {
    Daw::both().map(|daw| daw.edited(DROP)).into_iter().chain(Daw::both().map(|daw| daw.load(&MENDED.0)))
}

fn assert_is_mended(change: &[f32], least_db: f32) {
    assert!(match_db(&MENDED.1, change) > least_db, "{} dB", match_db(&MENDED.1, change));
}

#[test]
fn every_edit_of_a_note_or_an_event_sounds_as_it_does_in_remix() {
    let [mut daw, _] = Daw::both();
    daw.change(&CLIP, START);
    let lines = [
        "drop D5@2",
        "gain D5@2=-6",
        "shift D5@2=-90ms",
        "length E5@1.55=0.1s",
        "add B4@2.2-2.5",
        "drop pedal@1.8",
        "move D5@2=C#5",
    ];
    for line in lines {
        let (file, mut remixed) = (crate::edit::EditsFile::parse(line.into()).unwrap(), Vec::new());
        let stereo = Vec::from_iter(CLIP.iter().flat_map(|&sample| [sample; 2]));
        Recording::from_samples(&stereo, 2, RATE)
            .unwrap()
            .remix(&Edit::parse_lines(line).unwrap(), &mut remixed)
            .unwrap();
        daw = daw.edit(file.delayed(START).unwrap().text());
        let changes =
            [less(&Vec::from_iter(remixed.into_iter().step_by(2)), &CLIP), daw.change(&CLIP, START)];
        // A note that is added or moved has phases that depend on where the frames fall.
        let [wanted, change] = changes.map(|change| {
            if line.starts_with("add") || line.starts_with("move") { magnitudes(&change) } else { change }
        });
        let db = match_db(&wanted, &change);
        assert!(db > 10.0, "{line}: {db} dB");
    }
}

#[test]
fn a_project_bounces_the_same_when_it_is_reopened_and_leaves_all_else_as_it_was() {
    for mut daw in mended() {
        let change = daw.change(&CLIP, START);
        assert_is_mended(&change, 90.0);
        assert!(change[..samples(1.9)].iter().all(|sample| sample.abs() < 1e-6));
        assert_is_mended(
            &[&MENDED.1[..samples(2.1)], &daw.change(&CLIP[samples(2.1)..], START + 2.1)].concat(),
            15.0,
        );
    }
    assert!(MENDED.0["fields"]["patches"].as_str().unwrap().len() < 100_000);
}

#[test]
fn an_edit_follows_a_clip_that_is_moved_turned_down_copied_or_cut() {
    let (gap, softer) = (vec![0.0; samples(0.3)], Vec::from_iter(CLIP.iter().map(|sample| 0.25 * sample)));
    for mut daw in mended() {
        assert_is_mended(&Vec::from_iter(daw.change(&softer, START).iter().map(|sample| 4.0 * sample)), 60.0);
        // The clip is moved so that another note of the same key lies where the edited one was.
        let moved = daw.change(&[&gap, &CLIP[..]].concat(), START + 0.6);
        assert_is_mended(&moved[gap.len()..], 60.0);
        let twice = daw.change(&CLIP.repeat(2), 200.0);
        twice.chunks(CLIP.len()).for_each(|copy| assert_is_mended(copy, 60.0));
        let cut = samples(2.2);
        let parts = daw.change(&[&CLIP[..cut], &gap, &CLIP[cut..]].concat(), START);
        // The live mask stands in for a moment after the gap, and its window reaches back into it.
        assert!(parts[cut + 2..][..gap.len() - LATENCY].iter().all(|sample| sample.abs() < 1e-6));
        assert_is_mended(&parts[..cut - 256], 60.0);
        let found = cut + samples(0.15);
        assert!(match_db(&MENDED.1[found..], &parts[gap.len() + found..]) > 20.0);
    }
}

#[test]
fn where_the_input_is_other_audio_nothing_of_the_take_is_heard_and_the_same_notes_are_left_to_the_live_mask()
{
    let other = chords(RATE, &[&[50], &[53], &[57], &[58], &[61, 74], &[63], &[65], &[51]]).mix();
    let delayed = [&[0.0; 37], &CLIP[..]].concat();
    let filtered = Vec::from_iter(CLIP.iter().zip(&delayed).map(|(now, before)| 0.7 * now + 0.3 * before));
    let wanted = Vec::from_iter(
        MENDED
            .1
            .iter()
            .zip([&[0.0; 37], &MENDED.1[..]].concat())
            .map(|(now, before)| 0.7 * now + 0.3 * before),
    );
    let [silenced, replaced] = Daw::both().map(|daw| daw.load(&MENDED.0));
    for (mut daw, input) in [(silenced, vec![0.0; CLIP.len()]), (replaced, other)] {
        assert!(daw.change(&input, START).iter().all(|sample| sample.abs() < 1e-5));
    }
    for mut daw in mended() {
        let [live, kept] = [(); 2].map(|()| daw.change(&filtered, START));
        assert!(match_db(&wanted, &live) > 6.0 && match_db(&wanted, &kept) > match_db(&wanted, &live) + 2.0);
        // The first patch is kept too, since its clip may only have been moved.
        assert_is_mended(&daw.change(&CLIP, 300.0), 60.0);
    }
}

#[test]
fn ardour_s_position_is_early_by_the_latency_and_its_notes_are_where_remix_has_them() {
    let early = |first: usize| START + seconds(first) - seconds(LATENCY);
    let mut ardour = Daw::Vst3(Vst3Host::named("Ardour", true).started());
    ardour.play_by(&CLIP, None, early);
    let [unnamed, _] = Daw::both().map(|mut daw| {
        daw.play_by(&CLIP, None, early);
        daw
    });
    for (daw, error) in [(ardour, 0.0), (unnamed, -seconds(LATENCY))] {
        let mut daw = daw.edit(&format!("drop D5@{}", START + 2.0 + error));
        assert_is_mended(&less(&daw.play_by(&CLIP, None, early), &CLIP), 20.0);
        assert!((daw.onsets()[0] - START - 0.2 - error).abs() < 0.02);
    }
}

#[test]
fn audacity_s_position_never_moves() {
    for mut daw in Daw::both() {
        daw.play_by(&CLIP, None, |_| START);
        assert!(daw.onsets().last().unwrap() - START > 4.0);
        let mut daw = daw.edit(DROP);
        assert_is_mended(&less(&daw.play_by(&CLIP, None, |_| START), &CLIP), 60.0);
    }
    for mut daw in mended() {
        let selection = &CLIP[samples(1.0)..];
        assert!(
            match_db(&MENDED.1[samples(1.0)..], &less(&daw.play_by(selection, None, |_| 0.0), selection))
                > 60.0
        );
    }
}

#[test]
fn live_s_position_is_ahead_by_the_latency_of_the_plugins_before() {
    let late = [&[0.0; LATENCY], &CLIP[..]].concat();
    for mut daw in mended() {
        (0..3).for_each(|_| assert_is_mended(&daw.change(&late, START)[LATENCY..], 60.0));
    }
}

#[test]
fn a_loop_may_wrap_within_a_block_just_before_the_note() {
    let (first, length) = (samples(1.98), samples(0.7) + 111);
    let (cycle, turn) =
        ([first, first + length].map(|sample| START + seconds(sample)), &CLIP[first..][..length]);
    for mut daw in mended() {
        let output = daw.play_by(&turn.repeat(3), Some(cycle), |sample| cycle[0] + seconds(sample % length));
        for output in output.chunks(length) {
            let db = match_db(&MENDED.1[first..][..length - 300], &less(output, turn));
            assert!(db > 40.0, "{db} dB");
        }
    }
}

#[test]
fn a_count_in_has_times_under_zero_and_leaves_no_notes() {
    for mut daw in Daw::both() {
        daw.change(&CLIP, -1.75);
        assert!(daw.onsets().iter().filter(|&&onset| onset < 0.2).count() <= 3);
        let mut daw = daw.edit("drop D5@0.25");
        assert_is_mended(&daw.change(&CLIP, -1.75), 10.0);
    }
}

#[test]
fn the_faders_act_on_the_edited_sound() {
    let mut host = ClapHost::new(PLAIN, RATE);
    assert!(host.load(&framed(&MENDED.0.to_string())));
    ["Notes", "Pedal", "Rest", "Drums", "Noise"].into_iter().for_each(|fader| host.set(fader, "-inf"));
    assert!(host.play_at(START, &CLIP).iter().all(|sample| sample.abs() < 1e-4));
}

#[test]
fn a_patch_is_played_at_another_rate_and_in_any_blocks() {
    let doubled = |signal: &[f32]| {
        let at = |sample: i64| signal.get(sample as usize).copied().unwrap_or(0.0);
        Vec::from_iter((0..2 * signal.len()).map(|sample| crate::dsp::interpolated(0.5 * sample as f64, at)))
    };
    let (input, wanted) = (doubled(&CLIP), doubled(&MENDED.1));
    let [output, again] = [(480, START), (37, START)].map(|(block_samples, start)| {
        let mut host = ClapHost::new(PLAIN, 2 * RATE);
        host.block_samples = block_samples;
        assert!(host.load(&framed(&MENDED.0.to_string())));
        host.play_at(start, &input)
    });
    assert!(match_db(&wanted, &less(&output, &input)) > 40.0 && output == again);
}

#[test]
fn an_edit_of_a_stretch_follows_its_clip_too() {
    let [daw, reopened] = Daw::both();
    let mut daw = daw.edited("drop notes@1:02-1:03");
    let change = daw.change(&CLIP, START);
    let moved = reopened.load(&daw.save()).change(&CLIP, 100.0);
    assert!(match_db(&change, &moved) > 20.0, "{} dB", match_db(&change, &moved));
}

#[test]
fn state_of_format_4_opens_whole() {
    let fixture: Value = serde_json::from_str(STATE_FORMAT_4).unwrap();
    let heard = crate::plugin::state::read(STATE_FORMAT_4.as_bytes()).unwrap().1.heard;
    assert_eq!(
        (heard.pitch.seconds(), heard.pitch.during(0.0..99.0).next()),
        (Some(64.2..64.8), Some((2568, 6900)))
    );
    assert_eq!(
        (heard.waveform.seconds(), heard.waveform.during(0.0..99.0).next()),
        (Some(60.0..62.0), Some((960, 120)))
    );
    for mut daw in Daw::both().map(|daw| daw.load(&fixture)) {
        let again = daw.save();
        assert!(again["params"] == fixture["params"] && again["fields"] == fixture["fields"]);
        let change = daw.change(&CLIP, START);
        assert_is_mended(&change[..samples(2.9)], 15.0);
        assert!(match_db(&change[samples(3.0)..samples(3.2)], &MENDED.1[samples(3.0)..]) < 1.0);
    }
}

#[test]
fn a_patch_with_any_field_damaged_is_refused_or_plays() {
    let patches: Value = serde_json::from_str(MENDED.0["fields"]["patches"].as_str().unwrap()).unwrap();
    let (mut host, mut refused) = (ClapHost::new(PLAIN, RATE), 0);
    let ranges = [[0, 0], [9, 1], [0, u64::MAX]].map(|[start, end]| json!({"start": start, "end": end}));
    for field in patches[0].as_object().unwrap().keys() {
        for damage in [
            json!(0),
            json!(-1),
            json!(1e30),
            json!(i64::MAX),
            json!(4000),
            json!(""),
            json!("AAAA"),
            json!([]),
        ]
        .iter()
        .chain(&ranges)
        {
            let (mut state, mut patches) = (MENDED.0.clone(), patches.clone());
            patches[0][field] = damage.clone();
            (state["fields"]["patches"], state["params"]["keep_take"]) =
                (json!(patches.to_string()), json!({"bool": false}));
            if host.load(&framed(&state.to_string())) {
                assert!(
                    host.play_at(START + 1.9, &CLIP[samples(1.9)..samples(2.2)])
                        .iter()
                        .all(|sample| sample.abs() < 10.0),
                    "{field}"
                );
            } else {
                refused += 1;
            }
        }
    }
    assert!(refused > 90, "{refused}");
}
