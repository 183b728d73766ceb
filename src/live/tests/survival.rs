//! The engine under rough hosts, damaged input and a failing worker.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::pacing::stall;
use super::signals::*;
use super::*;
use crate::live::shared::session::Refit;
use crate::settings::Mode;

impl Rig {
    /// Checks that the output is nearer to the learnt model's than to the built-in keys', since both separate
    /// well.
    fn assert_knows_the_phrase(&mut self) {
        let input = &phrase(self.format.rate).mix()[..40_000];
        let [learnt, built_in] = [learnt_phrase().model, None].map(|model| {
            let session = Arc::new(Session::default());
            session.restore(EngineState { model, ..learnt_phrase() }, &self.controls.settings);
            Rig::with(session, self.format, self.controls, Pace::File).play(input)
        });
        self.reset();
        let output = self.play(input);
        assert!(match_db(&learnt, &output) > match_db(&built_in, &output) + 20.0);
    }
}

#[test]
fn learns_and_separates_from_22_to_192_khz() {
    for rate in [22_050, 48_000, 96_000, 192_000] {
        let (scene, mut rig) = (phrase(rate), Rig::new(Format { rate, ..MONO }));
        let (output, latency) = (rig.play(&scene.mix()), rig.engine.latency());
        assert!(match_db(&scene.mix(), &output[latency..]) > 100.0, "{rate}");
        (rig.strip(A4).mute, rig.controls.freeze) = (true, true);
        assert!(removal_db(&scene, A4, &rig.play(&scene.mix())[latency..]) > 8.0, "{rate}");
    }
}

#[test]
fn the_model_outlasts_changes_of_channels_and_rate_and_a_stop() {
    let mut rig = Rig::frozen(MONO, Controls::default());
    rig.strip(G3).mute = true;
    for (channels, rate) in [(2, RATE), (1, 96_000), (2, 22_050)] {
        let Rig { stream: Stream { engine, controls, .. }, session, .. } = rig;
        drop(engine);
        rig = Rig::with(session, Format { rate, channels, extra_outputs: 0 }, controls, Pace::File);
        let (scene, latency) = (phrase(rate), rig.engine.latency());
        rig.play(&scene.mix()[..20_000]);
        rig.reset();
        let output = rig.play(&scene.mix());
        assert!(
            output[..latency / 4].iter().all(|sample| sample.abs() < 1e-3),
            "old audio is heard after the stop"
        );
        assert!(removal_db(&scene, G3, &output[latency..]) > 8.0, "{channels} channels at {rate}");
        rig.assert_knows_the_phrase();
    }
}

#[test]
fn wild_samples_leave_the_output_finite_and_the_model_sound() {
    let scene = phrase(RATE);
    let mut damaged = scene.mix();
    for (index, bad) in
        [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e30, 900.0, 1e-42].into_iter().enumerate()
    {
        damaged[15_000 + 27_000 * index] = bad;
    }
    let mut rig = Rig::new(MONO);
    for mode in [Mode::Denoise, Mode::Repair, Mode::Separate] {
        rig.controls.settings.mode = mode;
        rig.reset();
        assert!(rig.play(&damaged).iter().all(|sample| sample.abs() < 1000.0), "{mode:?}");
    }
    rig.play(&scene.mix());
    rig.strip(E4).mute = true;
    assert!(removal_db(&scene, E4, &rig.play(&scene.mix())[4096..]) > 8.0);
}

#[test]
fn damaged_frames_are_left_out_of_the_spectrogram() {
    static REFITS: AtomicUsize = AtomicUsize::new(0);
    let expects_a_pure_tone: Refit = |_, power, bands, _, _| {
        let is_pure = |band: usize| power.column(band).iter().skip(8).all(|&power| power < 1e-10);
        assert!((0..bands.len()).filter(|&band| bands.centre_hz(band) > 2000.0).all(is_pure));
        REFITS.fetch_add(1, Ordering::Relaxed);
        Err(crate::error::Error::Cancelled)
    };
    let refits = |input: &[f32]| {
        Rig::with_refit(expects_a_pure_tone).play(input);
        REFITS.swap(0, Ordering::Relaxed)
    };
    let mut input = sine(220.0, 4.0);
    input[30_050..30_500].fill(0.0);
    (input[45_000], input[60_000]) = (f32::NAN, 500.0);
    assert_eq!([refits(&input), refits(&hiss(0.1, 80_000))], [3, 0]);
}

#[test]
fn minutes_of_silence_leave_the_model_as_it_was() {
    let (scene, mut rig) = (phrase(22_050), Rig::new(Format { rate: 22_050, ..MONO }));
    rig.play(&scene.mix());
    rig.play(&[0.0; 22_050]);
    let model = rig.session.state().model.unwrap();
    assert!(rig.play(&vec![0.0; 180 * 22_050]).iter().all(|&sample| sample == 0.0));
    assert!(Arc::ptr_eq(&model, &rig.session.state().model.unwrap()));
    rig.strip(A4).mute = true;
    assert!(removal_db(&scene, A4, &rig.play(&scene.mix())[2048..]) > 8.0);
}

#[test]
fn window_changes_while_playing_keep_the_model_and_the_latency_follows() {
    let (scene, mut rig) = (phrase(RATE), Rig::frozen(MONO, Controls::default()));
    rig.strip(E4).mute = true;
    for (window_ms, low_latency, latency) in [(186.0, false, 8192), (93.0, true, 970), (46.0, false, 2048)] {
        for piece in scene.mix().chunks(9000) {
            rig.controls.settings.window_ms = 400.0 - rig.controls.settings.window_ms;
            rig.play(piece);
        }
        (rig.controls.settings.window_ms, rig.controls.settings.low_latency) = (window_ms, low_latency);
        rig.play(&vec![0.0; 2 * RATE as usize]);
        assert_eq!(rig.engine.latency(), latency);
        assert!(removal_db(&scene, E4, &rig.play(&scene.mix())[latency..]) > 6.0, "{window_ms} ms");
        rig.strip(G3).mute = true;
        rig.assert_knows_the_phrase();
        rig.strip(G3).mute = false;
    }
}

#[test]
fn removing_one_of_eight_instances_during_a_refit_leaves_the_others_as_they_were() {
    static REFITTING: AtomicBool = AtomicBool::new(false);
    let endless: Refit = |_, _, _, _, progress| {
        REFITTING.store(true, Ordering::Release);
        stall(progress)
    };
    let input = phrase(RATE).mix();
    let (before, after) = input[..110_000].split_at(50_000);
    let mut removed = Rig::with_refit(endless);
    let mut others: Vec<Rig> = (0..7).map(|_| Rig::new(MONO)).collect();
    for rig in others.iter_mut().chain([&mut removed]) {
        rig.key(G3).mute = true;
        rig.play(before);
    }
    while !REFITTING.load(Ordering::Acquire) {
        std::thread::yield_now();
    }
    drop(removed);
    let outputs: Vec<Vec<f32>> = others.iter_mut().map(|rig| rig.play(after)).collect();
    assert!((0.5..30.0).contains(&match_db(after, &outputs[0][4096..])), "one key should be muted");
    assert!(outputs.iter().all(|output| *output == outputs[0]));
}

#[test]
fn a_worker_that_panics_is_reported_and_tries_again() {
    static FAILED: AtomicBool = AtomicBool::new(false);
    let fails_once: Refit = |previous, power, bands, settings, progress| {
        assert!(FAILED.swap(true, Ordering::Relaxed), "this panic is the test's");
        crate::model::refit(previous, power, bands, settings, progress)
    };
    let (input, mut rig) = (phrase(RATE).mix(), Rig::with_refit(fails_once));
    let mut output = rig.play(&input[..80_000]);
    assert!(rig.session.is_behind() && rig.labels().is_empty());
    output.extend(rig.play(&input[80_000..]));
    assert!(!rig.session.is_behind() && rig.labels().contains(&E4));
    assert!(match_db(&input, &output[4096..]) > 100.0);
}
