//! A model that is accepted can be saved again, and gives masks that sum to one.

#![no_main]

use unbraid::internals::dsp::{Bands, Framing};
use unbraid::internals::model::{Masker, Model};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(model) = Model::from_json(bytes) {
        check(&model);
    }
});

fn check(model: &Model) {
    let saved = model.to_json();
    assert_eq!(Model::from_json(saved.as_bytes()).map(|again| again.to_json()), Ok(saved));

    let bands = Bands::new(Framing::of_size(8000, 128));
    let power: Vec<f32> = bands.centres_hz().iter().map(|hz| 100.0 / (100.0 + hz)).collect();
    let mut masker = Masker::new(model, &bands);
    masker.fit(&power, 1.0);
    for band in 0..power.len() {
        let sum: f32 = (0..=model.labels().len()).map(|stem| masker.mask(stem)[band]).sum();
        assert!((sum - 1.0).abs() < 1e-3, "the masks sum to {sum}");
    }
}
