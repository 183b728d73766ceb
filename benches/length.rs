//! How the time and memory of a job grow with its length, on stereo at 48 kHz. The demo's
//! waltz is looped and the results are thrown away, so no disk is involved.
//!
//! `cargo bench --features internals --bench length [-- denoise|repair]`

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use unbraid::internals::audio::{OnProgress, Sink, Source, Spec};
use unbraid::internals::error::Result;
use unbraid::internals::label::Label;
use unbraid::internals::offline;
use unbraid::internals::settings::Settings;
use unbraid::internals::synth::Scene;

const RATE: u32 = 48_000;

fn main() -> Result<()> {
    let (phrase, settings) = (Scene::waltz(RATE).mix(), Settings::default());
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
        let mut source = Looped { phrase: &phrase, length: minutes * 60 * RATE as usize, position: 0 };
        let start = Instant::now();
        match job.as_str() {
            "separate" => separate(&mut source, &settings, &watch)?,
            "denoise" => drop(offline::denoise(&mut source, &settings, None, &mut Discard, &watch)?),
            "repair" => {
                let settings = Settings { clicks: true, clipping: true, ..settings };
                offline::repair(&mut source, &settings, &[], &mut Discard, &watch)?;
            }
            _ => panic!("the jobs are separate, denoise and repair"),
        }
        let (seconds, megabytes) = (start.elapsed().as_secs_f64(), peak_bytes.into_inner() / 1_000_000);
        println!("{minutes:7}{seconds:10.1}{:18.0}{megabytes:10}", source.spec().seconds() / seconds);
    }
    Ok(())
}

fn separate(source: &mut Looped, settings: &Settings, watch: OnProgress) -> Result<()> {
    let analysis = offline::analyse(source, offline::Known::default(), settings, watch)?;
    let plan = offline::Plan::new(&analysis, settings);
    let buses = offline::Bus::each(&[analysis.model.labels(), &[Label::Residual]].concat());
    let outline = offline::separate(source, plan, &buses, &mut vec![Discard; buses.len()], watch)?;
    let _summary = outline.summary(Some(&analysis.model), analysis.pruning, analysis.notes);
    watch(1.0)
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
