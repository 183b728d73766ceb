//! The speed of denoising and repair on stereo at 48 kHz, offline and on the audio thread.
//!
//! `cargo bench --features internals --bench restore`

use std::time::Instant;

use cpu_time::{ProcessTime, ThreadTime};
use unbraid::internals::audio::Clip;
use unbraid::internals::dsp::Framing;
use unbraid::internals::offline;
use unbraid::internals::restore::{DenoiseControls, LiveDenoiser, LiveRepairer};
use unbraid::internals::settings::Settings;
use unbraid::internals::synth::Scene;

const RATE: usize = 48_000;
const SECONDS: usize = 60;
const CALLBACK_SAMPLES: usize = 64;

fn main() {
    let settings = Settings::default();
    println!("Offline, {SECONDS} s, in times real time{:>19}{:>10}", "wall clock", "CPU time");
    offline_speed("denoise", 0, |clip, output| {
        offline::denoise(clip, &settings, None, output, &|_| Ok(())).unwrap()
    });
    for gap_ms in [10, 40, 80] {
        offline_speed(&format!("repair, a gap of {gap_ms} ms a second"), gap_ms, |clip, output| {
            let repairs = offline::repair(clip, &settings, &[], output, &|_| Ok(())).unwrap();
            assert!(repairs.len() >= SECONDS * 9 / 10, "only {} gaps were found", repairs.len());
        });
    }

    println!(
        "\nLive, callbacks of {CALLBACK_SAMPLES}, in % of the deadline{:>10}{:>10}{:>10}",
        "mean", "99.9th", "worst"
    );
    for (name, low_latency, gap_ms) in [("", false, 40), (", low latency", true, 10)] {
        let framing = Framing::live(RATE as u32, &Settings { low_latency, ..settings });
        let (mut denoiser, mut repairer) = (LiveDenoiser::new(framing, 2), LiveRepairer::new(framing, 2));
        live_load(&format!("denoise{name}"), 0, |block| {
            denoiser.process(block, DenoiseControls::new(&settings))
        });
        live_load(&format!("repair, {gap_ms} ms gaps{name}"), gap_ms, |block| repairer.process(block, None));
        live_load(&format!("repair, a missing band{name}"), 0, |block| {
            repairer.process(block, Some((1e3, 2e3)))
        });
    }
}

/// Interleaved piano in hiss, with a gap each second in both channels.
fn recording(gap_ms: usize) -> Vec<f32> {
    let (phrase, mut random) = (Scene::phrase(RATE as u32).mix(), fastrand::Rng::with_seed(1));
    let music = phrase.iter().cycle().take(SECONDS * RATE).flat_map(|&sample| [sample, 0.7 * sample]);
    let mut samples: Vec<f32> = music.map(|sample| sample + 0.002 * (random.f32() - 0.5)).collect();
    samples.chunks_mut(2 * RATE).for_each(|second| second[RATE..][..2 * gap_ms * RATE / 1000].fill(0.0));
    samples
}

fn offline_speed(name: &str, gap_ms: usize, job: impl Fn(&mut Clip, &mut Vec<f32>)) {
    let samples = recording(gap_ms);
    let (wall, processor) = (Instant::now(), ProcessTime::now());
    job(&mut Clip::new(&samples, 2, RATE as u32), &mut Vec::new());
    let [wall, processor] =
        [wall.elapsed(), processor.elapsed()].map(|time| SECONDS as f64 / time.as_secs_f64());
    println!("  {name:40}{wall:10.1}{processor:10.1}");
}

/// By the thread's CPU clock, so that other programs do not count.
fn live_load(name: &str, gap_ms: usize, mut process: impl FnMut(&mut [[f32; CALLBACK_SAMPLES]])) {
    let callback = |frames: &[f32]| {
        let mut block = [0, 1].map(|channel| std::array::from_fn(|n| frames[2 * n + channel]));
        let start = ThreadTime::now();
        process(std::hint::black_box(&mut block));
        100.0 * start.elapsed().as_secs_f64() * RATE as f64 / CALLBACK_SAMPLES as f64
    };
    let mut loads: Vec<f64> = recording(gap_ms).chunks_exact(2 * CALLBACK_SAMPLES).map(callback).collect();
    loads.sort_by(f64::total_cmp);
    let (count, total) = (loads.len(), loads.iter().sum::<f64>());
    println!(
        "  {name:43}{:10.1}{:10.1}{:10.1}",
        total / count as f64,
        loads[count * 999 / 1000],
        loads[count - 1]
    );
}
