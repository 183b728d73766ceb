//! A model that is accepted can be saved again, and gives masks that sum to one.

#![no_main]

use unbraid::Settings;
use unbraid::internals::fuzz::{Analyser, Bands, Framing, LiveDictionary, Masker, Model};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(model) = Model::from_json(bytes) {
        check(&model);
    }
});

fn check(model: &Model) {
    let saved = model.to_json();
    assert_eq!(Model::from_json(saved.as_bytes()).map(|again| again.to_json()), Ok(saved));

    let bands = Bands::new(Framing::of_size(8000, 128));
    let (settings, mut analyser) = (Settings::default(), Analyser::new(bands.framing(), 1));
    let mut masker = Masker::new(Box::new(LiveDictionary::new(Some(model), &bands, &settings)), &bands, 1);
    analyser.window((0..128).map(|n| (0.1 * (n * n) as f32).sin()));
    analyser.transform(0);
    masker.begin(&mut analyser, &bands);
    masker.update();
    masker.explain(settings.attacks);
    masker.finish(1.0);
    for band in 0..bands.len() {
        let sum: f32 = masker.masks.sounding().map(|(_, mask)| mask[band]).sum();
        assert!((sum - 1.0).abs() < 1e-3, "the masks sum to {sum}");
    }
}
