//! The speed of denoising and repair on stereo at 48 kHz, offline. `live.rs` has the audio thread.
//!
//! `cargo bench --features internals --bench restore`

use std::time::Instant;

use cpu_time::ProcessTime;
use unbraid::internals::bench::Scene;
use unbraid::{Recording, Result, Settings};

const RATE: usize = 48_000;
const SECONDS: usize = 60;

fn main() -> Result<()> {
    let [plain, mut clicks, mut clipping] = [Settings::default(); 3];
    (clicks.clicks, clipping.clipping) = (true, true);
    let repair = |recording: &mut Recording| recording.repair(&[], &mut Vec::new());
    println!("Offline, {SECONDS} s, in times real time{:>19}{:>10}", "wall clock", "CPU time");
    timed("denoise", &recording(0), plain, |recording| recording.denoise(None, &mut Vec::new()))?;
    for gap_ms in [10, 40, 80] {
        let report =
            timed(&format!("repair, a gap of {gap_ms} ms a second"), &recording(gap_ms), plain, repair)?;
        assert!(report.repairs.len() >= SECONDS * 9 / 10, "only {} gaps were found", report.repairs.len());
    }
    let mut clicked = recording(0);
    clicked
        .chunks_exact_mut(2 * RATE / 50)
        .for_each(|stretch| stretch[..20].iter_mut().for_each(|sample| *sample += 0.3));
    let report = timed("repair --clicks, 50 a second", &clicked, clicks, repair)?;
    assert!(report.repairs.len() >= SECONDS * 45, "only {} clicks were found", report.repairs.len());
    let clipped = Vec::from_iter(recording(0).iter().map(|sample| sample.clamp(-0.02, 0.02)));
    let report = timed("repair --clipping, clipped throughout", &clipped, clipping, repair)?;
    assert!(report.clipped_samples >= clipped.len() / 10, "only {} were found", report.clipped_samples);
    Ok(())
}

/// Interleaved piano in hiss, with a gap each second in both channels.
fn recording(gap_ms: usize) -> Vec<f32> {
    let (phrase, mut random) = (Scene::phrase(RATE as u32).mix(), fastrand::Rng::with_seed(1));
    let music = phrase.iter().cycle().take(SECONDS * RATE).flat_map(|&sample| [sample, 0.7 * sample]);
    let mut samples: Vec<f32> = music.map(|sample| sample + 0.002 * (random.f32() - 0.5)).collect();
    samples.chunks_mut(2 * RATE).for_each(|second| second[RATE..][..2 * gap_ms * RATE / 1000].fill(0.0));
    samples
}

fn timed<T>(
    name: &str,
    samples: &[f32],
    settings: Settings,
    job: impl Fn(&mut Recording) -> Result<T>,
) -> Result<T> {
    let (wall, processor) = (Instant::now(), ProcessTime::now());
    let report = job(&mut Recording::from_samples(samples, 2, RATE as u32)?.with_settings(settings)?)?;
    let [wall, processor] =
        [wall.elapsed(), processor.elapsed()].map(|time| SECONDS as f64 / time.as_secs_f64());
    println!("  {name:40}{wall:10.1}{processor:10.1}");
    Ok(report)
}
