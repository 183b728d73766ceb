//! Whole recordings, from samples to stems.

mod drums;
mod held;
mod intrusions;
mod noises;
mod pieces;
#[cfg(feature = "cli")]
mod presets;
mod ranges;
mod soloist;
mod tracks;
mod worn;

use super::*;
use crate::analysis::{Guide, Supplied};
use crate::edit::Bus;
use crate::edit::{Edit, Performance};
use crate::label::{Drum, Label};
use crate::model::{Model, NoteEvent};
use crate::score::Track;
use crate::settings::Attacks;
use crate::synth::{Key, Scene};

const RATE: u32 = 22_050;

fn recording<'a>(samples: &'a [f32], channels: usize, settings: &Settings) -> Recording<'a> {
    Recording::from_samples(samples, channels, RATE).unwrap().with_settings(*settings).unwrap()
}

fn learn(samples: &[f32], channels: usize, settings: &Settings) -> Analysis {
    recording(samples, channels, settings).analyse().unwrap()
}

/// The `analysis` fitted again to its mono `samples` with no memory budget, so that it holds no fit.
fn unheld(analysis: Analysis, samples: &[f32]) -> Analysis {
    analysis.fitted(&mut Clip::new(samples, 1, RATE), &[], 0, &|_| Ok(())).unwrap()
}

fn apply(model: &Model, samples: &[f32], channels: usize) -> Analysis {
    let prior = Prior { model: Some(model.clone()), guide: None };
    recording(samples, channels, &Settings::default()).with_prior(&prior).analyse().unwrap()
}

/// With the notes supplied, as by a MIDI file with these `tracks`.
fn told(samples: &[f32], tracks: &[(&str, Vec<Key>)]) -> Analysis {
    let note = |key: &Key| {
        NoteEvent::heard(key.pitch as u8, key.start_seconds..key.start_seconds + key.held_seconds, 100, true)
    };
    let track = |(name, keys): &(&str, Vec<Key>)| Track {
        name: (*name).into(),
        notes: keys.iter().map(note).collect(),
    };
    let notes = Supplied::Played(Performance::supplied(&Vec::from_iter(tracks.iter().map(track))));
    let prior =
        Prior { model: None, guide: Some(Guide { notes, path: "played.mid".into(), warn: |_, _| () }) };
    recording(samples, 1, &Settings::default()).with_prior(&prior).analyse().unwrap()
}

struct Separated {
    /// With the residual last.
    stems: Vec<(Label, Vec<f32>)>,
    analysis: Analysis,
}

impl Separated {
    fn of(samples: &[f32], channels: usize, settings: &Settings) -> Self {
        Self::from(learn(samples, channels, settings), samples)
    }

    fn from(analysis: Analysis, samples: &[f32]) -> Self {
        let mut stems = vec![Vec::new(); analysis.stems().len()];
        let mut recording = Recording::from_samples(samples, analysis.spec.channels, RATE).unwrap();
        recording.render_stems(&analysis, .., &mut stems).unwrap();
        Self { stems: analysis.stems().into_iter().zip(stems).collect(), analysis }
    }

    fn mono(samples: &[f32]) -> Self {
        Self::of(samples, 1, &Settings::default())
    }

    fn labels(&self) -> Vec<Label> {
        self.stems.iter().map(|(label, _)| *label).collect()
    }

    fn pitches(&self) -> Vec<u8> {
        self.labels().into_iter().filter_map(Label::midi).collect()
    }

    fn clear_notes(&self) -> Vec<NoteEvent> {
        self.analysis.performance.notes.iter().copied().filter(NoteEvent::is_clear).collect()
    }

    fn stem(&self, label: Label) -> &[f32] {
        &self.stems.iter().find(|(known, _)| *known == label).unwrap_or_else(|| panic!("no {label}")).1
    }

    /// The stems sum to the `input`, and the residual holds little of it.
    fn assert_explains(&self, input: &[f32]) {
        self.assert_sums_to(input);
        let db = 10.0
            * (energy(input.iter().copied()) / energy(self.stem(Label::Residual).iter().copied())).log10();
        assert!(db > 20.0, "the residual is only {db} dB under the input");
    }

    /// The residual is the input less the other stems, so the stems would sum to the `input` whatever they held. This
    /// therefore also resynthesises the residual from its mask, which gives the same samples only if the masks sum to one
    /// and every stem is resynthesised whole.
    fn assert_sums_to(&self, input: &[f32]) {
        assert!(self.stems.iter().all(|(_, stem)| stem.len() == input.len()));
        for (index, sample) in input.iter().enumerate() {
            assert!((self.stems.iter().map(|(_, stem)| stem[index]).sum::<f32>() - sample).abs() < 1e-6);
        }
        // Only the last bus is found by subtraction.
        let (buses, mut sinks) = (Bus::each(&[Label::Residual; 2]), [Vec::new(), Vec::new()]);
        let mut recording = Recording::from_samples(input, self.analysis.spec.channels, RATE).unwrap();
        recording.render_and_summarise(&self.analysis, &buses, &mut sinks).unwrap();
        let error =
            energy(sinks[0].iter().zip(self.stem(Label::Residual)).map(|(masked, left)| masked - left));
        let db = 10.0 * (energy(input.iter().copied()) / error).log10();
        assert!(db > 60.0, "the masked stems sum to the input only within {db} dB");
    }

    fn assert_close_to(&self, scene: &Scene, least_db: f32) {
        for (label, source) in &scene.sources {
            let db = sdr_db(source, self.stem(*label));
            assert!(db > least_db, "{label}: {db} dB");
        }
    }
}

fn energy(samples: impl IntoIterator<Item = f32>) -> f32 {
    samples.into_iter().map(|sample| f64::from(sample).powi(2)).sum::<f64>() as f32
}

fn sdr_db(truth: &[f32], estimate: &[f32]) -> f32 {
    10.0 * (energy(truth.iter().copied()) / energy(truth.iter().zip(estimate).map(|(a, b)| a - b))).log10()
}

fn melody(pitches: impl IntoIterator<Item = u8>, step_seconds: f32, seconds: f32) -> Scene {
    let mut scene = Scene::new(RATE, seconds);
    for (index, midi) in pitches.into_iter().enumerate() {
        let start_seconds = 0.1 + step_seconds * index as f32;
        scene.play(Key {
            pitch: f32::from(midi),
            start_seconds,
            held_seconds: 0.8 * step_seconds,
            velocity: 0.8,
        });
    }
    scene
}

fn beat(scene: &mut Scene, from_seconds: f32, steps: usize, hihat: bool) {
    for step in 0..steps {
        let start_seconds = from_seconds + 0.26 * step as f32;
        let hits = [
            (Drum::Kick, [0, 3, 4].contains(&(step % 8))),
            (Drum::Snare, step % 4 == 2),
            (Drum::Hihat, hihat && step % 8 != 4),
        ];
        hits.into_iter().filter(|&(_, struck)| struck).for_each(|(drum, _)| scene.hit(drum, start_seconds));
    }
}

#[test]
fn a_saved_model_finds_the_notes_that_were_found_as_it_was_learnt() {
    let (mix, settings) = (Scene::waltz(RATE).mix(), Settings::default());
    let learnt = learn(&mix, 1, &settings);
    let applied = apply(&learnt.model, &mix, 1);
    assert_eq!(applied.model, learnt.model);
    let [first, second] = [learnt, applied].map(|analysis| {
        let mut clear = Vec::from_iter(analysis.performance.notes.into_iter().filter(NoteEvent::is_clear));
        clear.sort_by_key(|note| note.key);
        clear
    });
    let is_in = |note: &&NoteEvent| {
        second
            .iter()
            .any(|other| other.key == note.key && (other.onset_seconds - note.onset_seconds).abs() < 0.01)
    };
    let shared = first.iter().filter(is_in).count();
    assert!(
        shared > 50 && 10 * shared >= 9 * first.len().max(second.len()),
        "{shared} of {} and {}",
        first.len(),
        second.len()
    );
}

/// What some `lines` of edits take out of a mono `mix`.
fn removed(mix: &[f32], analysis: &Analysis, lines: &str) -> Vec<f32> {
    let (edits, mut output) = (Edit::parse_lines(lines).unwrap(), Vec::new());
    recording(mix, 1, &Settings::default()).render_edits(analysis, &edits, .., &mut output).unwrap();
    mix.iter().zip(output).map(|(input, output)| input - output).collect()
}

fn remixed(mix: &[f32], settings: &Settings, edits: &str) -> Vec<f32> {
    let mut output = Vec::new();
    recording(mix, 1, settings).remix(&Edit::parse_lines(edits).unwrap(), &mut output).unwrap();
    output
}

#[test]
fn unrefined_components_are_still_grouped_into_their_notes() {
    let scene = melody([60, 64, 67, 60, 67, 64], 0.6, 4.0);
    Separated::of(&scene.mix(), 1, &Settings { refine: false, ..Settings::default() })
        .assert_close_to(&scene, 6.0);
}

#[test]
fn a_drum_that_enters_late_in_a_long_loop_has_a_stem() {
    let mut scene = Scene::new(RATE, 52.0);
    beat(&mut scene, 0.2, 162, false);
    beat(&mut scene, 43.0, 32, true);
    Separated::mono(&scene.mix()).assert_close_to(&scene, 6.0);
}

#[test]
fn drums_after_a_piano_are_drums_and_not_its_pedal() {
    let mut scene = melody([60, 64, 67].repeat(12), 0.7, 52.0);
    beat(&mut scene, 26.5, 96, true);
    let separation = Separated::mono(&scene.mix());
    assert_eq!(separation.pitches(), [60, 64, 67]);
    assert!(!separation.labels().contains(&Label::Pedal));
    separation.assert_close_to(&scene, 6.0);
}

#[test]
fn a_remix_that_changes_nothing_is_the_input() {
    let mix = melody([60, 64], 0.6, 1.5).mix();
    assert_eq!(remixed(&mix, &Settings::default(), ""), mix);
}

#[test]
fn raw_components_are_a_stem_each() {
    let separation = Separated::of(
        &melody([60, 64], 0.6, 1.5).mix(),
        1,
        &Settings { group: false, ..Settings::default() },
    );
    let numbered =
        (1..=separation.analysis.model.components() as u16).map(Label::Other).chain([Label::Residual]);
    assert!(separation.analysis.model.components() >= 2);
    assert_eq!(separation.labels(), numbered.collect::<Vec<_>>());
}

#[test]
fn attacks_apart_are_heard_only_as_keys_are_struck() {
    let settings = Settings { attacks: Attacks::Apart, ..Settings::default() };
    let separation = Separated::of(&melody([60, 64, 67, 62], 1.0, 4.2).mix(), 1, &settings);
    let hammer = separation.stem(Label::Hammer);
    let at_onsets = hammer.chunks_exact(RATE as usize).flat_map(|second| &second[..RATE as usize / 5]);
    assert!(energy(at_onsets.copied()) > 0.8 * energy(hammer.iter().copied()));
}

#[test]
fn stems_keep_their_place_between_the_channels() {
    let (left, right) = (melody([60, 60, 60], 0.9, 3.0).mix(), melody([66; 4], 0.7, 3.0).mix());
    let stereo: Vec<f32> = left.iter().zip(&right).flat_map(|(&left, &right)| [left, right]).collect();
    let separation = Separated::of(&stereo, 2, &Settings::default());
    let channel = |midi, channel| {
        separation.stem(Label::Note(midi)).iter().skip(channel).step_by(2).copied().collect::<Vec<_>>()
    };
    assert!(sdr_db(&left, &channel(60, 0)) > 15.0 && sdr_db(&right, &channel(66, 1)) > 15.0);
    separation.assert_explains(&stereo);
}

#[test]
fn a_stem_that_is_turned_far_down_loses_nothing_but_its_level() {
    let mix = Scene::phrase(RATE).mix();
    let [loud, soft] = [(0, 1.0), (-30, 1e-3)].map(|(db, gain): (i32, f32)| {
        let output = remixed(&mix, &Settings::default(), &format!("keep pedal\ngain pedal={db},pedal={db}"));
        output.iter().map(|sample| sample / gain).collect::<Vec<f32>>()
    });
    assert!(sdr_db(&loud, &soft) > 80.0, "{}", sdr_db(&loud, &soft));
}

#[test]
fn stems_are_the_same_on_any_number_of_threads() {
    let mono = Scene::phrase(RATE).mix();
    let mix: Vec<f32> = mono.iter().zip(&mono[9..]).flat_map(|(&left, &right)| [left, right]).collect();
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| Separated::of(&mix, 2, &Settings::default()).stems)
    };
    assert!(on(1) == on(3));
}

#[test]
fn a_note_is_one_stem_through_a_long_recording_and_a_late_one_is_found() {
    let tune = [60, 64, 67, 62].into_iter().cycle().take(96).chain([70, 60]);
    let scene = melody(tune, 0.7, 70.0);
    let separation = Separated::mono(&scene.mix());
    assert_eq!(separation.pitches(), [60, 62, 64, 67, 70]);
    separation.assert_close_to(&scene, 15.0);
    separation.assert_explains(&scene.mix());
}

#[test]
fn there_is_room_for_a_scale_over_the_whole_keyboard() {
    let found = Separated::mono(&melody(21..=108, 0.35, 31.5).mix()).pitches();
    // At the ends, this piano's strong bass fundamentals and unstretched treble are too unlike a real one's.
    assert!((31..=107).all(|midi| found.contains(&midi)) && found.len() >= 78, "{found:?}");
}

#[test]
fn dropouts_teach_nothing() {
    let clean = melody([60, 64, 67].repeat(3), 0.9, 8.5).mix();
    let mut damaged = clean.clone();
    damaged.chunks_exact_mut(RATE as usize * 9 / 10).for_each(|note| note[9000..9300].fill(0.0));
    let hammer_evidence = |mix: &[f32]| {
        let analysis = learn(mix, 1, &Settings::default());
        analysis.model.evidence(|label| !label.is_piano() || label == Label::Hammer)
    };
    let [damaged, clean] = [damaged, clean].map(|mix| hammer_evidence(&mix));
    assert!(damaged < 1.3 * clean, "{damaged} against {clean}");
}

#[test]
fn silence_and_a_few_samples_and_non_finite_ones_are_no_trouble() {
    assert_eq!(Separated::mono(&[0.0; 5000]).labels(), [Label::Residual]);
    for length in [1, 2, 100, 513, 3000] {
        let input: Vec<f32> = (0..length).map(|n| (0.3 * n as f32).cos() * 0.5).collect();
        Separated::mono(&input).assert_sums_to(&input);
    }
    let mut input = melody([60, 64], 0.6, 1.5).mix();
    (input[4000], input[9000]) = (f32::NAN, f32::INFINITY);
    let separation = Separated::mono(&input);
    (input[4000], input[9000]) = (0.0, 0.0);
    assert_eq!(separation.pitches(), [60, 64]);
    separation.assert_explains(&input);
}

#[test]
fn the_summary_has_each_stem_at_its_level_and_time() {
    let mix = melody([60, 69], 1.0, 2.2).mix();
    let (mut recording, mut stems) = (recording(&mix, 1, &Settings::default()), [(); 3].map(|()| Vec::new()));
    let analysis = recording.analyse().unwrap();
    let summary =
        recording.render_and_summarise(&analysis, &Bus::each(&analysis.stems()), &mut stems).unwrap();
    let (outline, stem) = (&summary.stems[1], &stems[1]);
    assert!(
        (outline.level_db() - 10.0 * (energy(stem.iter().copied()) / stem.len() as f32).log10()).abs() < 0.3
    );
    let loudest =
        |values: &[f32]| (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap();
    assert!((1.1..1.2).contains(&(loudest(&outline.envelope) as f32 * summary.hop_seconds)));
    assert!((crate::render::Picture::row_hz(loudest(&outline.template) as f32) - 440.0).abs() < 10.0);
}
