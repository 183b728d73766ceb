//! The app from file to export, with no screen and no sound card.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use egui::{Key, Modifiers, vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;

use super::document::Document;
use super::player::OutputQueue;
use super::view::AppView;
use crate::audio::Source;
use crate::files::{AudioFile, read_edits, read_midi};
use crate::live::tests::signals::*;
use crate::plugin::editor::tests::Hands;
use crate::recording::Recording;
use crate::settings::Settings;

struct App {
    ui: Harness<'static, Option<AppView>>,
    folder: tempfile::TempDir,
}

/// E4 is in the second chord only.
fn music() -> Vec<f32> {
    let music = chords(RATE, &[&[], &[55], &[55, 64], &[69], &[60], &[]]).mix();
    sum(&[hiss(3e-4, music.len()), music])
}

/// The same `samples` in each channel.
fn record(path: &Path, channels: u16, samples: &[f32]) {
    let spec = hound::WavSpec {
        channels,
        sample_rate: RATE,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut writer = hound::WavWriter::create(path, spec).unwrap();
    samples.iter().for_each(|&sample| (0..channels).for_each(|_| writer.write_sample(sample).unwrap()));
    writer.finalize().unwrap();
}

fn samples(path: &Path) -> Vec<f32> {
    let mut file = AudioFile::open(path, &|_| Ok(())).unwrap();
    let mut samples = vec![0.0; file.spec().length * file.spec().channels];
    file.read(&mut samples).unwrap();
    samples
}

#[derive(Debug)]
struct Dropped(PathBuf);

impl egui::DroppedFile for Dropped {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        fs::read(&self.0).map_err(|cause| cause.to_string())
    }
}

impl App {
    /// An app whose folder has `take.wav` with this many `channels`. The file is not open yet.
    fn new(channels: u16, output: Option<Arc<OutputQueue>>) -> Self {
        let (folder, output) = (tempfile::tempdir().unwrap(), output.ok_or("there is none".to_owned()));
        record(&folder.path().join("take.wav"), channels, &music());
        let show = move |ui: &mut egui::Ui, view: &mut Option<AppView>| {
            view.get_or_insert_with(|| AppView::new(output.clone(), ui.ctx())).show(ui);
        };
        Self {
            ui: Harness::builder()
                .with_size(vec2(1120.0, 720.0))
                .with_step_dt(0.05)
                .build_ui_state(show, None),
            folder,
        }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn view(&mut self) -> &mut AppView {
        self.ui.state_mut().as_mut().unwrap()
    }

    fn document(&self) -> &Document {
        self.ui.state().as_ref().unwrap().document().unwrap()
    }

    /// Steps the window until the app's threads have made a condition true, and fails after a minute.
    fn until(&mut self, is_so: impl Fn(&Self) -> bool) {
        let mut waits = (0..6000).map(|_| std::thread::sleep(Duration::from_millis(10)));
        assert!(
            waits.any(|()| {
                self.ui.step();
                is_so(self)
            }),
            "it never was"
        );
        self.ui.run_steps(8);
    }

    fn until_shown(&mut self, label: &str) {
        self.until(|app| app.ui.has(label));
    }

    fn drop_file(&mut self, name: &str) {
        let dropped = Arc::new(Dropped(self.path(name)));
        self.ui.input_mut().dropped_files.push(dropped);
        self.ui.run_steps(3);
    }

    /// Drops the take on it, and mutes the E4.
    fn with_an_edit(mut self) -> Self {
        self.drop_file("take.wav");
        self.until_shown("E4 at 0:0");
        self.ui.click_at(self.ui.get_by_label_contains("E4 at 0:0").rect().center());
        self.ui.key(Modifiers::NONE, Key::M);
        self
    }

    /// Returns the path of what has been written, once the user has been told of it.
    fn export(&mut self, item: &str, name: &str) -> PathBuf {
        self.ui.choose_file(&["Export", item], Path::new(name));
        self.until_shown("Wrote ");
        self.ui.click("Close");
        self.path(name)
    }

    fn saved_lines(&self) -> Vec<String> {
        read_edits(&self.path("take.wav.edits.txt"))
            .unwrap()
            .edits()
            .iter()
            .map(ToString::to_string)
            .collect()
    }
}

/// The next `count` samples of the left channel.
fn listen(output: &OutputQueue, count: usize) -> Vec<f32> {
    let mut heard = Vec::new();
    while heard.len() < count {
        heard.extend(output.take((count - heard.len()).min(512)).map(|[left, _]| left));
        std::thread::yield_now();
    }
    heard
}

#[test]
fn with_no_sound_device_it_exports_what_remix_makes_of_the_saved_edits_in_every_channel() {
    for channels in [1, 6] {
        let mut app = App::new(channels, None).with_an_edit();
        app.ui.click("Attacks level value");
        app.ui.enter("-6.5");
        assert!(app.ui.has("No sound") && app.view().title() == "take.wav * – Unbraid");
        let exported = samples(&app.export("Audio, with the edits…", "out.wav"));
        app.ui.key(Modifiers::COMMAND, Key::S);
        let lines = app.saved_lines();
        assert!(lines[0].starts_with("drop E4@0:0") && lines[1..] == ["gain attack=-6.5dB"], "{lines:?}");
        let (input, mut remixed) = (samples(&app.path("take.wav")), Vec::new());
        let recording = Recording::from_samples(&input, channels.into(), RATE).unwrap();
        let mut recording = recording
            .with_settings(Settings { attacks: crate::Attacks::Apart, ..Settings::default() })
            .unwrap();
        recording.remix(read_edits(&app.path("take.wav.edits.txt")).unwrap().edits(), &mut remixed).unwrap();
        assert!(exported == remixed && exported != input);
    }
}

#[test]
fn stems_sum_to_the_edited_audio_and_midi_has_the_notes_as_they_now_are() {
    let mut app = App::new(1, None).with_an_edit();
    app.ui.click_at(app.ui.get_by_label_contains("A4 at 0:0").rect().center());
    app.ui.key(Modifiers::NONE, Key::ArrowUp);
    let (edited, folder) =
        (samples(&app.export("Audio, with the edits…", "out.wav")), app.export("Stems by key…", "stems"));
    let stems =
        Vec::from_iter(crate::files::recordings_in(&folder).unwrap().iter().map(|path| samples(path)));
    assert!(stems.len() > 3 && match_db(&edited, &sum(&stems)) > 100.0 && folder.join("stems.json").exists());
    let midi = read_midi(&app.export("MIDI…", "notes.mid")).unwrap();
    assert_eq!(Vec::from_iter(midi.tracks[0].notes.iter().map(|note| note.key)), [55, 55, 70, 60]);
}

#[test]
fn in_denoise_it_exports_what_denoise_would() {
    let (mut app, mut denoised) = (App::new(1, None).with_an_edit(), Vec::new());
    app.ui.click("Denoise");
    Recording::from_samples(&music(), 1, RATE).unwrap().denoise(None, &mut denoised).unwrap();
    assert!(samples(&app.export("Denoised audio…", "quiet.wav")) == denoised && denoised != music());
}

#[test]
fn an_export_never_replaces_the_recording_and_one_that_an_edit_stops_leaves_nothing_until_that_is_removed() {
    let mut app = App::new(1, None).with_an_edit();
    app.ui.choose_file(&["Export", "Audio, with the edits…"], Path::new("take.wav"));
    app.ui.click("Replace");
    app.until_shown("it is an input, which is never overwritten");
    app.ui.click("Close");
    fs::write(app.path("more.txt"), "drop kick").unwrap();
    app.drop_file("more.txt");
    app.ui.click("Add");
    app.ui.choose_file(&["Export", "Audio, with the edits…"], Path::new("out.flac"));
    app.until_shown("`drop kick` cannot be made");
    assert!(samples(&app.path("take.wav")) == music() && fs::read_dir(app.path("")).unwrap().count() == 2);
    app.ui.click("Remove it and export");
    app.until_shown("Wrote ");
    assert!(app.path("out.flac").exists() && app.document().edits().unwrap().edits().len() == 1);
}

#[test]
fn edits_and_faders_are_found_again_and_leaving_unsaved_ones_asks() {
    let mut app = App::new(1, None).with_an_edit();
    app.ui.click("Pedal level value");
    app.ui.enter("-inf");
    app.view().quit();
    app.ui.run_steps(3);
    app.ui.click("Cancel");
    assert!(!app.view().has_quit && !app.path("take.wav.edits.txt").exists());
    let first = Arc::downgrade(&app.document().instance);
    app.ui.choose_file(&["Open…"], Path::new("take.wav"));
    app.ui.click("Save them");
    app.until(|_| first.strong_count() == 0);
    let instance = Arc::clone(&app.document().instance);
    assert_eq!((instance.edits().current().edits().len(), instance.params.pedal.value()), (1, -60.0));
    assert!(
        app.saved_lines().len() == 2
            && app.view().title() == "take.wav – Unbraid"
            && !instance.edits().can_undo()
    );

    ["Edits", "Clear edits"].into_iter().for_each(|label| app.ui.click(label));
    app.view().quit();
    app.ui.run_steps(3);
    app.ui.click("Discard them");
    assert!(app.view().has_quit && app.saved_lines().len() == 2);
}

#[test]
fn a_file_s_lines_for_the_faders_set_them_however_often_it_is_loaded_and_a_dialog_takes_no_drop() {
    let mut app = App::new(1, None).with_an_edit();
    app.ui.click("Rest level value");
    app.ui.enter("-2");
    fs::write(app.path("more.txt"), "gain pedal=-6\ndrop G3").unwrap();
    fs::write(app.path("other.txt"), "drop C4").unwrap();
    let lines =
        |app: &App| Vec::from_iter(app.document().edits().unwrap().edits().iter().map(ToString::to_string));
    for (answer, count) in [("Add", 4), ("Add", 4), ("Replace", 2)] {
        ["more.txt", "other.txt"].into_iter().for_each(|name| app.drop_file(name));
        app.ui.click(answer);
        assert!(
            lines(&app).len() == count && app.document().instance.params.pedal.value() == -6.0,
            "{:?}",
            lines(&app)
        );
    }
    assert_eq!(lines(&app), ["drop G3", "gain pedal=-6dB"]);
}

#[test]
fn an_edits_file_that_is_damaged_or_has_changed_is_not_replaced_unasked() {
    let mut app = App::new(1, None);
    let path = app.path("take.wav.edits.txt");
    fs::write(&path, "dorp C4").unwrap();
    app.drop_file("take.wav");
    app.until_shown("take.wav.edits.txt: line 1");
    app.ui.click("Close");
    for (on_disk, db) in [("dorp C4", "-3"), ("drop G3 # by hand", "-4")] {
        fs::write(&path, on_disk).unwrap();
        app.ui.click("Rest level value");
        app.ui.enter(db);
        app.ui.click("Save");
        app.ui.key(Modifiers::NONE, Key::Enter);
        assert_eq!(fs::read_to_string(&path).unwrap(), on_disk);
        app.ui.click("Replace");
        assert_eq!(app.saved_lines(), [format!("gain rest={db}dB")]);
    }
}

#[test]
fn a_file_that_cannot_be_read_is_named_and_the_last_stays_open() {
    let mut app = App::new(1, None).with_an_edit();
    fs::write(app.path("empty.wav"), "").unwrap();
    app.drop_file("empty.wav");
    app.ui.click("Discard them");
    app.until_shown("empty.wav: it is empty");
    assert!(app.document().is_unsaved());
}

#[test]
fn it_plays_from_where_the_ruler_is_clicked_with_the_edits_and_loops_and_stops_at_the_end() {
    let (output, input) = (Arc::new(OutputQueue::new(RATE)), music());
    let mut app = App::new(2, Some(Arc::clone(&output))).with_an_edit();
    app.until(|app| !app.document().instance.take.is_mending());
    let remote = Arc::clone(&app.document().remote);
    // What is played once the sound of the edit has passed, from the first sample that is not silent.
    let play = |app: &mut App, count: usize| {
        listen(&output, 4 * RATE as usize);
        app.ui.key(Modifiers::NONE, Key::Space);
        let heard = listen(&output, count + 20_000);
        heard[heard.iter().position(|sample| sample.abs() > 1e-6).unwrap()..].to_vec()
    };
    let likeness = |heard: &[f32], first: usize| {
        (0..40)
            .map(|lag| match_db(&input[first + 1000 + lag..][..8000], &heard[1000..]))
            .fold(f32::MIN, f32::max)
    };
    app.ui.click_at(app.ui.place("Ruler").left_center() + vec2(160.0, 0.0));
    let first = (remote.state().seconds * f64::from(RATE)).round() as usize;
    assert!((2 * RATE as usize..3 * RATE as usize).contains(&first));
    assert!(likeness(&play(&mut app, 2 * RATE as usize), first) > 60.0);
    assert!(!remote.state().is_playing, "it has come to the end");

    let length = 100 * 256;
    remote.set_loop(Some(1.0..1.0 + f64::from(length as u32) / f64::from(RATE)));
    let looped = play(&mut app, 4 * length);
    assert!(
        match_db(&looped[length..2 * length], &looped[2 * length..]) > 40.0
            && likeness(&looped, RATE as usize) < 10.0
    );
    app.ui.key(Modifiers::NONE, Key::Space);
    remote.seek(1.0);
    app.document().instance.is_before.store(true, Relaxed);
    assert!(likeness(&play(&mut app, length), RATE as usize) > 60.0, "as it was");
}

#[test]
fn a_device_at_another_rate_gets_the_same_pitch_and_one_that_is_lost_is_told_of() {
    let output = Arc::new(OutputQueue::new(96_000));
    let mut app = App::new(1, Some(Arc::clone(&output)));
    record(&app.path("take.wav"), 1, &sine(1000.0, 2.0));
    app.drop_file("take.wav");
    app.until_shown("Ready");
    app.ui.click("Play");
    let second = &listen(&output, 144_000)[48_000..];
    assert!(second.array_windows().filter(|[a, b]| *a < 0.0 && *b >= 0.0).count().abs_diff(1000) <= 1);
    output.is_lost.store(true, Relaxed);
    app.until_shown("No sound");
}
