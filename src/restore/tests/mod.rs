//! Denoising and repair from end to end, on both schedules.

mod denoise;
mod repair;

use crate::dsp::Framing;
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
