//! The take behind an engine, with no host.

use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::{AuditionRequest, Status, Take};
use crate::audio::Clip;
use crate::edit::{Edit, EditsFile};
use crate::label::Label;
use crate::live::tests::signals::*;
use crate::live::{Controls, Engine, Format, Pace, PitchLine, Session, Waveform};
use crate::settings::Settings;
use crate::synth::{Key, Scene};

struct Rig {
    engine: Engine,
    take: Take,
    session: Arc<Session>,
    controls: Controls,
}

impl Rig {
    fn new(new_file: fn() -> std::io::Result<File>) -> Self {
        let session = Arc::<Session>::default();
        Self::around(Take::in_files(Arc::clone(&session), new_file), session)
    }

    fn around(take: Take, session: Arc<Session>) -> Self {
        take.start();
        let format = Format { rate: RATE, channels: 1, extra_outputs: 0 };
        let engine = Engine::new(Arc::clone(&session), format, &Settings::default(), Pace::File).unwrap();
        Self { engine, take, session, controls: Controls::default() }
    }

    /// Plays from some time, or with the transport stopped, and then stops. The output is aligned.
    fn play(&mut self, seconds: Option<f64>, input: &[f32]) -> Vec<f32> {
        let (mut audio, mut tail) = ([input.to_vec()], [vec![0.0; 4096]]);
        for (seconds, block) in [(seconds, &mut audio), (None, &mut tail)] {
            self.engine.locate(seconds);
            self.engine.process(block, &mut [], &self.controls, |_| {});
        }
        [&audio[0][..], &tail[0]].concat().split_off(4096)
    }

    fn edit(&self, lines: &str) {
        self.take.edit(Arc::new(EditsFile::parse(lines.into()).unwrap()), None);
    }

    /// Waits until the take's threads have made a condition true, and fails after a minute.
    fn until(&self, is_so: impl Fn(&Self) -> bool) {
        let mut waits = (0..30_000).map(|_| std::thread::sleep(Duration::from_millis(2)));
        assert!(waits.any(|()| is_so(self)), "it never was");
    }

    fn is_kept(&self, seconds: f64) -> bool {
        matches!(self.take.status(), Status::Kept(kept) if (kept - seconds).abs() < 0.2)
    }

    fn audition(&mut self, wanted: AuditionRequest, samples: usize) -> Vec<f32> {
        self.take.audition(wanted);
        self.until(|rig| !rig.session.tap.get().unwrap().auditions.is_empty());
        let mut audio = [vec![0.0; samples]];
        self.engine.process(&mut audio, &mut [], &self.controls, |_| {});
        audio.concat()
    }
}

fn alone(with: &str, without: &str) -> AuditionRequest {
    let [with, without] = [with, without].map(|lines| Edit::parse_lines(lines).unwrap());
    AuditionRequest::Alone { with, without }
}

fn waltz() -> Vec<f32> {
    sum(&[hiss(3e-4, 6 * RATE as usize), Scene::waltz(RATE).mix()])
}

#[test]
fn the_timeline_gets_the_analysis_of_what_is_kept_and_a_clip_that_is_moved_is_not_kept_twice() {
    let mut rig = Rig::new(tempfile::tempfile);
    rig.play(Some(29.0), &waltz());
    let pedal = |rig: &Rig| {
        Vec::from_iter(rig.session.timeline.memory().heard.events.iter().map(|event| event.onset_seconds))
    };
    rig.until(|rig| {
        rig.is_kept(6.0)
            && pedal(rig).first().is_some_and(|&first| first < 32.0)
            && pedal(rig).last() > Some(&32.0)
    });
    let notes = rig.session.timeline.memory().heard.notes.clone();
    let tune = notes
        .iter()
        .filter(|(id, _, note)| note.is_clear && id.key > 70)
        .map(|(id, ..)| (id.key, (20.0 * id.seconds()).round() / 20.0));
    assert_eq!(Vec::from_iter(tune.take(3)), [(71, 29.2), (74, 30.1), (76, 30.55)]);
    rig.play(Some(29.0), &waltz());
    assert!(rig.session.timeline.memory().heard.notes == notes);
    rig.engine.set_pace(Pace::RealTime);
    rig.engine.locate(Some(100.0));
    for block in waltz().chunks(4410) {
        rig.engine.process(&mut [block.to_vec()], &mut [], &rig.controls, |_| {});
        rig.until(|rig| rig.session.tap.get().unwrap().chunks.is_empty());
    }
    assert!((rig.session.timeline.displacement() + 71.0).abs() < 1e-4 && rig.is_kept(6.0));
}

#[test]
fn a_note_that_rings_on_past_its_cell_is_mended_to_its_end() {
    let (mut rig, mut scene) = (Rig::new(tempfile::tempfile), Scene::new(RATE, 16.0));
    scene.hold(
        Key { pitch: 69.0, start_seconds: 1.0, held_seconds: 13.0, velocity: 0.8 },
        10.0,
        |number, _| 1.0 / number,
    );
    let input = sum(&[hiss(3e-4, 16 * RATE as usize), scene.mix()]);
    rig.play(Some(30.0), &input);
    rig.edit("shift A4@31=+1s");
    let output = rig.play(Some(30.0), &input);
    let late = 13 * RATE as usize..14 * RATE as usize;
    assert!(match_db(&input[late.start - RATE as usize..late.start], &output[late]) > 10.0);
}

#[test]
fn a_full_disk_leaves_the_edits_to_the_live_mask_and_says_so() {
    let full = || tempfile::NamedTempFile::new().and_then(|file| File::open(file.path()));
    let (mut rig, scene) = (Rig::new(full), chords(RATE, &[&[55, 64], &[]]));
    rig.play(Some(10.0), &scene.mix());
    rig.edit("drop E4@10");
    assert!(removal_db(&scene, E4, &rig.play(Some(10.0), &scene.mix())) > 8.0);
    assert!(matches!(rig.take.status(), Status::Failed(_)) && rig.take.saved().1.0.is_empty());
}

#[test]
fn switching_it_off_lets_go_of_the_audio_and_the_patches_go_on_sounding_and_can_be_undone() {
    let (mut rig, input) = (Rig::new(tempfile::tempfile), waltz());
    rig.play(Some(0.0), &input);
    rig.edit("add A#4@2-2.3");
    let mended = rig.play(Some(0.0), &input);
    rig.controls.keeps_take = false;
    rig.play(None, &[0.0]);
    rig.until(|rig| rig.is_kept(0.0));
    rig.edit("add A#4@4");
    assert!(match_db(&input, &rig.play(Some(0.0), &input)) > 100.0 && match_db(&input, &mended) < 25.0);
    assert!(rig.session.timeline.refine().whole.refusals[0].1.contains("play it once"));
    rig.edit("add A#4@2-2.3");
    assert!(
        match_db(&mended, &rig.play(Some(0.0), &input)) > 100.0
            && rig.session.timeline.refine().whole.refusals.is_empty()
    );
}

#[test]
fn undoing_an_edit_while_its_note_sounds_makes_no_step() {
    let (mut rig, scene) = (Rig::new(tempfile::tempfile), chords(RATE, &[&[55], &[55, 64], &[]]));
    let input = sum(&[hiss(3e-4, scene.mix().len()), scene.mix()]);
    rig.play(Some(5.0), &input);
    for undone in [30_000, 31_100, 32_200] {
        rig.edit("drop E4@5.5");
        let mut parts = [[input[..undone].to_vec()], [input[undone..].to_vec()]];
        rig.engine.locate(Some(5.0));
        for part in &mut parts {
            rig.engine.process(part, &mut [], &rig.controls, |_| {});
            rig.edit("");
        }
        rig.play(None, &[0.0]);
        let output = parts.concat().concat();
        let change = Vec::from_iter(output[4096..].iter().zip(&input).map(|(output, input)| output - input));
        let steepest =
            |part: &[f32]| part.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f32::max);
        let (before, about) =
            (steepest(&change[undone - 3000..undone - 1100]), steepest(&change[undone - 1100..]));
        assert!(about < 1.2 * before && steepest(&change[undone + 1500..]) < 1e-5, "{about} after {before}");
    }
}

#[test]
fn a_patch_of_a_note_that_was_heard_only_in_part_is_made_again_when_the_rest_is() {
    let (mut rig, scene) = (Rig::new(tempfile::tempfile), chords(RATE, &[&[55], &[55, 64], &[], &[]]));
    let input = sum(&[hiss(3e-4, scene.mix().len()), scene.mix()]);
    rig.play(Some(5.0), &input[..32_000]);
    rig.edit("drop E4@5.5");
    let removed =
        |output: Vec<f32>| Vec::from_iter(input.iter().zip(output).map(|(input, output)| input - output));
    let e4 = &scene.sources.iter().find(|(label, _)| *label == E4).unwrap().1;
    let [first, second] =
        [(); 2].map(|()| match_db(&e4[33_000..], &removed(rig.play(Some(5.0), &input))[33_000..]));
    assert!(first > 8.0 && second > 15.0, "{first} and {second} dB");
    assert!(rig.take.saved().1.0.len() == 1 && !rig.session.timeline.is_changed.load(Relaxed));
}

#[test]
fn while_it_is_stopped_it_plays_a_note_alone_or_a_stretch_with_or_without_its_edits() {
    let (mut rig, scene) = (Rig::new(tempfile::tempfile), chords(RATE, &[&[55], &[55, 64], &[69], &[]]));
    let input = sum(&[hiss(3e-4, scene.mix().len()), scene.mix()]);
    rig.play(Some(5.0), &input);
    rig.edit("drop E4@5.5");
    let mended = rig.play(Some(5.0), &input);
    let (stretch, first, length) = (AuditionRequest::Stretch(5.2..6.5), 8820, 50_000);
    for (bypass, expected, least_db) in [(true, &input, 100.0), (false, &mended, 60.0)] {
        rig.controls.bypass = bypass;
        rig.audition(AuditionRequest::Silence, 3 * 4096);
        assert!(
            match_db(&expected[first + 300..], &rig.audition(stretch.clone(), length)[4096 + 300..])
                > least_db
        );
    }
    assert!(
        rig.audition(AuditionRequest::Silence, length)[2 * 4096..].iter().all(|sample| sample.abs() < 1e-6)
    );
    let alone = rig.audition(alone("", "drop E4@5.5"), 20_000);
    let e4 = &scene.sources.iter().find(|(label, _)| *label == E4).unwrap().1;
    assert!((20_500..22_050).map(|start| match_db(&e4[start..], &alone)).fold(f32::MIN, f32::max) > 10.0);
    // Starting the transport ends an audition.
    rig.audition(stretch, 100);
    assert!(rig.play(Some(50.0), &[0.0; 9000])[2000..].iter().all(|sample| sample.abs() < 1e-6));
}

#[test]
fn a_note_is_played_alone_as_its_edits_leave_it_and_does_not_click_when_it_is_cut_short() {
    let (mut rig, scene) = (Rig::new(tempfile::tempfile), chords(RATE, &[&[55], &[55, 64], &[69], &[]]));
    rig.play(Some(5.0), &sum(&[hiss(3e-4, scene.mix().len()), scene.mix()]));
    rig.until(|rig| rig.is_kept(2.25));
    let [plain, softer] =
        ["", "gain E4@5.5=-6"].map(|edits| rig.audition(alone(edits, "drop E4@5.5"), 200_000));
    assert!(match_db(&Vec::from_iter(plain.iter().map(|sample| 0.501 * sample)), &softer) > 40.0);
    let peak = (0..plain.len()).max_by(|&a, &b| plain[a].abs().total_cmp(&plain[b].abs())).unwrap();
    rig.audition(alone("", "drop E4@5.5"), peak + 1);
    let after = rig.audition(AuditionRequest::Silence, 2000);
    assert!((after[0] / plain[peak] - 1.0).abs() < 0.05 && after[1999].abs() < 1e-6);
}

#[test]
fn a_recording_that_is_opened_gets_its_waveform_drum_hits_and_soloist_and_no_input_changes_it() {
    let (session, audio) = (Arc::<Session>::default(), &*Scene::demo(RATE).mix().leak());
    let take = Take::new(Arc::clone(&session));
    take.open(Box::new(Clip::new(audio, 1, RATE)));
    let mut rig = Rig::around(take, session);
    rig.play(Some(1.0), &hiss(0.3, 90_000));
    rig.until(|rig| rig.take.findings().share_shown == 1.0);
    assert_eq!(rig.take.samples(0..audio.len() as i64).unwrap(), audio);
    let heard = rig.session.timeline.memory().heard.clone();
    let peak = audio.iter().fold(0.0_f32, |peak, sample| peak.max(sample.abs()));
    assert_eq!(heard.waveform.during(0.0..1e3).map(|(_, value)| value).max(), Some(Waveform::value_of(peak)));
    assert!(heard.events.iter().filter(|event| matches!(event.label, Label::Drum(_))).count() > 8);
    let (id, seconds, _) =
        heard.notes.iter().filter(|(id, ..)| id.is_solo).max_by_key(|(.., note)| note.length).unwrap();
    let on_key =
        heard.pitch.during(seconds.clone()).filter(|(_, cents)| cents.abs_diff(100 * u16::from(id.key)) < 60);
    assert!(on_key.count() as f64 > 0.8 * (seconds.end - seconds.start) / PitchLine::STEP_SECONDS);
}

#[test]
fn in_playback_a_saved_patch_places_its_moved_clip_whenever_the_keeper_looks() {
    let (mut first, input) = (Rig::new(tempfile::tempfile), waltz());
    first.play(Some(10.0), &input);
    let (onset, key) = {
        first.until(|rig| rig.take.findings().share_shown == 1.0);
        let notes = &first.session.timeline.memory().heard.notes;
        notes
            .iter()
            .find(|(id, _, note)| id.seconds() > 13.0 && note.is_clear)
            .map(|(id, ..)| (id.seconds(), id.key))
            .unwrap()
    };
    first.edit(&format!("drop {}@{onset}", Label::Note(key)));
    first.play(Some(10.0), &input[..1000]);
    let (file, mends) = first.take.saved();
    // The keeper compares a block every 4096 samples from the start of a run, and a patch is found at the end
    // of a hop. Each start gives those another alignment.
    for skipped in (0..4096).step_by(512) {
        let mut rig = Rig::new(tempfile::tempfile);
        rig.take.edit(Arc::clone(&file), Some(mends.clone()));
        rig.engine.set_pace(Pace::RealTime);
        rig.controls.freeze = true;
        rig.engine.locate(Some(50.0 + skipped as f64 / f64::from(RATE)));
        for block in input[skipped..5 * RATE as usize].chunks(1024) {
            rig.engine.process(&mut [block.to_vec()], &mut [], &rig.controls, |_| {});
            let tap = rig.session.tap.get().unwrap();
            tap.keeper.unpark();
            rig.until(|_| tap.chunks.is_empty());
        }
        assert!((rig.session.timeline.displacement() + 40.0).abs() < 1e-3, "from sample {skipped}");
    }
}

#[test]
fn a_fade_at_a_stop_is_not_taken_for_other_audio() {
    let (mut rig, scene) = (Rig::new(tempfile::tempfile), chords(RATE, &[&[55], &[55, 64], &[], &[]]));
    let mut input = sum(&[hiss(3e-4, scene.mix().len()), scene.mix()]);
    rig.play(Some(5.0), &input);
    rig.edit("drop E4@5.5");
    input.truncate(30_000);
    input.iter_mut().rev().zip(0..1500_u16).for_each(|(sample, left)| *sample *= f32::from(left) / 1500.0);
    rig.play(Some(5.0), &input);
    assert!(!rig.session.timeline.is_changed.load(Relaxed));
}
