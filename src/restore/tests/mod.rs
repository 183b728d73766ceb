//! Denoising and repair from end to end, on both schedules.

mod clicks;
mod clipping;
mod denoise;
mod dropouts;
mod floor;
mod hum;
mod repair;
mod samples;

use std::ops::Range;

use crate::dsp::Framing;
use crate::recording::Recording;
use crate::restore::{NoiseProfile, NoiseReport, Region, Repair, RepairReport};
use crate::settings::Settings;
use crate::synth::Scene;

const RATE: u32 = 44_100;

/// The test phrase without its opening silence.
fn piano(rate: u32, seconds: f32) -> Vec<f32> {
    let phrase = Scene::phrase(rate).mix();
    phrase[rate as usize / 5..11 * rate as usize].iter().copied().cycle().take(at(rate, seconds)).collect()
}

fn at(rate: u32, seconds: f32) -> usize {
    (seconds * rate as f32) as usize
}

fn hiss(peak: f32, length: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(5);
    (0..length).map(|_| peak * (random.f32() - random.f32())).collect()
}

fn tone(hz: f64, amplitude: f32, length: usize) -> Vec<f32> {
    (0..length)
        .map(|n| amplitude * (std::f64::consts::TAU * hz * n as f64 / f64::from(RATE)).sin() as f32)
        .collect()
}

fn sum(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

fn level_db(samples: &[f32]) -> f32 {
    10.0 * (samples.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>() / samples.len() as f64).log10() as f32
}

/// How far the error lies below the truth.
fn match_db(truth: &[f32], estimate: &[f32]) -> f32 {
    assert_eq!(truth.len(), estimate.len());
    level_db(truth) - level_db(&truth.iter().zip(estimate).map(|(a, b)| a - b).collect::<Vec<_>>())
}

/// Ordinary, low-latency, smallest, lowest-rate and highest-rate.
fn live_framings() -> [Framing; 5] {
    let low_latency = Settings { low_latency: true, ..Settings::default() };
    [
        Framing::live(RATE, &Settings::default()),
        Framing::live(RATE, &low_latency),
        Framing::of_size(RATE, 64),
        Framing::live(8000, &low_latency),
        Framing::live(192_000, &Settings::default()),
    ]
}

/// Runs `process` over `input` in blocks, and fails if it allocates.
fn in_blocks(input: &[f32], block: usize, mut process: impl FnMut(&mut [&mut [f32]])) -> Vec<f32> {
    let mut output = input.to_vec();
    assert_no_alloc::reset_violation_count();
    assert_no_alloc::assert_no_alloc(|| output.chunks_mut(block).for_each(|block| process(&mut [block])));
    assert_eq!(assert_no_alloc::violation_count(), 0);
    output
}

/// Music that is riddled with runs of every kind of bad sample.
fn hostile(rate: u32) -> Vec<f32> {
    let (mut samples, mut random) = (piano(rate, 2.0), fastrand::Rng::with_seed(9));
    for _ in 0..150 {
        let (start, scale) = (random.usize(..samples.len()), random.u32(..11));
        let value = [0.0, 0.01, f32::NAN, f32::INFINITY, -1e30, 65_000.0, 1e-42][random.usize(..7)];
        samples.iter_mut().skip(start).take(random.usize(1..=1 << scale)).for_each(|sample| *sample = value);
    }
    samples
}

fn repaired(mut input: Recording, marked: &[Region]) -> (Vec<f32>, Vec<Repair>) {
    let mut output = Vec::new();
    let report = input.repair(marked, &mut output).unwrap();
    (output, report.repairs)
}

fn streamed(mut input: Recording) -> (Vec<f32>, Vec<Repair>) {
    let mut output = Vec::new();
    let report = input.repair_live(&mut output).unwrap();
    (output, report.repairs)
}

fn same_outside(a: &[f32], b: &[f32], changed: &[Range<usize>]) -> bool {
    let kept = |n: &usize| !changed.iter().any(|range| range.contains(n));
    a.len() == b.len() && (0..a.len()).filter(kept).all(|n| a[n].to_bits() == b[n].to_bits())
}

fn recording(samples: &[f32], channels: usize, rate: u32) -> Recording<'_> {
    Recording::from_samples(samples, channels, rate).unwrap()
}

fn mono(samples: &[f32]) -> Recording<'_> {
    recording(samples, 1, RATE)
}

/// Offline and then live.
fn repaired_with(input: &[f32], rate: u32, settings: Settings) -> [(Vec<f32>, RepairReport); 2] {
    let (mut outputs, mut input) =
        ([Vec::new(), Vec::new()], recording(input, 1, rate).with_settings(settings).unwrap());
    let first = input.repair(&[], &mut outputs[0]).unwrap();
    let second = input.repair_live(&mut outputs[1]).unwrap();
    let [offline, live] = outputs;
    [(offline, first), (live, second)]
}

/// Offline and then live.
fn denoised_with(
    input: &[f32],
    settings: Settings,
    profile: Option<&NoiseProfile>,
) -> [(Vec<f32>, NoiseReport); 2] {
    [Recording::denoise, Recording::denoise_live].map(|denoise| {
        let mut output = Vec::new();
        let report =
            denoise(&mut mono(input).with_settings(settings).unwrap(), profile, &mut output).unwrap();
        (output, report)
    })
}

fn shaped(samples: &[f32], gain: impl Fn(f32) -> f32) -> Vec<f32> {
    samples.iter().enumerate().map(|(n, sample)| sample * gain(n as f32 / RATE as f32)).collect()
}

/// To 16 bits, with triangular dither.
fn dithered(samples: &[f32]) -> Vec<f32> {
    sum(samples, &hiss(1.0 / 32_768.0, samples.len()))
        .iter()
        .map(|sample| (sample * 32_768.0).round() / 32_768.0)
        .collect()
}

/// Syllables of a vowel whose pitch glides, with sharp pulses and a little breath.
fn voice(seconds: f32) -> Vec<f32> {
    let (mut phase, mut states) = (0.0, [[0.0_f32; 2]; 2]);
    let sample = |(n, breath): (usize, &f32)| {
        let time = n as f32 / RATE as f32;
        phase += (120.0 + 30.0 * (5.0 * time).sin()) / RATE as f32;
        let pulse = if phase >= 1.0 { std::mem::take(&mut phase) } else { 0.0 };
        let mut sound = pulse * (9.0 * time).sin().max(0.0).powi(2) + breath;
        for (state, hz) in states.iter_mut().zip([600.0, 1400.0]) {
            let turn = 2.0 * 0.99 * (std::f32::consts::TAU * hz / RATE as f32).cos();
            *state = [0.05 * sound + turn * state[0] - 0.98 * state[1], state[0]];
            sound = state[0];
        }
        sound
    };
    hiss(0.001, at(RATE, seconds)).iter().enumerate().map(sample).collect()
}
