//! A singer or a soloist beside the piano.

use std::f32::consts::TAU;

use super::*;
use crate::dsp::Complex;
use crate::dsp::pitch::pitch_hz;
use crate::score::{Bar, Score, Written};
use crate::synth::Burst;

/// The pitch and the onset of each note that the piano has [in unison](Duo::in_unison).
const STRUCK: [(f32, f32); 5] = [(46.0, 0.3), (69.0, 1.5), (49.0, 3.0), (58.0, 4.2), (44.0, 5.7)];

struct Duo {
    piano: Vec<f32>,
    solo: Vec<f32>,
    mix: Vec<f32>,
}

impl Duo {
    fn of([piano, solo]: [Scene; 2], gain: f32) -> Self {
        let (piano, solo) = (piano.mix(), Vec::from_iter(solo.mix().iter().map(|sample| gain * sample)));
        Self { mix: piano.iter().zip(&solo).map(|(a, b)| a + b).collect(), piano, solo }
    }

    fn waltz() -> Self {
        Self::of(Scene::duo(RATE, 25.0), 1.0)
    }

    /// A long A4 with vibrato. The piano strikes that key under it, at 1.5 s.
    fn in_unison() -> Self {
        let [mut piano, mut violin] = [(); 2].map(|()| Scene::new(RATE, 9.0));
        for (pitch, start_seconds) in [(69.0, 0.3), (72.0, 3.0), (67.0, 5.7)] {
            violin.hold(Key { pitch, start_seconds, held_seconds: 2.5, velocity: 0.8 }, 40.0, |number, _| {
                1.5 / number
            });
        }
        for (pitch, start_seconds) in STRUCK {
            piano.play(Key { pitch, start_seconds, held_seconds: 1.0, velocity: 0.9 });
        }
        Self::of([piano, violin], 1.0)
    }

    fn analysis(&self) -> Analysis {
        learn(&self.mix, 1, &Settings::default())
    }

    /// How well the soloist is taken out.
    fn sdr_db(&self, analysis: &Analysis) -> f32 {
        sdr_db(&self.solo, &removed(&self.mix, analysis, "drop soloist"))
    }
}

fn sung(analysis: &Analysis) -> Vec<u8> {
    analysis.notes().iter().filter(|note| note.is_solo).map(|note| note.key).collect()
}

fn tune() -> Vec<u8> {
    Scene::tune().iter().map(|key| key.pitch as u8).collect()
}

#[test]
fn a_soloist_is_found_untold_and_the_piano_is_the_rest_of_the_notes() {
    let (duo, analysis) = (Duo::waltz(), Duo::waltz().analysis());
    assert_eq!(sung(&analysis), tune());
    let [solo, piano, notes] =
        ["soloist", "piano", "notes"].map(|name| removed(&duo.mix, &analysis, &format!("drop {name}")));
    let [solo_db, piano_db] = [sdr_db(&duo.solo, &solo), sdr_db(&duo.piano, &piano)];
    assert!(solo_db > 12.0 && piano_db > 12.0, "{solo_db} and {piano_db} dB");
    assert!(sdr_db(&notes, &Vec::from_iter(solo.iter().zip(piano).map(|(a, b)| a + b))) > 50.0);
}

#[test]
fn a_soloist_ten_decibels_down_is_still_taken_out() {
    let duo = Duo::of(Scene::duo(RATE, 25.0), 0.3);
    let left = remixed(&duo.mix, &Settings::default(), "drop soloist");
    let db = sdr_db(&duo.solo, &Vec::from_iter(duo.mix.iter().zip(left).map(|(a, b)| a - b)));
    assert!(db > 6.0, "{db} dB");
}

#[test]
fn a_piano_alone_keeps_its_melody_to_the_bit_and_cannot_be_asked_for_its_soloist() {
    for mix in [Scene::waltz(RATE), melody([60, 64, 67, 72, 71, 69, 67, 65, 64, 62], 0.6, 7.0)]
        .map(|scene| scene.mix())
    {
        assert!(remixed(&mix, &Settings::default(), "drop soloist") == mix);
        let kept = recording(&mix, 1, &Settings::default())
            .remix(&[Edit::keep("soloist").unwrap()], &mut Vec::new());
        assert!(kept.unwrap_err().to_string().contains("no soloist was found"));
    }
}

#[test]
fn a_clarinet_and_a_glide_are_followed() {
    let [piano, _] = Scene::duo(RATE, 0.0);
    let mut clarinet = Scene::new(RATE, 12.0);
    Scene::tune()
        .into_iter()
        .for_each(|key| clarinet.hold(key, 5.0, |number, _| 2.0 * (number % 2.0) / number));
    let duo = Duo::of([piano, clarinet], 1.0);
    let db = duo.sdr_db(&duo.analysis());
    assert!(db > 12.0, "{db} dB");

    // Every 2 s it slides a fifth, up or down, in 0.3 s.
    let pitch = |time: f32| {
        70.5 + 3.5 * (4.2 * (0.25 * TAU * time).sin()).clamp(-1.0, 1.0) + 0.3 * (5.5 * TAU * time).sin()
    };
    let (mut voice, mut phase) = (Scene::new(RATE, 12.0), 0.0_f32);
    let sample = |at: usize| {
        phase = (phase + pitch_hz(pitch(at as f32 / RATE as f32)) / RATE as f32).fract();
        (1..=10).map(|number| 0.1 * (TAU * phase * number as f32).sin() / number as f32).sum()
    };
    voice.sources.push((Label::Soloist, (0..12 * RATE as usize).map(sample).collect()));
    let duo = Duo::of([Scene::duo(RATE, 0.0).into_iter().next().unwrap(), voice], 1.0);
    let analysis = duo.analysis();
    let curve = Vec::from_iter(analysis.notes().iter().flat_map(|note| analysis.pitch_curve(note)));
    let near = curve.iter().filter(|&&(seconds, found)| (found - pitch(seconds as f32)).abs() < 0.25).count();
    assert!(
        near > 450 && duo.sdr_db(&analysis) > 12.0,
        "{near} of {}, {} dB",
        curve.len(),
        duo.sdr_db(&analysis)
    );
}

#[test]
fn a_soloists_note_and_the_pianos_on_the_same_key_are_edited_apart() {
    let (duo, analysis) = (Duo::in_unison(), Duo::in_unison().analysis());
    let note = analysis.notes().into_iter().find(|note| note.is_solo).unwrap();
    assert!(note.to_string().starts_with("soloist:A4@") && (note.onset_seconds - 0.3).abs() < 0.02, "{note}");
    let first = ..(2.9 * RATE as f32) as usize;
    let mut struck = Scene::new(RATE, 9.0);
    struck.play(Key { pitch: 69.0, start_seconds: 1.5, held_seconds: 1.0, velocity: 0.9 });
    for (line, truth) in [
        (format!("drop {note}"), &duo.solo),
        ("drop soloist@2".into(), &duo.solo),
        ("drop piano:A4@1.5".into(), &struck.mix()),
    ] {
        let taken = removed(&duo.mix, &analysis, &line);
        let db = sdr_db(&truth[first], &taken[first]);
        assert!(db > if line.contains("piano") { 2.0 } else { 8.0 }, "{line}: {db} dB");
        assert!(
            energy(taken[(3.5 * RATE as f32) as usize..].iter().copied())
                < 1e-3 * energy(taken[first].iter().copied()),
            "{line}"
        );
    }
}

#[test]
fn a_retuned_note_keeps_its_vibrato() {
    let (duo, analysis) = (Duo::in_unison(), Duo::in_unison().analysis());
    let moved = removed(&duo.mix, &analysis, "move soloist@4=D5");
    let output = Vec::from_iter(
        duo.mix.iter().zip(moved).zip(&duo.piano).map(|((mix, moved), piano)| mix - moved - piano),
    );
    // The fundamental's pitch in cents from D5, from the turn of its phase between windows 10 ms apart.
    let (hz, hop) = (pitch_hz(74.0), RATE as usize / 100);
    let phasor = |first: usize| -> Complex {
        let weighted = |at: usize| {
            let turns = (f64::from(hz) * (first + at) as f64 / f64::from(RATE)).fract() as f32;
            output[first + at]
                * (0.125 * TAU * at as f32 / hop as f32).sin().powi(2)
                * Complex::cis(-TAU * turns)
        };
        (0..4 * hop).map(weighted).sum()
    };
    let cents = |step: usize| {
        let off_hz =
            (phasor((step + 1) * hop) * phasor(step * hop).conj()).arg() / TAU * RATE as f32 / hop as f32;
        1200.0 * (1.0 + off_hz / hz).log2()
    };
    let cents = ndarray::Array1::from_iter((350..500).map(cents));
    let (mean, depth) = (cents.mean().unwrap(), 2.0_f32.sqrt() * cents.std(0.0));
    assert!(mean.abs() < 5.0 && (30.0..50.0).contains(&depth), "{mean} cents off, and {depth} of vibrato");
}

#[test]
fn a_sibilant_goes_with_the_singer_and_is_no_other_noise() {
    let [piano, mut voice] = Scene::duo(RATE, 25.0);
    let mut sibilants = Scene::new(RATE, 12.0);
    for key in Scene::tune().iter().step_by(4) {
        let burst = Burst { low_hz: 5000.0, high_hz: 9000.0, decay_seconds: 0.05, rms: 0.03 };
        sibilants.burst(Label::Soloist, key.start_seconds + 0.2, burst);
    }
    let hiss = sibilants.mix();
    voice.sources.extend(sibilants.sources);
    let duo = Duo::of([piano, voice], 1.0);
    let analysis = duo.analysis();
    let taken = removed(&duo.mix, &analysis, "drop soloist");
    let share = taken.iter().zip(&hiss).map(|(a, b)| a * b).sum::<f32>() / energy(hiss.iter().copied());
    assert!(share > 0.8, "{share}");
    assert!(analysis.noises().iter().all(|event| event.label == Label::Pedal), "{:?}", analysis.noises());
}

#[test]
fn a_soloist_has_a_place_of_its_own_in_stereo() {
    let duo = Duo::in_unison();
    let panned = |samples: &[f32], gains: [f32; 2]| {
        Vec::from_iter(samples.iter().flat_map(|sample| gains.map(|gain| gain * sample)))
    };
    let (piano, solo) = (panned(&duo.piano, [0.9, 0.4]), panned(&duo.solo, [0.4, 0.9]));
    let (mix, mut left) = (Vec::from_iter(piano.iter().zip(&solo).map(|(a, b)| a + b)), Vec::new());
    recording(&mix, 2, &Settings::default())
        .remix(&[Edit::drop(Label::Soloist).unwrap()], &mut left)
        .unwrap();
    let (stereo_db, mono_db) = (
        sdr_db(&solo, &Vec::from_iter(mix.iter().zip(left).map(|(a, b)| a - b))),
        duo.sdr_db(&duo.analysis()),
    );
    assert!(stereo_db > mono_db + 1.0, "{stereo_db} dB, from {mono_db}");
}

#[test]
fn the_soloists_part_alone_guides_its_line_and_the_piano_keeps_its_notes() {
    let duo = Duo::waltz();
    let written = |key: &Key| Written {
        key: key.pitch as u8,
        track: 0,
        start_seconds: 1.3 * key.start_seconds,
        seconds: 1.3 * key.held_seconds,
    };
    let bar = Bar {
        number: "1".into(),
        seconds: 16.0,
        notes: Scene::tune().iter().map(written).collect(),
        ..Bar::default()
    };
    let notes = Supplied::Written(Score { played: None, tracks: vec!["Violin".into()], bars: vec![bar] });
    let prior = Prior {
        model: None,
        guide: Some(Guide { notes, path: "part.mxl".into(), warn: |_, warning| panic!("{warning}") }),
    };
    let scored = recording(&duo.mix, 1, &Settings::default()).with_prior(&prior).analyse().unwrap();
    assert_eq!(scored.review.as_ref().unwrap().mistakes, []);
    for analysis in [told(&duo.mix, &[("Violin", Scene::tune())]), scored] {
        assert_eq!(
            (sung(&analysis), &analysis.performance.tracks[..]),
            (tune(), &["Violin", "Piano"].map(String::from)[..])
        );
        let [solo_db, piano_db] = [(&duo.solo, "drop violin"), (&duo.piano, "drop piano")]
            .map(|(truth, line)| sdr_db(truth, &removed(&duo.mix, &analysis, line)));
        assert!(solo_db > 12.0 && piano_db > 12.0, "{solo_db} and {piano_db} dB");
    }
}

#[test]
fn the_pianos_notes_alone_leave_the_soloist_a_track_of_its_own() {
    let duo = Duo::in_unison();
    let struck = Vec::from_iter(STRUCK.map(|(pitch, start_seconds)| Key {
        pitch,
        start_seconds,
        held_seconds: 1.0,
        velocity: 0.9,
    }));
    let analysis = told(&duo.mix, &[("Piano", struck)]);
    assert_eq!(analysis.performance.tracks, ["Piano", "Soloist"]);
    assert!(duo.sdr_db(&analysis) > 11.0, "{} dB", duo.sdr_db(&analysis));
}

#[test]
fn a_pianos_melody_is_no_soloist_for_having_a_track_with_some_other_name() {
    let mut keys = Scene::tune();
    keys.truncate(10);
    let mut scene = Scene::new(RATE, 7.0);
    keys.iter().for_each(|&key| scene.play(key));
    let analysis = told(&scene.mix(), &[("Melody", keys)]);
    assert_eq!((analysis.notes().len(), sung(&analysis)), (10, vec![]));
}

#[test]
fn a_soloist_is_followed_from_one_section_into_the_next() {
    let [piano, solo] = Scene::duo(RATE, 25.0).map(|scene| scene.mix().repeat(5));
    let duo = Duo { mix: piano.iter().zip(&solo).map(|(a, b)| a + b).collect(), piano, solo };
    let analysis = duo.analysis();
    assert_eq!(sung(&analysis), tune().repeat(5));
    assert!(analysis.segments.len() > 1 && duo.sdr_db(&analysis) > 12.0);
}

#[test]
fn a_track_that_is_called_soloist_comes_first() {
    let hands = [[48, 52, 55, 53], [70, 75, 78, 73]].map(|pitches| {
        let key = |(index, midi): (usize, u8)| Key {
            pitch: midi.into(),
            start_seconds: 0.2 + index as f32,
            held_seconds: 0.8,
            velocity: 0.8,
        };
        Vec::from_iter(
            pitches
                .into_iter()
                .enumerate()
                .flat_map(|(index, midi)| [key((index, midi)), key((index, midi + 3))]),
        )
    });
    let scenes = hands.each_ref().map(|keys| {
        let mut scene = Scene::new(RATE, 5.0);
        keys.iter().for_each(|&key| scene.play(key));
        scene
    });
    let (duo, [left, right]) = (Duo::of(scenes, 1.0), hands);
    let db = duo.sdr_db(&told(&duo.mix, &[("Left hand", left), ("Soloist", right)]));
    assert!(db > 8.0, "{db} dB");
}

#[test]
fn a_saved_model_keeps_its_soloist_and_the_demo_has_one() {
    let analysis = learn(&Scene::demo(RATE).mix(), 1, &Settings::default());
    let mut sung = sung(&analysis);
    // A drum may cut a note in two.
    sung.dedup();
    assert_eq!(sung, tune()[tune().len() - 9..]);
    let json = analysis.model.to_json();
    assert!(
        json.starts_with(r#"{"unbraid_model":3"#) && Model::from_json(json.as_bytes()) == Ok(analysis.model)
    );
}

#[test]
fn the_model_of_format_3_opens_whole_and_finds_its_soloist() {
    let json = include_str!("../../../tests/fixtures/model-3.json");
    let (model, duo) = (Model::from_json(json.as_bytes()).unwrap(), Duo::in_unison());
    assert!(model.has_soloist() && model.to_json() == json.trim_end());
    assert_eq!(sung(&apply(&model, &duo.mix, 1)), [69, 72, 67]);
    assert!(
        Model::from_json(json.replace(r#""spread":"#, r#""spread":-"#).as_bytes())
            .unwrap_err()
            .contains("a soloist")
    );
}
