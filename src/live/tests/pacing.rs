//! When the engine waits for its worker. The clock is simulated, so nothing here depends on real time.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::signals::*;
use super::*;
use crate::audio::OnProgress;
use crate::error::Result;
use crate::live::shared::session::Refit;
use crate::model::{self, Model};

thread_local! {
    static NOW: Cell<Instant> = Cell::new(Instant::now());
}

/// A refit that goes on until it is cancelled.
pub fn stall(progress: OnProgress) -> Result<Model> {
    loop {
        progress(0.0)?;
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// The clock stands still while the engine works, so any wait lasts until the worker is done.
fn hosted(pace: Pace, refit: Refit) -> Rig {
    let mut session = Session::default();
    (session.refit, session.clock) = (refit, || NOW.get());
    Rig::with(Arc::new(session), MONO, Controls::default(), pace)
}

fn play_at(speed: f32, rig: &mut Rig, input: &[f32]) -> Vec<f32> {
    let block = || {
        NOW.set(NOW.get() + Duration::from_secs_f32(441.0 / RATE as f32 / speed));
        441
    };
    rig.play_in_blocks(input, block).swap_remove(0)
}

#[test]
fn a_slow_declared_render_and_a_fast_undeclared_one_give_what_a_file_does() {
    let render = |pace, speed, freeze| {
        let mut rig = hosted(pace, model::refit);
        (rig.key(E4).mute, rig.controls.freeze) = (true, freeze);
        play_at(speed, &mut rig, &phrase(RATE).mix())
    };
    let expected = render(Pace::File, 1.0, false);
    assert!(render(Pace::File, 1.0, true) != expected, "the refits changed nothing");
    assert!(render(Pace::Render, 0.5, false) == expected);
    assert!(render(Pace::RealTime, 10.0, false) == expected);
}

#[test]
fn playback_that_reads_ahead_flows_on_past_a_stalled_worker() {
    static STALLED: AtomicBool = AtomicBool::new(false);
    let input = phrase(RATE).mix().repeat(2);
    let mut rig = hosted(Pace::RealTime, |_, _, _, _, progress| {
        STALLED.store(true, Ordering::Release);
        stall(progress)
    });
    let mut output = play_at(1.0, &mut rig, &input[..44_100]);
    output.extend(play_at(1000.0, &mut rig, &input[44_100..66_150]));
    while !STALLED.load(Ordering::Acquire) {
        std::thread::yield_now();
    }
    // Far more states are loaded than the queue of jobs could take back.
    for piece in input[66_150..].chunks(4410) {
        rig.session.restore(EngineState::default(), &rig.controls.settings);
        output.extend(play_at(1.0, &mut rig, piece));
    }
    assert!(match_db(&input, &output[4096..]) > 100.0);
    assert!(rig.session.is_behind());
}
