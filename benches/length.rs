//! How the time and memory of a job grow with its length, on stereo at 48 kHz. The demo's
//! waltz is looped and the results are thrown away, so no disk is involved.
//!
//! `cargo bench --features internals --bench length [-- denoise|repair]`

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use unbraid::internals::bench::Scene;
use unbraid::{Recording, Result, Settings, Sink, Source, Spec};

const RATE: u32 = 48_000;

fn main() -> Result<()> {
    let (phrase, mut settings) = (Scene::waltz(RATE).mix(), Settings::default());
    (settings.clicks, settings.clipping) = (true, true);
    let job = std::env::args().nth(1).filter(|job| !job.starts_with('-')).unwrap_or("separate".into());
    println!("{job}\nminutes   seconds   times real time   peak MB");
    for minutes in if job == "separate" { &[1, 6, 60][..] } else { &[1, 6, 20] } {
        let peak_bytes = AtomicUsize::new(0);
        let watch = |_| {
            peak_bytes.fetch_max(
                memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem),
                Ordering::Relaxed,
            );
            Ok(())
        };
        let source = Looped { phrase: &phrase, length: minutes * 60 * RATE as usize, position: 0 };
        let (mut recording, start) =
            (Recording::new(source)?.with_settings(settings)?.with_progress(watch), Instant::now());
        match job.as_str() {
            "separate" => {
                let analysis = recording.analyse()?;
                recording.render_stems(&analysis, .., &mut vec![Discard; analysis.stems().len()])?;
            }
            "denoise" => drop(recording.denoise(None, &mut Discard)?),
            "repair" => drop(recording.repair(&[], &mut Discard)?),
            _ => panic!("the jobs are separate, denoise and repair"),
        }
        let (seconds, megabytes) =
            (start.elapsed().as_secs_f64(), peak_bytes.load(Ordering::Relaxed) / 1_000_000);
        println!("{minutes:7}{seconds:10.1}{:18.0}{megabytes:10}", recording.spec().seconds() / seconds);
    }
    Ok(())
}

struct Looped<'a> {
    phrase: &'a [f32],
    length: usize,
    position: usize,
}

impl Source for Looped<'_> {
    fn spec(&self) -> Spec {
        Spec { rate: RATE, channels: 2, length: self.length }
    }

    fn read(&mut self, interleaved: &mut [f32]) -> Result<usize> {
        let count = (interleaved.len() / 2).min(self.length - self.position);
        let samples = self.phrase.iter().cycle().skip(self.position % self.phrase.len());
        for (pair, &sample) in interleaved.chunks_mut(2).zip(samples).take(count) {
            pair.copy_from_slice(&[sample, 0.7 * sample]);
        }
        self.position += count;
        Ok(count)
    }

    fn rewind(&mut self) -> Result<()> {
        self.position = 0;
        Ok(())
    }
}

#[derive(Clone)]
struct Discard;

impl Sink for Discard {
    fn write(&mut self, interleaved: &[f32]) -> Result<()> {
        std::hint::black_box(interleaved);
        Ok(())
    }
}
