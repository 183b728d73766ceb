//! The speed of denoising and repair on stereo at 48 kHz, offline. `live.rs` has the audio thread.
//!
//! `cargo bench --features internals --bench restore`

use std::time::Instant;

use cpu_time::ProcessTime;
use unbraid::internals::audio::Clip;
use unbraid::internals::offline;
use unbraid::internals::settings::Settings;
use unbraid::internals::synth::Scene;

const RATE: usize = 48_000;
const SECONDS: usize = 60;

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
