//! How long it takes one core to render three seconds from an analysis, with a note in them moved. The recording is four
//! minutes of the demo's waltz, in stereo at 48 kHz.
//!
//! `cargo bench --features internals --bench render`

use std::time::Instant;

use unbraid::internals::bench::Scene;
use unbraid::{Edit, Recording, Result};

const RATE: u32 = 48_000;
const RENDERED_SECONDS: f64 = 3.0;
/// One note in this many is moved, each in a render of its own.
const NOTE_STEP: usize = 23;

fn main() -> Result<()> {
    let mono = Scene::waltz(RATE).mix().repeat(20);
    let stereo = Vec::from_iter(mono.iter().zip(&mono[9..]).flat_map(|(&left, &right)| [left, 0.7 * right]));
    let mut recording = Recording::from_samples(&stereo, 2, RATE)?;
    let analysis = recording.analyse()?;
    let core = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread can be started");
    let mut milliseconds = Vec::new();
    for note in analysis.notes().iter().step_by(NOTE_STEP) {
        let (edits, first) = ([Edit::transpose(note, 1.0)?], (note.onset_seconds - 1.0).max(0.0));
        let (start, mut output) = (Instant::now(), Vec::new());
        core.install(|| {
            recording.render_edits(&analysis, &edits, first..first + RENDERED_SECONDS, &mut output)
        })?;
        milliseconds.push(1e3 * start.elapsed().as_secs_f64());
    }
    milliseconds.sort_by(f64::total_cmp);
    let [median, most] = [milliseconds.len() / 2, milliseconds.len() - 1].map(|place| milliseconds[place]);
    println!("{} renders: {median:.1} ms at the median, and {most:.1} ms at most", milliseconds.len());
    Ok(())
}
