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
    offline_speed("denoise", &recording(0), |clip, output| {
        offline::denoise(clip, &settings, None, output, &|_| Ok(())).unwrap();
    });
    for gap_ms in [10, 40, 80] {
        offline_speed(
            &format!("repair, a gap of {gap_ms} ms a second"),
            &recording(gap_ms),
            |clip, output| {
                let repairs = offline::repair(clip, &settings, &[], output, &|_| Ok(())).unwrap().repairs;
                assert!(repairs.len() >= SECONDS * 9 / 10, "only {} gaps were found", repairs.len());
            },
        );
    }
    let mut clicked = recording(0);
    clicked
        .chunks_exact_mut(2 * RATE / 50)
        .for_each(|stretch| stretch[..20].iter_mut().for_each(|sample| *sample += 0.3));
    offline_speed("repair --clicks, 50 a second", &clicked, |clip, output| {
        let account =
            offline::repair(clip, &Settings { clicks: true, ..settings }, &[], output, &|_| Ok(())).unwrap();
        assert!(account.repairs.len() >= SECONDS * 45, "only {} clicks were found", account.repairs.len());
    });
    let clipped = Vec::from_iter(recording(0).iter().map(|sample| sample.clamp(-0.02, 0.02)));
    offline_speed("repair --clipping, clipped throughout", &clipped, |clip, output| {
        let account =
            offline::repair(clip, &Settings { clipping: true, ..settings }, &[], output, &|_| Ok(()))
                .unwrap();
        assert!(account.clipped_samples >= clipped.len() / 10, "only {} were found", account.clipped_samples);
    });
}

/// Interleaved piano in hiss, with a gap each second in both channels.
fn recording(gap_ms: usize) -> Vec<f32> {
    let (phrase, mut random) = (Scene::phrase(RATE as u32).mix(), fastrand::Rng::with_seed(1));
    let music = phrase.iter().cycle().take(SECONDS * RATE).flat_map(|&sample| [sample, 0.7 * sample]);
    let mut samples: Vec<f32> = music.map(|sample| sample + 0.002 * (random.f32() - 0.5)).collect();
    samples.chunks_mut(2 * RATE).for_each(|second| second[RATE..][..2 * gap_ms * RATE / 1000].fill(0.0));
    samples
}

fn offline_speed(name: &str, samples: &[f32], job: impl Fn(&mut Clip, &mut Vec<f32>)) {
    let (wall, processor) = (Instant::now(), ProcessTime::now());
    job(&mut Clip::new(samples, 2, RATE as u32), &mut Vec::new());
    let [wall, processor] =
        [wall.elapsed(), processor.elapsed()].map(|time| SECONDS as f64 / time.as_secs_f64());
    println!("  {name:40}{wall:10.1}{processor:10.1}");
}
