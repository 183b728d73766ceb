//! A plugin state that is accepted can be saved again, and an engine plays with it.

#![no_main]

use std::sync::Arc;

use unbraid::Mode;
use unbraid::internals::fuzz::{Controls, Engine, Format, Pace, Saved, Session};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(saved) = Saved::from_json(bytes) {
        check(saved);
    }
});

fn check(saved: Saved) {
    let fields = saved.to_fields();
    assert_eq!(Saved::from_fields(&fields).map(|again| again.to_fields()), Ok(fields));

    let (session, mut controls) = (Arc::new(Session::default()), Controls::default());
    controls.settings.window_ms = 12.0;
    controls.keys.iter_mut().for_each(|key| key.gain_db = -6.0);
    session.restore(saved.engine, &controls.settings);
    let format = Format { rate: 8000, channels: 2, extra_outputs: 0 };
    let mut engine = Engine::new(session, format, &controls.settings, Pace::File).expect("the worker starts");
    for mode in [Mode::Separate, Mode::Denoise] {
        controls.settings.mode = mode;
        let mut audio: [[f32; 300]; 2] = [std::array::from_fn(|n| (0.1 * (n * n) as f32).sin()); 2];
        engine.reset();
        engine.process(&mut audio, &mut [], &controls, |_| {});
        assert!(audio.as_flattened().iter().all(|sample| sample.is_finite()));
    }
}
