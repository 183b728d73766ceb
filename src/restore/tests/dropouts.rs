//! Dropouts that are no runs of equal samples, and sounds that only look like dropouts.

use super::*;
use crate::restore::spectrogram::Spectrogram;
use crate::restore::{Damage, Outcome};

fn gaps() -> [Range<usize>; 3] {
    [0.45, 1.3, 2.2].map(|start| at(RATE, start)..at(RATE, start + 0.02))
}

/// Turned down to `depth` in the gaps, over so many samples at each edge.
fn with_level_dips(clean: &[f32], depth: f32, fade: usize) -> Vec<f32> {
    let outside = |n: usize| {
        gaps().iter().map(|gap| gap.start.saturating_sub(n).max((n + 1).saturating_sub(gap.end))).min()
    };
    let gain = |n: usize| (outside(n).unwrap() as f32 / fade as f32).clamp(depth, 1.0);
    clean.iter().enumerate().map(|(n, sample)| sample * gain(n)).collect()
}

/// As a transform codec leaves it: each cell rounded in step with the loudest of its band.
fn coded(samples: &[f32]) -> Vec<f32> {
    let mut spectrogram = Spectrogram::new(Framing::of_size(RATE, 512));
    let mut spectra = spectrogram.analyse(samples);
    for band in spectra.as_slice_mut().unwrap().chunks_mut(16) {
        let step = 0.1 * band.iter().map(|bin| bin.norm()).fold(1e-9, f32::max);
        band.iter_mut().for_each(|bin| {
            *bin = crate::dsp::Complex::new((bin.re / step).round(), (bin.im / step).round()) * step
        });
    }
    spectrogram.synthesise(spectra, samples.len())
}

/// Through a resampler's filter, which rings at each edge and leaves the middle of a gap silent.
fn filtered(samples: &[f32]) -> Vec<f32> {
    let taps = (-12..=12)
        .map(|tap| tap as f32)
        .map(|x| if x == 0.0 { 0.9 } else { (2.827 * x).sin() / (3.0 * x) * (0.125 * x).cos().powi(2) });
    let (taps, padded) = (Vec::from_iter(taps), [&[0.0; 12], samples, &[0.0; 12]].concat());
    padded.windows(25).map(|window| window.iter().zip(&taps).map(|(a, b)| a * b).sum()).collect()
}

/// Low tones that now and then cancel for some milliseconds.
fn rumble() -> Vec<f32> {
    let length = at(RATE, 3.0);
    [23.0, 47.5, 71.3, 96.1]
        .into_iter()
        .fold(vec![0.0; length], |rumble, hz| sum(&rumble, &tone(hz, 3.0 / hz as f32, length)))
}

fn mu_law(samples: &[f32]) -> Vec<f32> {
    let code = |size: f32| (127.0 * (255.0 * size).ln_1p() / 256.0_f32.ln()).round();
    samples
        .iter()
        .map(|sample| (256.0_f32.powf(code(sample.abs()) / 127.0) - 1.0).copysign(*sample) / 255.0)
        .collect()
}

#[test]
fn dropouts_are_filled_after_dither_a_codec_or_a_filter_and_when_they_fade_dip_or_repeat() {
    let clean = piano(RATE, 3.0);
    let (cut, mut repeated) = (with_level_dips(&clean, 0.0, 1), clean.clone());
    gaps().into_iter().for_each(|gap| repeated.copy_within(gap.start - gap.len()..gap.start, gap.start));
    for (name, damaged, damage) in [
        ("dithered", dithered(&cut), Damage::Dropout),
        ("coded", coded(&cut), Damage::Dropout),
        ("filtered", filtered(&cut), Damage::Dropout),
        ("faded", dithered(&with_level_dips(&clean, 0.0, 60)), Damage::Dropout),
        ("dipped", with_level_dips(&clean, 0.03, 1), Damage::Dropout),
        ("repeated", repeated.clone(), Damage::Repeat),
        ("repeated and dithered", dithered(&repeated), Damage::Repeat),
    ] {
        for (output, report) in repaired_with(&damaged, RATE, Settings::default()) {
            assert_eq!(
                Vec::from_iter(report.repairs.iter().map(|repair| repair.damage)),
                [damage; 3],
                "{name}"
            );
            assert!(
                same_outside(&damaged, &output, &gaps().map(|gap| gap.start - 150..gap.end + 150)),
                "{name}"
            );
            for gap in gaps() {
                let db = match_db(&clean[gap.clone()], &output[gap]);
                assert!(db > 10.0, "{name}: {db} dB");
            }
        }
    }
}

#[test]
fn clipping_companding_tremolo_short_rests_and_exact_periods_are_no_dropouts() {
    let (music, length) = (piano(RATE, 3.0), at(RATE, 3.0));
    let loud = shaped(&music, |_| 12.0);
    let clipped = |low: f32, high: f32| Vec::from_iter(loud.iter().map(|sample| sample.clamp(low, high)));
    let note = |index: usize| {
        let sound = tone(220.0 * 1.26_f64.powi(index as i32 % 5), 0.3, 9000);
        [shaped(&sound, |time| (time.min(9000.0 / RATE as f32 - time) / 0.001).min(1.0)), vec![0.0; 900]]
            .concat()
    };
    for (name, sound) in [
        ("clipped on one side", clipped(-0.3, 9.0)),
        (
            "clipped and faded",
            Vec::from_iter(
                shaped(&clipped(-0.5, 0.5), |time| 1.0 - 0.1 * time)
                    .iter()
                    .map(|x| (x * 32_768.0).round() / 32_768.0),
            ),
        ),
        ("µ-law", mu_law(&sum(&tone(41.0, 0.3, length), &tone(103.0, 0.1, length)))),
        ("quiet µ-law", mu_law(&shaped(&voice(3.0), |_| 0.003))),
        ("rumble with a little hiss", sum(&rumble(), &hiss(0.003, length))),
        ("coded", coded(&music)),
        ("tremolo", shaped(&music, |time| (0.5 + 0.5 * (44.0 * time).sin()).powi(2))),
        ("short rests", dithered(&Vec::from_iter((0..12).flat_map(note)))),
        ("exact periods", Vec::from_iter(music[20_000..20_300].iter().copied().cycle().take(length))),
        ("voice", voice(3.0)),
    ] {
        for (output, report) in repaired_with(&sound, RATE, Settings::default()) {
            let found =
                Vec::from_iter(report.repairs.iter().filter(|repair| repair.outcome != Outcome::Unasked));
            assert!(found.is_empty() && output == sound, "{name}: {found:?}");
        }
    }
}

#[test]
fn packets_that_are_lost_from_speech_are_filled() {
    let mut damaged = voice(6.0);
    let packets = Vec::from_iter((5000..damaged.len() - 5000).step_by(7001).map(|start| start..start + 882));
    packets.iter().for_each(|packet| damaged[packet.clone()].fill(0.0));
    let lost =
        |samples: &[f32]| Vec::from_iter(packets.iter().flat_map(|packet| &samples[packet.clone()]).copied());
    for (output, report) in repaired_with(&damaged, RATE, Settings::default()) {
        let db = match_db(&lost(&voice(6.0)), &lost(&output));
        assert!(db > 2.0, "{db} dB");
        let filled = report.repairs.iter().filter(|repair| repair.outcome == Outcome::Filled);
        let filled = Vec::from_iter(filled.map(|repair| repair.region.samples(RATE)));
        // One has both its edges in the silence between two pulses, and might be a rest.
        assert!(
            filled.len() + 1 >= packets.len() && filled.iter().all(|gap| packets.contains(gap)),
            "{filled:?}"
        );
    }
}

#[test]
fn a_dithered_dropout_that_is_too_long_is_reported_and_left() {
    let mut cut = piano(RATE, 1.0);
    cut[20_000..22_600].fill(0.0);
    let damaged = dithered(&cut);
    let [(output, report), (live, _)] =
        repaired_with(&damaged, RATE, Settings { max_gap_ms: 40.0, ..Settings::default() });
    assert_eq!(Vec::from_iter(report.repairs.iter().map(|repair| repair.outcome)), [Outcome::TooLong]);
    assert!(output == damaged && live == damaged);
}

#[test]
fn an_attack_just_after_a_gap_is_not_drawn_back_into_it() {
    let (length, gap) = (at(RATE, 1.0), 21_500..21_941);
    let pluck =
        shaped(&sum(&tone(330.0, 0.3, length), &tone(990.0, 0.2, length)), |time| f32::from(time > 0.5));
    let clean = sum(&sum(&tone(150.0, 0.02, length), &pluck), &hiss(0.0005, length));
    let mut damaged = clean.clone();
    damaged[gap.clone()].fill(0.0);
    for (output, _) in repaired_with(&damaged, RATE, Settings::default()) {
        let db = match_db(&clean[gap.clone()], &output[gap.clone()]);
        assert!(db > 3.0, "{db}");
    }
}

#[test]
fn a_sequencer_s_rests_gates_and_drum_rolls_are_no_dropouts() {
    let length = at(RATE, 2.0);
    // Four notes a second from an oscillator that runs on, with fades of a millisecond.
    let gated = |hz: f64, seconds: f32| {
        shaped(&tone(hz, 0.3, length), |time| {
            ((time % 0.25).min(seconds - time % 0.25) / 0.001).clamp(0.0, 1.0)
        })
    };
    let plucks = shaped(&vec![0.5; length], |time| {
        let age = time % 0.25;
        (std::f32::consts::TAU * 220.0 * age).cos() * (-10.0 * age).exp() * f32::from(age < 0.23)
    });
    let hit = shaped(&hiss(0.3, 1500), |time| (-70.0 * time).exp());
    for (name, sound) in [
        ("long rests in one tone", gated(440.0, 0.17)),
        ("short rests in the bass", gated(55.0, 0.23)),
        ("plucks that are cut off before the next", plucks),
        (
            "a roll from one sample",
            [tone(220.0, 0.1, 22_050), hit.repeat(3), hiss(0.1, 30_000).split_off(8000)].concat(),
        ),
    ] {
        let sound = dithered(&sound);
        for (output, report) in repaired_with(&sound, RATE, Settings::default()) {
            assert!(output == sound, "{name}: {:?}", report.repairs);
        }
    }
}

#[test]
fn a_steady_tone_that_is_alone_during_another_s_rests_is_no_repeat() {
    // The rests grow, so that some last a whole number of the steady tone's periods.
    let gate = |time: f32| ((time % 0.1).min(0.085 - 0.003 * time - time % 0.1) / 0.005).clamp(0.0, 1.0);
    for (steady_hz, gated_hz) in [(131.0, 58.0), (196.0, 87.0)] {
        let length = at(RATE, 8.0);
        let sound =
            dithered(&sum(&tone(steady_hz, 0.2, length), &shaped(&tone(gated_hz, 0.1, length), gate)));
        let (output, repairs) = repaired(mono(&sound), &[]);
        assert!(output == sound, "{repairs:?}");
    }
}
