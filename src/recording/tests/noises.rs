//! The pedal's events, other noises, and the room under them.

use super::*;
use crate::synth::Burst;

const TUNE: [u8; 8] = [60, 64, 67, 72, 71, 67, 65, 62];
const COUGH: Burst = Burst { low_hz: 400.0, high_hz: 3000.0, decay_seconds: 0.15, rms: 0.04 };

/// A note every 0.8 s, in a hall that rumbles and hisses.
fn recital(seconds: f32) -> Scene {
    let mut scene = melody(TUNE.into_iter().cycle().take((seconds / 0.8) as usize), 0.8, seconds);
    for (low_hz, high_hz, rms) in [(25.0, 150.0, 0.002), (200.0, 9000.0, 0.0002)] {
        scene.burst(Label::Noise, 0.0, Burst { low_hz, high_hz, decay_seconds: 1e4, rms });
    }
    scene
}

fn source(scene: &Scene, label: Label) -> &[f32] {
    &scene.sources.iter().find(|(known, _)| *known == label).unwrap().1
}

/// The sound that some edits remove from a `mix`, and the remix's description of them.
fn removed(mix: &[f32], lines: &str) -> (Vec<f32>, String) {
    let (mut output, edits) = (Vec::new(), Edit::parse_lines(lines).unwrap());
    let said = recording(mix, 1, &Settings::default()).remix(&edits, &mut output).unwrap();
    (mix.iter().zip(output).map(|(input, output)| input - output).collect(), said)
}

fn during(samples: &[f32], [start, end]: [f32; 2]) -> &[f32] {
    &samples[(start * RATE as f32) as usize..(end * RATE as f32) as usize]
}

fn onsets(analysis: &Analysis, label: Label) -> Vec<f32> {
    analysis
        .noises()
        .iter()
        .filter(|event| event.label == label)
        .map(|event| event.onset_seconds as f32)
        .collect()
}

fn assert_at(found: &[f32], times: &[f32]) {
    assert!(
        found.len() == times.len() && found.iter().zip(times).all(|(a, b)| (a - b).abs() < 0.15),
        "{found:?}"
    );
}

/// The power from 25 to 150 Hz, in dB.
fn bass_db(samples: &[f32]) -> f32 {
    let window = |n: usize| (std::f32::consts::PI * n as f32 / samples.len() as f32).sin().powi(2);
    let power = |hz: u32| {
        let turn = |n: usize| std::f32::consts::TAU * (hz as usize * n % RATE as usize) as f32 / RATE as f32;
        let terms =
            samples.iter().enumerate().map(|(n, x)| crate::dsp::Complex::from_polar(x * window(n), turn(n)));
        terms.sum::<crate::dsp::Complex>().norm_sqr()
    };
    10.0 * (25..150).map(power).sum::<f32>().log10()
}

#[test]
fn presses_are_events_in_every_section_and_dropping_them_leaves_the_hall() {
    let (mut scene, presses) = (recital(60.0), [2.1, 6.1, 10.1, 14.1, 18.1, 52.5]);
    let clean = scene.mix();
    presses.iter().for_each(|&seconds| scene.pedal(seconds));
    let mix = scene.mix();
    assert_at(&onsets(&learn(&mix, 1, &Settings::default()), Label::Pedal), &presses);
    let (taken, said) = removed(&mix, "drop pedal");
    assert!(said.starts_with("Pedal dropped; 6 pedal events fell by"), "{said}");
    let output = Vec::from_iter(mix.iter().zip(&taken).map(|(input, taken)| input - taken));
    for span in presses.map(|seconds| [seconds - 0.2, seconds + 1.3]) {
        let db = sdr_db(during(source(&scene, Label::Pedal), span), during(&taken, span));
        let hole_db = bass_db(during(&clean, span)) - bass_db(during(&output, span));
        assert!(db > 8.0 && hole_db < 3.0, "{span:?}: {db} dB, with a hole of {hole_db} dB");
    }
}

#[test]
fn digital_silence_before_the_hall_does_not_let_the_pedal_take_it() {
    let mut scene = recital(12.0);
    let clean = scene.mix();
    [2.1, 6.1].iter().for_each(|&seconds| scene.pedal(seconds));
    let lead_in = during(source(&scene, Label::Noise), [11.0, 11.5]);
    let mix = [&[0.0; RATE as usize / 2], lead_in, &scene.mix()].concat();
    let output =
        Vec::from_iter(mix.iter().zip(removed(&mix, "drop pedal").0).map(|(input, taken)| input - taken));
    let hole_db = bass_db(during(&clean, [2.0, 2.8])) - bass_db(during(&output, [3.0, 3.8]));
    assert!(hole_db.abs() < 3.0, "{hole_db}");
}

#[test]
fn a_time_names_one_press_and_one_too_soft_to_be_found_is_looked_for() {
    let mut scene = recital(12.0);
    scene.burst(Label::Pedal, 4.45, Burst { low_hz: 35.0, high_hz: 110.0, decay_seconds: 0.15, rms: 0.008 });
    let mix = scene.mix();
    assert!(learn(&mix, 1, &Settings::default()).noises().is_empty());
    let (taken, said) = removed(&mix, "drop pedal@4.45");
    assert!(said.contains("; 1 pedal event fell by"), "{said}");
    assert!(sdr_db(source(&scene, Label::Pedal), &taken) > 1.0);

    let mut scene = recital(12.0);
    [2.1, 4.45, 8.5].iter().for_each(|&seconds| scene.pedal(seconds));
    let (taken, _) = removed(&scene.mix(), "gain pedal@4.45=-12");
    let changes = |span| during(&taken, span).iter().any(|&sample| sample != 0.0);
    assert_eq!([[0.0, 3.5], [4.4, 4.8], [8.4, 12.0]].map(changes), [false, true, false]);
}

#[test]
fn a_take_with_no_pedal_is_left_as_it_is_and_that_is_said() {
    let mix = recital(8.0).mix();
    let (taken, said) = removed(&mix, "drop pedal\ndrop other");
    assert!(taken.iter().all(|&sample| sample == 0.0));
    assert!(said.starts_with("nothing changed") && said.contains("\"pedal\""), "{said}");
    assert!(removed(&mix, "drop C4\ngain C5@0.2-1=-6").1.ends_with("; \"C5@0.2-1\" changed nothing"));
    assert_eq!(removed(&mix, "keep notes,pedal").0, removed(&mix, "keep notes").0);
}

#[test]
fn dropping_the_notes_leaves_the_room() {
    let scene = recital(12.0);
    let (mix, span) = (scene.mix(), [1.0, 11.0]);
    let output =
        Vec::from_iter(mix.iter().zip(removed(&mix, "drop notes").0).map(|(input, taken)| input - taken));
    let hole_db = bass_db(during(source(&scene, Label::Noise), span)) - bass_db(during(&output, span));
    assert!(hole_db.abs() < 3.0, "{hole_db}");
}

#[test]
fn coughs_are_events_of_other_with_no_false_notes_and_no_drums() {
    let (mut scene, coughs) = (recital(16.0), [3.6, 10.9]);
    let played = learn(&scene.mix(), 1, &Settings::default()).notes();
    coughs.iter().for_each(|&seconds| scene.burst(Label::Other(1), seconds, COUGH));
    let (mix, truth) = (scene.mix(), source(&scene, Label::Other(1)));
    let separation = Separated::mono(&mix);
    separation.assert_sums_to(&mix);
    assert_at(&onsets(&separation.analysis, Label::Other(1)), &coughs);
    assert!(separation.labels().iter().all(|label| !matches!(label, Label::Drum(_) | Label::Pedal)));
    assert!(separation.analysis.notes().iter().map(|note| note.key).eq(played.iter().map(|note| note.key)));
    assert!(sdr_db(truth, separation.stem(Label::Other(1))) > 6.0);
    let (taken, said) = removed(&mix, "drop other@10.9");
    assert!(
        said.contains("; 1 other noise fell by")
            && during(&taken, [0.0, 10.0]).iter().all(|&sample| sample == 0.0),
        "{said}"
    );
}

#[test]
fn a_noise_too_soft_to_be_found_is_taken_from_a_marked_span_with_no_new_analysis() {
    let mut scene = recital(12.0);
    scene.burst(Label::Other(1), 5.1, Burst { rms: 0.008, decay_seconds: 0.1, ..COUGH });
    let (mix, mut output) = (scene.mix(), Vec::new());
    let analysis = learn(&mix, 1, &Settings::default());
    assert!(analysis.noises().is_empty());
    let edits = [Edit::drop("other@5.08-5.35").unwrap()];
    recording(&mix, 1, &Settings::default()).render_edits(&analysis, &edits, .., &mut output).unwrap();
    let taken = Vec::from_iter(mix.iter().zip(output).map(|(input, output)| input - output));
    let db = sdr_db(source(&scene, Label::Other(1)), &taken);
    assert!(db > 3.0, "{db} dB");
}

#[test]
fn a_hiss_that_comes_again_in_every_bar_is_the_dampers() {
    let mut scene = recital(16.0);
    for bar in 0..9 {
        let swish = Burst { low_hz: 1000.0, high_hz: 4000.0, decay_seconds: 0.1, rms: 0.008 };
        scene.burst(Label::Pedal, 0.5 + 1.6 * bar as f32, swish);
    }
    let separation = Separated::mono(&scene.mix());
    assert!(separation.analysis.noises().iter().all(|event| event.label == Label::Pedal));
    let db = sdr_db(source(&scene, Label::Pedal), separation.stem(Label::Pedal));
    assert!(db > 2.0, "{db} dB");
}
