//! How the cost of a remix grows with its edits, once the recording is analysed. It is the demo's waltz over and over, in stereo
//! at 48 kHz, for one minute and for ten.
//!
//! `cargo bench --features internals --bench edits`

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use unbraid::internals::bench::Scene;
use unbraid::{Edit, Recording, Result, Sink};

const RATE: u32 = 48_000;
/// Memory use is sampled once in this many progress reports.
const WATCH_STEP: usize = 50;

struct Discard;

impl Sink for Discard {
    fn write(&mut self, _: &[f32]) -> Result<()> {
        Ok(())
    }
}

fn main() -> Result<()> {
    println!("minutes  edits                              lines  seconds  more MB");
    for minutes in [1, 10] {
        let mono = Scene::waltz(RATE).mix().repeat(5 * minutes);
        let stereo =
            Vec::from_iter(mono.iter().zip(&mono[9..]).flat_map(|(&left, &right)| [left, 0.7 * right]));
        let mut recording = Recording::from_samples(&stereo, 2, RATE)?;
        let analysis = recording.analyse()?;
        let notes = analysis.notes();
        let stretch =
            |line: usize| format!("notes@{:.2}-{:.2}", 0.06 * line as f64, 0.06 * line as f64 + 0.5);
        let cases: [(&str, Result<Vec<Edit>>); 3] = [
            ("a gain for each note", notes.iter().map(|note| Edit::gain(note, -3.0)).collect()),
            (
                "gains of all notes, overlapping",
                (0..999 * minutes).map(|line| Edit::gain(stretch(line), -0.5)).collect(),
            ),
            (
                "another tuning for each note",
                notes
                    .iter()
                    .zip(1..)
                    .map(|(note, count)| Edit::transpose(note, 1e-4 * count as f32))
                    .collect(),
            ),
        ];
        for (name, edits) in cases {
            let (edits, before, start) = (edits?, megabytes(), Instant::now());
            let (peak, calls) = (AtomicUsize::new(before), AtomicUsize::new(0));
            let watch = |_| {
                if calls.fetch_add(1, Relaxed).is_multiple_of(WATCH_STEP) {
                    peak.fetch_max(megabytes(), Relaxed);
                }
                Ok(())
            };
            Recording::from_samples(&stereo, 2, RATE)?.with_progress(watch).render_edits(
                &analysis,
                &edits,
                ..,
                &mut Discard,
            )?;
            let (seconds, more) = (start.elapsed().as_secs_f32(), peak.into_inner() - before);
            println!("{minutes:7}  {name:33} {:6} {seconds:8.2} {more:8}", edits.len());
        }
    }
    Ok(())
}

fn megabytes() -> usize {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem >> 20)
}
