//! The plugin's take, in stereo at 48 kHz with blocks of 64 samples: how soon an edit can be heard, and what edits cost.
//!
//! `cargo bench --features internals,plugin --bench take -- [MINUTES]` also keeps MINUTES of audio (20 by default), to watch the memory.

use std::sync::Arc;
use std::time::{Duration, Instant};

use cpu_time::{ProcessTime, ThreadTime};
use unbraid::Recording;
use unbraid::internals::bench::{Controls, EditsFile, Engine, Format, Pace, Scene, Session, Take};

const RATE: u32 = 48_000;
const BLOCK_SAMPLES: usize = 64;

struct Rig {
    engine: Engine,
    take: Take,
}

impl Rig {
    fn new() -> Self {
        let (session, format) =
            (Arc::<Session>::default(), Format { rate: RATE, channels: 2, extra_outputs: 0 });
        let take = Take::new(Arc::clone(&session));
        take.start();
        Self {
            engine: Engine::new(session, format, &Controls::default().settings, Pace::File)
                .expect("the worker starts"),
            take,
        }
    }

    /// Returns the CPU time of the audio thread and of all others, in % of the audio's length.
    fn play(&mut self, seconds: f64, mono: &[f32], pace: Pace) -> [f64; 2] {
        let (controls, start, process, thread) =
            (Controls::default(), Instant::now(), ProcessTime::now(), ThreadTime::now());
        let (period, mut audio) =
            (Duration::from_secs_f64(BLOCK_SAMPLES as f64 / f64::from(RATE)), Duration::ZERO);
        self.engine.set_pace(pace);
        self.engine.locate(Some(seconds));
        for (block, left) in (0..).zip(mono.as_chunks::<BLOCK_SAMPLES>().0) {
            if pace == Pace::RealTime {
                std::thread::sleep((start + period * block).saturating_duration_since(Instant::now()));
            }
            let (mut stereo, called) = ([*left, left.map(|sample| 0.7 * sample)], ThreadTime::now());
            self.engine.process(&mut stereo, &mut [], &controls, |_| {});
            audio += called.elapsed();
        }
        self.engine.locate(None);
        [audio, process.elapsed().saturating_sub(thread.elapsed())]
            .map(|time| 100.0 * time.as_secs_f64() * f64::from(RATE) / mono.len() as f64)
    }

    /// Sets the edits, and returns the milliseconds until their patches are made, which is what saving waits
    /// for.
    fn edit(&self, lines: String) -> f64 {
        let (file, start) = (Arc::new(EditsFile::parse(lines).expect("they are edits")), Instant::now());
        self.take.edit(file, None);
        self.take.saved();
        1e3 * start.elapsed().as_secs_f64()
    }
}

/// The waltz under hiss that is never the same.
fn music(seconds: usize, random: &mut fastrand::Rng) -> Vec<f32> {
    let waltz = Scene::waltz(RATE).mix();
    waltz
        .iter()
        .cycle()
        .take(seconds * RATE as usize)
        .map(|sample| sample + 4e-3 * (random.f32() - 0.5))
        .collect()
}

fn main() {
    let (mut rig, random) = (Rig::new(), &mut fastrand::Rng::with_seed(1));
    let mono = music(24, random);
    let notes = Recording::from_samples(&mono, 1, RATE)
        .and_then(|mut recording| recording.analyse())
        .expect("it is audio")
        .notes();
    let [audio, others] = rig.play(0.0, &mono, Pace::RealTime);
    println!("first playing, no edits: audio thread {audio:.2}%, others {others:.1}%");
    std::thread::sleep(Duration::from_secs(4));
    let edits = ["drop {}", "move {}=+2st", "shift {}=+90ms", "length {}=+300ms"].iter().cycle();
    let mut waits = Vec::from_iter(
        notes
            .iter()
            .step_by(3)
            .zip(edits)
            .map(|(note, edit)| rig.edit(edit.replace("{}", &note.to_string()))),
    );
    waits.sort_by(f64::total_cmp);
    println!(
        "{} new edits: heard after {:.0} ms at the median, {:.0} at most",
        waits.len(),
        waits[waits.len() / 2],
        waits[waits.len() - 1]
    );

    let every: String = notes.iter().step_by(2).map(|note| format!("gain {note}=-6\n")).collect();
    let elsewhere: String =
        (0..1000).map(|line| format!("gain notes@{}-{}.5=-3\n", 100 + line, 100 + line)).collect();
    for (name, lines) in [
        ("no edits", String::new()),
        ("every other note patched", every),
        ("1000 stretches elsewhere", elsewhere),
    ] {
        let wait = rig.edit(lines);
        std::thread::sleep(Duration::from_secs(3));
        let [audio, others] = rig.play(0.0, &mono, Pace::RealTime);
        let (start, kilobytes) = (Instant::now(), rig.take.saved().1.to_text().len() / 1000);
        let saving = 1e3 * start.elapsed().as_secs_f64();
        println!(
            "{name}: made in {wait:.0} ms; audio thread {audio:.2}%, others {others:.1}%; {kilobytes} kB saved in {saving:.1} ms"
        );
    }

    rig.edit(String::new());
    let minutes = std::env::args().skip(1).find_map(|argument| argument.parse().ok()).unwrap_or(20);
    for minute in 1..=minutes {
        rig.play(60.0 * f64::from(minute), &music(60, random), Pace::File);
        if minute % 5 == 0 {
            println!(
                "minute {minute}: {} MB",
                memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem >> 20)
            );
        }
    }
}
