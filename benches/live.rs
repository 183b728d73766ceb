//! The live engine in stereo with 64-sample callbacks, at 48, 96 and 192 kHz.
//!
//! `cargo bench --features internals --bench live -- [MINUTES] [NAME]` bounces MINUTES of audio (60 by
//! default) to watch the memory, then plays in real time each setting whose name and kHz contain NAME.

use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};

use cpu_time::{ProcessTime, ThreadTime};
use unbraid::internals::bench::{
    Controls, EXTRA_OUTPUTS, EditsFile, Engine, Format, Key, Pace, Scene, Script, Session,
};
use unbraid::{Label, Mode};

const RATES: [u32; 3] = [48_000, 96_000, 192_000];
const BLOCK_SAMPLES: usize = 64;
/// So that the 99.99th percentile is the fourth worst, at any rate.
const PLAYED_BLOCKS: usize = 30_000;
const LEARNING_SECONDS: usize = 20;
/// A chord that sounds throughout where notes are moved. A low note has the most partials to shift.
const MOVED_KEYS: [u8; 4] = [36, 55, 64, 70];

/// An engine, and the loop of music that it is fed.
struct Rig<'a> {
    engine: Engine,
    session: Arc<Session>,
    controls: Controls,
    extra: Vec<[f32; BLOCK_SAMPLES]>,
    music: std::iter::Cycle<std::slice::Iter<'a, [f32; BLOCK_SAMPLES]>>,
}

impl<'a> Rig<'a> {
    fn new(music: &'a [f32], format: Format, controls: Controls) -> Self {
        let session = Arc::new(Session::default());
        let engine = Engine::new(Arc::clone(&session), format, &controls.settings, Pace::File)
            .expect("the worker starts");
        let extra = vec![[0.0; BLOCK_SAMPLES]; 2 * format.extra_outputs];
        Self { engine, session, controls, extra, music: music.as_chunks().0.iter().cycle() }
    }

    fn callback(&mut self) {
        let left = *self.music.next().expect("it loops");
        let mut stereo = [left, left.map(|sample| 0.7 * sample)];
        self.engine.process(&mut stereo, &mut self.extra, &self.controls, |event| _ = black_box(event));
        black_box((stereo, &self.extra));
    }

    fn bounce(&mut self, samples: usize) {
        (0..samples / BLOCK_SAMPLES).for_each(|_| self.callback());
    }
}

/// One row of the table.
struct Setting {
    name: &'static str,
    controls: Controls,
    extra_outputs: usize,
    editor_is_open: bool,
    moves_notes: bool,
    has_soloist: bool,
}

/// Separate has a fader down, or else the keys dealt out to eight outputs. Repair fills a band all
/// the time, and a dropout each second.
fn settings() -> [Setting; 10] {
    let (mut insert, mut multi, mut repair) = (Controls::default(), Controls::default(), Controls::default());
    insert.keys[..39].iter_mut().for_each(|key| key.gain_db = -6.0);
    multi.keys.iter_mut().enumerate().for_each(|(key, strip)| strip.output = (1 + key % EXTRA_OUTPUTS) as u8);
    (repair.band.is_missing, repair.settings.clicks) = (true, true);
    let unpruned = Controls {
        settings: serde_json::from_str(r#"{"lambda": 1e-6}"#).expect("it is a setting"),
        ..insert
    };
    let accompaniment = Controls {
        settings: serde_json::from_str(r#"{"soloist_db": -60}"#).expect("it is a setting"),
        ..Controls::default()
    };
    let setting = |name, mut controls: Controls, mode, low_latency, extra_outputs, editor_is_open| {
        (controls.settings.mode, controls.settings.low_latency) = (mode, low_latency);
        Setting { name, controls, extra_outputs, editor_is_open, moves_notes: false, has_soloist: false }
    };
    [
        setting("separate", insert, Mode::Separate, false, 0, false),
        setting("separate, pruning off", unpruned, Mode::Separate, false, 0, false),
        setting("separate, nine outputs", multi, Mode::Separate, false, EXTRA_OUTPUTS, false),
        setting("separate, editor open", insert, Mode::Separate, false, 0, true),
        Setting {
            moves_notes: true,
            ..setting("separate, four moved", insert, Mode::Separate, false, 0, false)
        },
        Setting {
            has_soloist: true,
            ..setting("separate, a soloist", accompaniment, Mode::Separate, false, 0, false)
        },
        setting("separate, low latency", insert, Mode::Separate, true, 0, false),
        setting("denoise", insert, Mode::Denoise, false, 0, false),
        setting("denoise, low latency", insert, Mode::Denoise, true, 0, false),
        setting("repair", repair, Mode::Repair, false, 0, false),
    ]
}

/// Calls `callback` when a sound card would, and prints what it cost. The callback returns whether the worker
/// is late.
fn measure(name: &str, rate: u32, mut callback: impl FnMut() -> bool, mut between: impl FnMut()) {
    let period = Duration::from_secs_f64(BLOCK_SAMPLES as f64 / f64::from(rate));
    let (mut times, mut late_blocks) = (vec![period; PLAYED_BLOCKS], 0);
    let (start, process, thread) = (Instant::now(), ProcessTime::now(), ThreadTime::now());
    for (block, time) in (0..).zip(&mut times) {
        std::thread::sleep((start + period * block).saturating_duration_since(Instant::now()));
        let called = ThreadTime::now();
        late_blocks += usize::from(callback());
        *time = called.elapsed();
        between();
    }
    let worker = process.elapsed().saturating_sub(thread.elapsed());
    times.sort();
    let percent = |time: Duration| 100.0 * time.as_secs_f64() / period.as_secs_f64();
    let [audio, worker] = [times.iter().sum(), worker].map(|time| percent(time) / PLAYED_BLOCKS as f64);
    let [often, rare, worst] = [PLAYED_BLOCKS / 1000, PLAYED_BLOCKS / 10_000, 0]
        .map(|rank| percent(times[PLAYED_BLOCKS - 1 - rank]));
    println!(
        "{name:<24} {:>3} {audio:>7.2} {often:>7.0} {rare:>7.0} {worst:>7.0} {worker:>7.1} {late_blocks:>12}",
        rate / 1000
    );
}

fn play(setting: &Setting, rate: u32) {
    let mut scene = Scene::waltz(rate);
    if setting.has_soloist {
        scene.sources = Scene::duo(rate, 25.0).into_iter().flat_map(|part| part.sources).collect();
    }
    for second in (0..scene.mix().len() / rate as usize).filter(|_| setting.moves_notes) {
        for pitch in MOVED_KEYS.map(f32::from) {
            scene.play(Key { pitch, start_seconds: second as f32, held_seconds: 1.0, velocity: 0.7 });
        }
    }
    let mut music = scene.mix();
    if setting.controls.settings.mode == Mode::Repair {
        music.chunks_exact_mut(rate as usize).for_each(|second| second[..rate as usize / 25].fill(0.0));
    }
    let mut rig = Rig::new(
        &music,
        Format { rate, channels: 2, extra_outputs: setting.extra_outputs },
        setting.controls,
    );
    if setting.moves_notes {
        let lines = MOVED_KEYS.map(|key| format!("move {}=+130c\n", Label::Note(key))).concat();
        let file = Arc::new(EditsFile::parse(lines).expect("they are edits"));
        rig.session.timeline.edit(Script { file, ..Script::default() }, true);
    }
    rig.bounce(LEARNING_SECONDS * rate as usize);
    rig.engine.set_pace(Pace::RealTime);
    rig.engine.reset();
    rig.engine.locate(Some(0.0));
    let session = Arc::clone(&rig.session);
    let callback = || {
        rig.callback();
        rig.session.is_behind()
    };
    measure(setting.name, rate, callback, || {
        while setting.editor_is_open && session.columns.take().is_some() {}
    });
}

/// The same few microseconds of arithmetic in every callback, which shows what the machine adds.
fn play_no_engine(rate: u32) {
    let callback = || (0..1000).fold(1.0, |value: f32, _| black_box(value * 0.5 + 1.0)) < 0.0;
    measure("no engine", rate, callback, || {});
}

fn resident_megabytes() -> f64 {
    memory_stats::memory_stats().map_or(f64::NAN, |stats| stats.physical_mem as f64 / 1e6)
}

fn watch_memory(minutes: usize) {
    let (rate, multi) = (RATES[0], &settings()[2]);
    let (music, format) =
        (Scene::waltz(rate).mix(), Format { rate, channels: 2, extra_outputs: multi.extra_outputs });
    let (baseline, mut rig) = (resident_megabytes(), Rig::new(&music, format, multi.controls));
    for minute in 1..=minutes {
        rig.bounce(60 * rate as usize);
        if minute == 1 || minute == minutes || minute % 10 == 0 {
            println!(
                "minute {minute:>3}: {:.1} MB more than without an engine",
                resident_megabytes() - baseline
            );
        }
    }
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    watch_memory(arguments.first().and_then(|minutes| minutes.parse().ok()).unwrap_or(60));
    println!("CPU time: the mean, then single callbacks, in % of the deadline");
    println!("setting                  kHz   audio  99.9th 99.99th   worst  worker  late blocks");
    let is_wanted = |name: &str, rate: u32| {
        arguments.get(1).is_none_or(|part| format!("{name} {}", rate / 1000).contains(part))
    };
    for rate in RATES {
        settings()
            .iter()
            .filter(|setting| is_wanted(setting.name, rate))
            .for_each(|setting| play(setting, rate));
        if is_wanted("no engine", rate) {
            play_no_engine(rate);
        }
    }
}
