//! The live engine at 48 kHz in stereo, with 16 stems on nine outputs and 64-sample callbacks.
//!
//! `cargo bench --features internals --bench live -- [MINUTES]` plays half a minute in real time
//! for each setting, then bounces MINUTES of audio (60 by default) to watch the memory.

use std::sync::Arc;
use std::time::{Duration, Instant};

use cpu_time::{ProcessTime, ThreadTime};
use unbraid::internals::live::{Controls, Engine, Format, Pace, SLOTS, Session};
use unbraid::internals::settings::{Mode, Settings};
use unbraid::internals::synth::{Key, Scene};

const FORMAT: Format = Format { rate: 48_000, channels: 2, extra_outputs: 8 };
const BLOCK_SAMPLES: usize = 64;
const BLOCKS_A_SECOND: usize = FORMAT.rate as usize / BLOCK_SAMPLES;
const LOOP_SECONDS: usize = 16;
const PLAYED_SECONDS: usize = 30;

/// An engine, and the loop of music that it is fed.
struct Player<'a> {
    engine: Engine,
    session: Arc<Session>,
    controls: Controls,
    music: std::iter::Cycle<std::slice::ChunksExact<'a, f32>>,
}

impl<'a> Player<'a> {
    fn new(music: &'a [f32], settings: Settings, pace: Pace) -> Self {
        let (session, mut controls) =
            (Arc::new(Session::default()), Controls { settings, ..Controls::default() });
        (0..SLOTS).for_each(|slot| controls.strips[slot].output = 1 + slot % FORMAT.extra_outputs);
        let engine = Engine::new(Arc::clone(&session), FORMAT, &settings, pace).expect("the worker starts");
        Self { engine, session, controls, music: music.chunks_exact(BLOCK_SAMPLES).cycle() }
    }

    fn callback(&mut self) {
        let left: [f32; BLOCK_SAMPLES] =
            self.music.next().and_then(|block| block.try_into().ok()).expect("it loops");
        let mut stereo = [left, left.map(|sample| 0.7 * sample)];
        self.engine
            .process(&mut stereo, &self.controls, |_, _, _, samples| _ = std::hint::black_box(samples));
        std::hint::black_box(stereo);
    }

    fn bounce(&mut self, seconds: usize) {
        (0..seconds * BLOCKS_A_SECOND).for_each(|_| self.callback());
    }

    fn stems(&self) -> usize {
        self.session.learnt().model.map_or(0, |model| model.labels().len())
    }
}

/// Sixteen pitches, alone and then in pairs.
fn music() -> Vec<f32> {
    let mut scene = Scene::new(FORMAT.rate, LOOP_SECONDS as f32);
    for step in 0..2 * LOOP_SECONDS {
        for voice in 0..=step / SLOTS {
            let pitch = (55 + (7 * step + 5 * voice) % SLOTS) as f32;
            scene.play(Key { pitch, start_seconds: 0.5 * step as f32, held_seconds: 0.45, velocity: 0.8 });
        }
    }
    scene.mix()
}

/// Calls the engine when a sound card would, after it has learnt the music.
fn play(name: &str, music: &[f32], settings: Settings, editor_is_open: bool) {
    let mut player = Player::new(music, settings, Pace::Host);
    player.bounce(2 * LOOP_SECONDS);
    player.engine.reset();
    let period = Duration::from_secs(1) / BLOCKS_A_SECOND as u32;
    let (mut callbacks, mut late_blocks) = (Vec::new(), 0);
    let (start, process, thread) = (Instant::now(), ProcessTime::now(), ThreadTime::now());
    for block in 0..(PLAYED_SECONDS * BLOCKS_A_SECOND) as u32 {
        std::thread::sleep((start + period * block).saturating_duration_since(Instant::now()));
        let called = ThreadTime::now();
        player.callback();
        callbacks.push(called.elapsed());
        late_blocks += usize::from(player.session.is_behind());
        while editor_is_open && player.session.screen.take().is_some() {}
    }
    let worker = process.elapsed().saturating_sub(thread.elapsed());
    let percent = |time: Duration| 100.0 * time.as_secs_f64() / PLAYED_SECONDS as f64;
    callbacks.sort();
    let [rare, worst] =
        [callbacks.len() * 999 / 1000, callbacks.len() - 1].map(|rank| callbacks[rank].as_micros());
    let (stems, audio, worker) = (player.stems(), percent(callbacks.iter().sum()), percent(worker));
    println!(
        "{name:<22} {stems:>5} {audio:>7.2}% {rare:>7} µs {worst:>5} µs {worker:>7.1}% {late_blocks:>12}"
    );
}

fn resident_megabytes() -> f64 {
    memory_stats::memory_stats().map_or(f64::NAN, |stats| stats.physical_mem as f64 / 1e6)
}

fn watch_memory(music: &[f32], minutes: usize, baseline_megabytes: f64) {
    let mut player = Player::new(music, Settings::default(), Pace::Offline);
    for minute in 1..=minutes {
        player.bounce(60);
        if minute == 1 || minute == minutes || minute % 10 == 0 {
            let megabytes = resident_megabytes() - baseline_megabytes;
            println!(
                "minute {minute:>3}: {megabytes:.1} MB more than without an engine, {} stems",
                player.stems()
            );
        }
    }
}

fn main() {
    let minutes = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(60);
    let (music, default) = (music(), Settings::default());
    let baseline_megabytes = resident_megabytes();
    println!("CPU time; a callback's deadline is {} µs", 1_000_000 / BLOCKS_A_SECOND);
    println!("setting                stems    audio 99.9th pct    worst   worker  late blocks");
    play("separate", &music, default, false);
    play("separate, editor open", &music, default, true);
    play("separate, low latency", &music, Settings { low_latency: true, ..default }, false);
    play("denoise", &music, Settings { mode: Mode::Denoise, ..default }, false);
    play("repair", &music, Settings { mode: Mode::Repair, ..default }, false);
    watch_memory(&music, minutes, baseline_megabytes);
}
