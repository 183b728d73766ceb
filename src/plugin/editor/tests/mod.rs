//! The editor driven as a user drives it, with a host that records what it is told.

mod hands;
mod notes;
mod panels;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use egui::{Key, Modifiers, Pos2, vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};
use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::*;

pub use self::hands::Hands;
use super::view::View;
use crate::dsp::Framing;
use crate::dsp::pitch::key_index;
use crate::files::Preset;
use crate::label::Label;
use crate::live::tests::learnt_phrase;
use crate::live::tests::signals::*;
use crate::live::{Engine, Format, KeySet, Mixer, Pace, Rows, Strip};
use crate::plugin::instance::Instance;
use crate::plugin::strips::StripParams;
use crate::settings::{Mode, Settings};

/// Applies each change, and logs it as the step of the gesture and the parameter's name.
#[derive(Default)]
pub struct Recorder(Mutex<Vec<String>>);

impl Recorder {
    fn log(&self, step: &str, param: ParamPtr) {
        // SAFETY: the editor passes pointers into the instance, which the test keeps alive.
        self.0.lock().unwrap().push(format!("{step} {}", unsafe { param.name() }));
    }
}

impl GuiContextInner for Recorder {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Clap
    }

    unsafe fn raw_begin_set_parameter(&self, param: ParamPtr) {
        self.log("begin", param);
    }

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        self.log("set", param);
        // SAFETY: as in `log`; setting the value is the host's part, which this plays.
        unsafe { param._internal_set_normalized_value(normalized) };
    }

    unsafe fn raw_end_set_parameter(&self, param: ParamPtr) {
        self.log("end", param);
    }

    fn get_state(&self) -> PluginState {
        PluginState { version: String::new(), params: BTreeMap::new(), fields: BTreeMap::new() }
    }

    fn set_state(&self, _: PluginState) {}

    fn request_restart(&self) {}
}

/// Multi's editor, with the phrase learnt.
struct Screen {
    ui: Harness<'static, Option<View>>,
    instance: Arc<Instance>,
    recorder: Arc<Recorder>,
    engine: Engine,
}

impl Screen {
    fn new() -> Self {
        let (instance, recorder) = (Arc::new(Instance::new(true)), Arc::new(Recorder::default()));
        instance.session.restore(learnt_phrase(), &Settings::default());
        let (shown, host) = (Arc::clone(&instance), GuiContext::new(recorder.clone()));
        let show = move |ui: &mut egui::Ui, view: &mut Option<View>| {
            view.get_or_insert_with(|| View::new(Arc::clone(&shown), host.clone(), None, ui.ctx())).show(ui);
        };
        let ui =
            Harness::builder().with_size(vec2(1120.0, 720.0)).with_step_dt(0.05).build_ui_state(show, None);
        let (session, format) =
            (Arc::clone(&instance.session), Format { rate: RATE, channels: 1, extra_outputs: 0 });
        let engine = Engine::new(session, format, &Settings::default(), Pace::File).unwrap();
        Self { ui, instance, recorder, engine }
    }

    fn with_drawer(name: &str) -> Self {
        let mut screen = Self::new();
        screen.ui.click(name);
        screen
    }

    fn strip(&self, label: Label) -> &StripParams {
        &self.instance.params.strips[self.instance.session.state().slots.find(label).unwrap()]
    }

    fn key(&self, label: Label) -> &StripParams {
        &self.instance.params.keys.0[label.midi().and_then(key_index).unwrap()]
    }

    /// The keys whose controls, with those of their slots, `has` accepts.
    fn keys_with(&self, has: fn(Strip) -> bool) -> Vec<u8> {
        let (controls, slots) = (self.instance.controls(), self.instance.session.state().slots);
        (21..=108)
            .filter(|&midi| has(Mixer::new(&controls, &slots, KeySet::default()).strip(Label::Note(midi))))
            .collect()
    }

    fn key_front(&self, name: &str) -> Pos2 {
        self.ui.get_by_label(&format!("Key {name}")).rect().center_bottom() - vec2(0.0, 4.0)
    }

    fn gestures(&self) -> Vec<String> {
        let mut log = std::mem::take(&mut *self.recorder.0.lock().unwrap());
        log.dedup();
        log
    }

    fn play(&mut self, input: &[f32]) {
        let controls = self.instance.params.controls();
        for block in input.chunks(20_000) {
            self.engine.process(&mut [block.to_vec()], &mut [], &controls, |_| {});
            self.ui.step();
        }
    }
}

#[test]
fn a_drag_is_one_gesture_and_a_double_click_resets() {
    let mut screen = Screen::new();
    let start = screen.ui.get_by_label("Pedal level").rect().center();
    screen.ui.drag(start, start - vec2(70.0, 0.0));
    assert!(screen.instance.params.pedal.value() < -6.0);
    assert_eq!(screen.gestures(), ["begin Pedal", "set Pedal", "end Pedal"]);
    screen.ui.tap(start);
    screen.ui.tap(start);
    assert_eq!(screen.instance.params.pedal.value(), 0.0);
}

#[test]
fn values_can_be_typed_or_stepped_with_the_arrow_keys() {
    let mut screen = Screen::with_drawer("Stems");
    for text in ["-12,5", "loud"] {
        screen.ui.click("Residual gain value");
        screen.ui.enter(text);
        assert_eq!(screen.strip(Label::Residual).gain.to_string(), "-12.5 dB");
    }
    assert!(screen.ui.query_by_label("Window").is_none(), "it is folded away");
    screen.ui.click("Setup");
    screen.ui.get_by_label("Window").focus();
    screen.ui.run_steps(2);
    screen.ui.key_press(Key::ArrowDown);
    screen.ui.run_steps(2);
    assert_eq!(screen.instance.params.settings().window_ms, 46.0);
}

#[test]
fn a_strip_mutes_solos_and_routes_its_own_slot() {
    let mut screen = Screen::with_drawer("Stems");
    for label in ["Residual mute", "Residual solo", "Residual output", "Out 7"] {
        screen.ui.click(label);
    }
    assert_eq!(
        screen.strip(Label::Residual).strip(),
        Strip { gain_db: 0.0, mute: true, solo: true, output: 7 }
    );
    assert_eq!(screen.gestures().len(), 9);
}

#[test]
fn one_drag_splits_the_bass_from_the_treble() {
    let mut screen = Screen::with_drawer("Keys");
    screen.ui.click("Route tool");
    screen.ui.drag(screen.key_front("A0"), screen.key_front("B3"));
    assert_eq!(screen.keys_with(|key| key.output == 1), Vec::from_iter(21..60));
    assert_eq!(screen.keys_with(|key| key.output == 0), Vec::from_iter(60..=108));
    screen.ui.click("Reset keys");
    assert_eq!(screen.keys_with(|key| key != Strip::default()), [0_u8; 0]);
}

#[test]
fn each_tool_changes_the_keys_that_it_crosses_and_undoes_itself() {
    type Check = fn(Strip) -> bool;
    let tools: [(&str, Check); 3] = [
        ("Solo tool", |key| key.solo),
        ("Level tool", |key| (key.gain_db + 12.0).abs() < 0.01),
        ("Mute tool", |key| key.mute),
    ];
    let mut screen = Screen::with_drawer("Keys");
    for (tool, is_changed) in tools {
        screen.ui.click(tool);
        for expected in [vec![61, 62, 63, 64], vec![]] {
            screen.ui.drag(screen.key_front("C#4"), screen.key_front("E4"));
            assert_eq!(screen.keys_with(is_changed), expected, "{tool}");
        }
    }
}

#[test]
fn a_click_on_a_key_mutes_it_and_frees_it_from_its_slot() {
    let mut screen = Screen::with_drawer("Keys");
    // SAFETY: the test plays the host, which loads a project.
    unsafe { screen.strip(E4).mute.as_ptr()._internal_set_normalized_value(1.0) };
    screen.ui.tap(screen.key_front("E4"));
    screen.ui.tap(screen.key_front("F#2"));
    assert_eq!(screen.keys_with(|key| key.mute), [42]);
    assert_eq!(screen.gestures()[3..], ["begin Key F#2 Mute", "set Key F#2 Mute", "end Key F#2 Mute"]);
}

#[test]
fn keys_light_while_they_sound() {
    let (mut screen, chord) = (Screen::with_drawer("Keys"), chords(RATE, &[&[55, 69]]).mix());
    let lit = |screen: &Screen| {
        let is_lit = |&midi: &u8| {
            screen.ui.get_by_label(&format!("Key {}", Label::Note(midi))).accesskit_node().toggled()
                == Some(true.into())
        };
        (21..=108).filter(is_lit).collect::<Vec<u8>>()
    };
    screen.play(&chord[..12_000]);
    assert_eq!(lit(&screen), [55, 69]);
    screen.play(&chord[12_000..]);
    assert_eq!(lit(&screen), [0_u8; 0]);
}

#[test]
fn a_click_on_the_spectrogram_solos_the_stem_under_the_pointer() {
    let mut screen = Screen::with_drawer("Keys");
    for label in ["Solo tool", "Key G#3", "Show Spectrogram"] {
        screen.ui.click(label);
    }
    screen.play(&chords(RATE, &[&[55, 69]]).mix()[..16_000]);
    let pointer =
        screen.ui.get_by_label("Spectrogram").rect().lerp_inside(vec2(0.99, 1.0 - Rows::height(440.0)));
    screen.ui.tap(pointer);
    assert_eq!(screen.keys_with(|key| key.solo), [69]);
    screen.ui.tap(pointer);
    assert!(!screen.key(A4).solo.value());
}

#[test]
fn the_status_follows_freeze_and_relearn() {
    let mut screen = Screen::with_drawer("Setup");
    for (button, status) in [("Freeze", "Frozen"), ("Freeze", "Tracking"), ("Relearn", "Listening")] {
        screen.ui.click(button);
        assert!(screen.ui.query_by_label(status).is_some(), "{status}");
    }
    screen.ui.run_steps(6);
    assert!(screen.instance.session.state().model.is_none() && !screen.instance.params.relearn.value());
    assert!(screen.gestures().contains(&"set Relearn".to_owned()));
}

#[test]
fn denoise_learns_and_forgets_the_noise() {
    let mut screen = Screen::new();
    for label in ["Denoise", "Hear what is removed", "Learn noise"] {
        screen.ui.click(label);
    }
    screen.play(&hiss(0.01, 40_000));
    screen.ui.click("Learn noise");
    screen.play(&[0.0; 512]);
    let settings = screen.instance.params.settings();
    assert!(settings.mode == Mode::Denoise && settings.removed_only);
    assert!(screen.ui.query_by_label("Using the learnt noise").is_some());
    screen.ui.click("Forget noise");
    assert!(screen.instance.session.state().noise.is_none());
}

#[test]
fn repair_counts_what_it_fills_and_sets_the_band() {
    let (mut screen, mut input) = (Screen::new(), sine(330.0, 1.5));
    screen.ui.click("Repair");
    input[20_030..20_500].fill(0.0);
    input[40_030..40_500].fill(0.0);
    screen.play(&input);
    assert!(screen.ui.query_by_label("2 repairs").is_some());
    screen.ui.click("Remove clicks");
    input = sine(330.0, 3.0).split_off(input.len());
    input[30_000] += 0.4;
    screen.play(&input);
    assert!(screen.ui.query_by_label("3 repairs").is_some());
    screen.ui.click("Treat as missing");
    screen.ui.click("High value");
    screen.ui.enter("3k");
    assert_eq!(
        screen.instance.params.controls().band,
        crate::restore::MarkedBand { hz: [1000.0, 3000.0], is_missing: true }
    );
}

#[test]
fn each_preset_in_the_menu_gives_the_settings_of_its_file() {
    let mut screen = Screen::new();
    for Preset { name, settings, .. } in
        Preset::built_in().into_iter().filter(|preset| !preset.settings.clipping)
    {
        screen.ui.click("Presets");
        screen.ui.click(&(name[..1].to_uppercase() + &name[1..].replace('-', " ")));
        let set = screen.instance.params.settings();
        assert_eq!(Framing::live(RATE, &set), Framing::live(RATE, &settings), "{name}");
        let Settings { window_ms, window_samples, max_gap_ms, merge_bins, .. } = set;
        // Stepped parameters can differ from the file in the last binary digit.
        assert_eq!(
            format!("{set:.5?}"),
            format!("{:.5?}", Settings { window_ms, window_samples, max_gap_ms, merge_bins, ..settings })
        );
    }
}

#[test]
fn a_model_is_saved_and_loaded_and_no_file_is_replaced_unasked() {
    let (mut screen, folder) = (Screen::with_drawer("Setup"), tempfile::tempdir().unwrap());
    let path = folder.path().join("piano.json");
    std::fs::write(&path, "precious").unwrap();
    screen.ui.choose_file(&["Model", "Load model…"], &path);
    assert!(screen.ui.query_by_label_contains("piano.json: ").is_some());
    screen.ui.click("Cancel");
    screen.ui.choose_file(&["Model", "Save model…"], &folder.path().join("piano"));
    assert_eq!(std::fs::read(&path).unwrap(), b"precious");
    screen.ui.click("Replace");
    screen.ui.click("Relearn");
    screen.ui.choose_file(&["Model", "Load model…"], &path);
    assert_eq!(
        screen.instance.session.state().model.unwrap().to_json(),
        learnt_phrase().model.unwrap().to_json()
    );
}

#[test]
fn a_preset_file_sets_the_parameters() {
    let (mut screen, folder) = (Screen::new(), tempfile::tempdir().unwrap());
    let path = folder.path().join("mine.toml");
    std::fs::write(&path, "pedal_db = -9.0").unwrap();
    screen.ui.choose_file(&["Presets", "Load preset file…"], &path);
    assert_eq!(screen.instance.params.pedal.to_string(), "-9.0 dB");
    assert_eq!(screen.gestures(), ["begin Pedal", "set Pedal", "end Pedal"]);
}

#[test]
fn a_fader_a_key_and_a_preset_are_each_undone_in_one_step() {
    let mut screen = Screen::with_drawer("Keys");
    let (instance, start) = (Arc::clone(&screen.instance), screen.ui.place("Notes level").center());
    let values = || {
        let controls = instance.params.controls();
        (controls.settings, controls.keys)
    };
    let mut history = vec![values()];
    screen.ui.drag(start, start - vec2(50.0, 0.0));
    history.push(values());
    screen.ui.drag(screen.key_front("C4"), screen.key_front("G4"));
    history.push(values());
    ["Presets", "Remove pedal"].into_iter().for_each(|label| screen.ui.click(label));
    let last = values();
    for expected in history.iter().rev() {
        assert!(values() != *expected);
        screen.ui.key(Modifiers::COMMAND, Key::Z);
        assert!(values() == *expected);
    }
    (0..3).for_each(|_| screen.ui.click("Redo"));
    assert!(values() == last);
}

#[test]
fn only_the_faders_that_apply_are_in_view_until_the_stems_are_opened() {
    let mut screen = Screen::new();
    let shown =
        |screen: &Screen| ["Pedal", "Soloist", "Drums"].map(|name| screen.ui.has(&format!("{name} level")));
    assert_eq!(shown(&screen), [true, false, false]);
    screen.ui.click("Stems");
    assert_eq!(shown(&screen), [true; 3]);
    screen.ui.click("Drums level value");
    screen.ui.enter("-3");
    screen.ui.click("Stems");
    assert_eq!(shown(&screen), [true, false, true]);
    assert!(screen.ui.has(" components"), "pruning's count is in sight");
}
