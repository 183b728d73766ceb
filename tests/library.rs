//! The library as another crate sees it.

use std::f32::consts::TAU;
use std::sync::Mutex;

use unbraid::{BufferError, Edit, Error, Label, Mode, Outcome, Recording, Region, Settings, Sink, Stream};

const RATE: u32 = 22_050;
const KEYS: [u8; 4] = [60, 67, 64, 55];

/// A note each second, from 0.2 s on.
fn tune() -> Vec<f32> {
    let note = |key: u8| {
        let hz = 440.0 * ((f32::from(key) - 69.0) / 12.0).exp2();
        (0..RATE).map(move |sample| {
            let age = (sample as f32 / RATE as f32 - 0.2).max(0.0);
            (1..=6)
                .map(|k| k as f32)
                .map(|k| 0.2 * (TAU * k * hz * age).sin() * (-(6.0 + k) * age).exp() / k)
                .sum::<f32>()
        })
    };
    KEYS.into_iter().flat_map(note).collect()
}

fn energy(samples: &[f32]) -> f32 {
    samples.iter().map(|sample| sample * sample).sum()
}

/// The text of an error. The bounds also check that the library's types are `Debug` and `Send`.
fn message<T: std::fmt::Debug + Send>(result: unbraid::Result<T>) -> String {
    result.unwrap_err().to_string()
}

#[test]
fn every_note_that_is_found_can_be_named_in_every_edit() {
    let tune = tune();
    let mut recording = Recording::from_samples(&tune, 1, RATE).unwrap();
    let analysis = recording.analyse().unwrap();
    assert_eq!(Vec::from_iter(analysis.notes().iter().map(|note| note.key)), KEYS);
    assert_eq!(analysis.stems().last(), Some(&Label::Residual));
    for (second, note) in analysis.notes().into_iter().enumerate() {
        assert!(
            (note.onset_seconds - 0.2 - second as f64).abs() < 0.03 && (-6.0..=0.0).contains(&note.level_db)
        );
        let edits = [Edit::drop(note), Edit::keep(note), Edit::gain(note, -6.0), Edit::transpose(note, -2.5)];
        let seconds = second as f64 + 0.2..second as f64 + 0.5;
        let played = energy(&tune[second * RATE as usize..][..RATE as usize / 2]);
        for (edit, share) in edits.into_iter().chain([Edit::shift(note, 0.4)]).zip([0.0, 1.0, 0.25, 1.0, 0.0])
        {
            let (edit, mut output) = (edit.unwrap(), Vec::new());
            recording
                .render_edits(&analysis, std::slice::from_ref(&edit), seconds.clone(), &mut output)
                .unwrap();
            assert!((energy(&output) / played - share).abs() < 0.12, "{edit}: {}", energy(&output) / played);
        }
    }
}

#[test]
fn a_remix_sets_the_attacks_apart_for_an_edit_that_names_them() {
    let (tune, mut attacks) = (tune(), Vec::new());
    let mut recording = Recording::from_samples(&tune, 1, RATE).unwrap();
    recording.remix(&[Edit::keep("attacks").unwrap()], &mut attacks).unwrap();
    let share = energy(&attacks) / energy(&tune);
    assert!(share > 0.0 && share < 0.5, "{share}");
    assert!(!recording.analyse().unwrap().stems().contains(&Label::Hammer));
}

#[test]
fn what_cannot_be_done_is_refused_with_what_was_expected() {
    let (tune, mut settings) = (tune(), Settings::default());
    assert!(message(Recording::from_samples(&[0.0; 3], 2, RATE)).contains("3 samples"));
    assert!(message(Recording::from_samples(&[], 0, RATE)).contains("0 channels"));
    assert!(message(Recording::from_samples(&tune, 1, 0)).contains("0 Hz"));
    assert!(message(Edit::drop("pedl")).contains("the name of a stem"));
    assert!(message(Edit::gain("pedal", f32::NAN)).contains("from -60 to 12"));
    assert!(message(Edit::transpose(Label::Note(60), 12.5)).contains("an octave"));
    assert!(message(Edit::add(200, 1.0, None)).contains("one key of a piano"));
    assert!(message(Edit::add(60, 2.0, Some(1.0))).contains("a later end"));
    assert!(message(Edit::length("C4@1", -1.0)).contains("over 0 s"));
    assert!(message(Edit::parse_lines("drop C4\ndorp D4")).starts_with("line 2"));

    let recording = || Recording::from_samples(&tune, 1, RATE).unwrap();
    let (analysis, sink) = (recording().analyse().unwrap(), &mut Vec::new());
    assert!(message(recording().render_stems(&analysis, .., &mut [Vec::new()])).contains("a sink for each"));
    let mut other = Recording::from_samples(&tune[1..], 1, RATE).unwrap();
    assert!(message(other.render_edits(&analysis, &[], .., sink)).contains("another recording"));
    let edits = Edit::parse_lines("drop C4\ndrop G4@0.3").unwrap();
    assert!(matches!(
        recording().render_edits(&analysis, &edits, .., sink),
        Err(Error::Edit { index: 1, .. })
    ));
    assert!(
        message(recording().repair(&[Region { seconds: f64::NAN..1.0, hz: None }], sink)).contains("upwards")
    );
    for seconds in [f64::NAN..2.0, 1.0..f64::NAN, 2.0..1.0] {
        assert!(message(recording().render_edits(&analysis, &[], seconds, sink)).contains("a later end"));
    }
    assert!(sink.is_empty());
    let no_band = Region { seconds: 1.0..1.1, hz: Some(1000.0..1000.0) };
    assert!(
        recording().repair(&[no_band], sink).unwrap().repairs[0].outcome == Outcome::Empty && *sink == tune
    );

    let stream = |outputs: &[&[Label]], settings| message(Stream::new(RATE, 1, outputs, settings));
    assert!(stream(&[&[Label::Pedal], &[Label::Pedal]], settings).contains("twice"));
    assert!(stream(&[&[Label::Note(5)]], settings).contains("A0 to C8"));
    assert!(stream(&[&Vec::from_iter((1..=17).map(Label::Other))], settings).contains("16 stems"));
    settings.window_ms = f32::NAN;
    assert!(stream(&[], settings).contains("window_ms") && recording().with_settings(settings).is_err());
}

#[test]
fn an_analysis_is_refused_by_other_audio_of_the_same_shape_and_taken_by_a_copy() {
    let (tune, sink) = (tune(), &mut Vec::new());
    let (copy, mut other) = (tune.clone(), tune.clone());
    other.rotate_left(RATE as usize);
    let [mut first, mut copy, mut other] =
        [&tune, &copy, &other].map(|samples| Recording::from_samples(samples, 1, RATE).unwrap());
    let analysis = first.analyse().unwrap();
    let stems = &mut vec![Vec::new(); analysis.stems().len()];
    assert!(message(other.render_edits(&analysis, &[], .., sink)).contains("its samples differ"));
    assert!(message(other.render_stems(&analysis, .., stems)).contains("its samples differ"));
    assert!(sink.is_empty());
    copy.render_edits(&analysis, &[], .., sink).unwrap();
    assert!(*sink == tune);
}

#[test]
fn an_empty_recording_gives_empty_results() {
    let (mut recording, mut sinks) = (Recording::from_samples(&[], 2, RATE).unwrap(), [Vec::new()]);
    let analysis = recording.analyse().unwrap();
    recording.render_stems(&analysis, .., &mut sinks).unwrap();
    recording.render_edits(&analysis, &[], 1.0..2.0, &mut sinks[0]).unwrap();
    recording.remix(&[], &mut sinks[0]).unwrap();
    assert_eq!(recording.denoise(None, &mut sinks[0]).unwrap().removed_db(), None);
    assert!(recording.repair(&[], &mut sinks[0]).unwrap().repairs.is_empty());
    assert!(analysis.notes().is_empty() && sinks[0].is_empty());
}

#[test]
fn a_job_tells_its_progress_and_stops_with_the_caller_s_own_error() {
    struct Full;
    impl Sink for Full {
        fn write(&mut self, _: &[f32]) -> unbraid::Result<()> {
            Err(Error::External("the disk is full".into()))
        }
    }
    let (tune, shares) = (tune(), Mutex::new(Vec::new()));
    let (recording, edits) =
        (|| Recording::from_samples(&tune, 1, RATE).unwrap(), [Edit::drop("E4@2.3").unwrap()]);
    let watch = |share| {
        shares.lock().unwrap().push(share);
        Ok(())
    };
    assert!(
        recording().with_progress(watch).remix(&edits, &mut Vec::new()).unwrap().starts_with("E4 dropped")
    );
    let shares = shares.into_inner().unwrap();
    assert!(
        shares.iter().all(|share| (0.0..=1.0).contains(share))
            && shares[0] < 0.1
            && shares[shares.len() - 1] > 0.9
    );
    assert!(matches!(recording().with_progress(|_| Err(Error::Cancelled)).analyse(), Err(Error::Cancelled)));
    assert_eq!(message(recording().remix(&edits, &mut Full)), "the disk is full");
}

#[test]
fn noise_learnt_from_one_recording_goes_from_another_and_a_dropout_is_filled() {
    let (tune, mut random) = (tune(), fastrand::Rng::with_seed(1));
    let mut hiss =
        |samples: &[f32]| Vec::from_iter(samples.iter().map(|sample| sample + 0.02 * (random.f32() - 0.5)));
    let (room, noisy, mut output) = (hiss(&[0.0; 20_000]), hiss(&tune), Vec::new());
    let error = |samples: &[f32]| energy(&Vec::from_iter(samples.iter().zip(&tune).map(|(a, b)| a - b)));
    let profile = Recording::from_samples(&room, 1, RATE).unwrap().learn_noise(0.0..1.0).unwrap();
    let report =
        Recording::from_samples(&noisy, 1, RATE).unwrap().denoise(Some(&profile), &mut output).unwrap();
    assert!(error(&output) < 0.1 * error(&noisy) && (report.floor_db().unwrap() + 45.0).abs() < 2.0);

    let (mut damaged, mut output) = (tune.clone(), Vec::new());
    damaged[8000..8300].fill(0.0);
    let report = Recording::from_samples(&damaged, 1, RATE).unwrap().repair(&[], &mut output).unwrap();
    assert!(error(&output) < 0.01 * error(&damaged) && report.repairs[0].outcome == Outcome::Filled);
}

#[test]
fn a_stream_s_outputs_sum_to_its_input_and_each_has_its_own_keys() {
    let outputs: [&[Label]; 2] = [&[Label::Note(60), Label::Note(64)], &[Label::Note(55), Label::Residual]];
    let (tune, mut stream) = (tune(), Stream::new(RATE, 1, &outputs, Settings::default()).unwrap());
    stream.set_real_time(false);
    let (mut main, mut extra, mut keys) = ([tune.clone()], [tune.clone(), tune.clone()], Vec::new());
    stream
        .process(&mut main, &mut extra, |event| keys.extend((event.velocity > 0.0).then_some(event.key)))
        .unwrap();
    assert_eq!(keys, KEYS);
    let lanes = [&main[0], &extra[0], &extra[1]].map(|lane| &lane[stream.latency()..]);
    assert!(
        (0..lanes[0].len())
            .all(|at| (lanes.iter().map(|lane| lane[at]).sum::<f32>() - tune[at]).abs() < 1e-5)
    );
    for (second, output) in [1, 0, 1, 2].into_iter().enumerate() {
        let note_energy = |lane: &[f32]| energy(&lane[second * RATE as usize..][..RATE as usize / 2]);
        assert!(note_energy(lanes[output]) > 0.7 * note_energy(&tune), "second {second}");
    }
}

#[test]
fn buffers_of_the_wrong_shape_are_refused_untouched_and_an_empty_one_is_skipped() {
    let mut settings = Settings::default();
    settings.mode = Mode::Repair;
    let mut stream = Stream::new(RATE, 2, &[&[Label::Pedal]], settings).unwrap();
    let mut process = |main: &[usize], extra: &[usize]| {
        let [mut main, mut extra] =
            [main, extra].map(|lengths| Vec::from_iter(lengths.iter().map(|&length| vec![1.0; length])));
        let result = stream.process(&mut main, &mut extra, |_| {});
        assert_eq!(result.is_err(), main[0].iter().all(|&sample| sample == 1.0));
        result
    };
    assert_eq!(process(&[9], &[9, 9]), Err(BufferError::Count { expected: 2, got: 1 }));
    assert_eq!(process(&[9, 9], &[]), Err(BufferError::Count { expected: 2, got: 0 }));
    assert_eq!(process(&[9, 0], &[9, 9]), Err(BufferError::Length { expected: 9, got: 0 }));
    assert_eq!(process(&[9, 9], &[9, 8]), Err(BufferError::Length { expected: 9, got: 8 }));
    assert_eq!(process(&[9, 9], &[0, 9]), Ok(()));
}

#[test]
fn a_stream_changes_its_settings_and_another_goes_on_from_what_it_has_learnt() {
    let (mut settings, tune) = (Settings::default(), tune().repeat(2));
    let new = || {
        let mut stream = Stream::new(RATE, 1, &[], Settings::default()).unwrap();
        stream.set_real_time(false);
        stream
    };
    let play = |stream: &mut Stream| {
        let mut audio = [tune.clone()];
        stream.process(&mut audio, &mut [], |_| {}).unwrap();
        energy(&audio[0]) / energy(&tune)
    };
    let (mut first, mut second) = (new(), new());
    assert!(play(&mut first) > 0.95);
    first.set_settings(serde_json::from_str(r#"{"notes_db": -20}"#).unwrap()).unwrap();
    assert!(play(&mut first) < 0.1);
    settings.window_ms = f32::NAN;
    assert!(message(first.set_settings(settings)).contains("window_ms"));
    let saved = first.save();
    assert_ne!(second.save(), saved);
    for text in [include_str!("fixtures/stream-1.json"), &saved] {
        second.load(text).unwrap();
        assert!(second.save() == text && text.contains("unbraid_model"));
    }
    assert!(
        message(second.load(&saved.replacen(":1,", ":2,", 1))).contains("its format is 2")
            && second.save() == saved
    );
    assert!(play(&mut second) > 0.95);
}
