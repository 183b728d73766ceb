//! Repair's missing band.

use super::signals::*;
use super::*;
use crate::restore::MarkedBand;
use crate::settings::{Mode, Settings};

/// Plays `input` with the band missing from sample `from` on, and returns the output, aligned.
fn repaired(input: &[f32], hz: [f32; 2], from: usize, low_latency: bool) -> Vec<f32> {
    let settings = Settings { mode: Mode::Repair, low_latency, ..Settings::default() };
    let mut rig = Rig::with(
        Arc::default(),
        MONO,
        Controls { settings, band: MarkedBand { hz, is_missing: false }, ..Controls::default() },
        Pace::File,
    );
    let mut output = rig.play(&input[..from]);
    rig.controls.band.is_missing = true;
    output.extend(rig.play(&input[from..]));
    output.split_off(rig.engine.latency())
}

/// The amplitude of `samples` at one frequency.
fn amplitude(samples: &[f32], hz: f32) -> f32 {
    let turn = |n: usize| crate::dsp::Complex::cis(std::f32::consts::TAU * hz * n as f32 / RATE as f32);
    2.0 * samples.iter().enumerate().map(|(n, sample)| turn(n) * sample).sum::<crate::dsp::Complex>().norm()
        / samples.len() as f32
}

fn without(samples: &[f32], hz: std::ops::Range<f32>) -> Vec<f32> {
    let (length, mut planner) = (samples.len(), realfft::RealFftPlanner::<f32>::new());
    let (mut output, mut spectrum) = (samples.to_vec(), vec![crate::dsp::Complex::ZERO; length / 2 + 1]);
    planner.plan_fft_forward(length).process(&mut output, &mut spectrum).unwrap();
    for (bin, value) in spectrum.iter_mut().enumerate() {
        *value *= f32::from(!hz.contains(&(bin as f32 * RATE as f32 / length as f32))) / length as f32;
    }
    planner.plan_fft_inverse(length).process(&mut spectrum, &mut output).unwrap();
    output
}

#[test]
fn a_steady_partial_runs_on_in_phase_under_a_squeak() {
    let clean = sum(&[sine(300.0, 2.5), sine(900.0, 2.5)]);
    let damaged = [&clean[..90_000], &sum(&[clean.clone(), sine(1100.0, 2.5)])[90_000..]].concat();
    for low_latency in [false, true] {
        let db = match_db(
            &clean[90_000..105_000],
            &repaired(&damaged, [600.0, 1600.0], 90_000, low_latency)[90_000..],
        );
        assert!(db > 15.0, "{db} dB");
    }
}

#[test]
fn a_chord_that_was_never_heard_gets_the_partials_of_both_its_notes() {
    let alone: [&[u8]; 2] = [&[62], &[67]];
    let clean = chords(RATE, &[&alone.repeat(4)[..], &[&[62, 67]]].concat()).mix();
    let damaged = [&clean[..174_000], &without(&clean[174_000..], 700.0..1000.0)].concat();
    let (output, chord) = (repaired(&damaged, [700.0, 1000.0], 170_000, false), 181_000..185_000);
    for hz in [784.0, 881.0] {
        assert!(amplitude(&damaged[chord.clone()], hz) < 0.1 * amplitude(&clean[chord.clone()], hz));
        let share = amplitude(&output[chord.clone()], hz) / amplitude(&clean[chord.clone()], hz);
        assert!((0.6..1.5).contains(&share), "{hz} Hz is at {share} of its level");
    }
}
