//! The built-in presets do what they say.

use super::*;
use crate::files::Preset;

fn preset(name: &str) -> Settings {
    Preset::load(name.as_ref()).unwrap().settings
}

#[test]
fn piano_notes_preset_gives_each_note_and_the_pedal_and_they_sum_to_the_input() {
    let scene = Scene::phrase(RATE);
    let separation = Separated::of(&scene.mix(), 1, &preset("piano-notes"));
    assert_eq!(separation.stems.len(), scene.sources.len() + 1);
    separation.assert_close_to(&scene, 10.0);
    separation.assert_explains(&scene.mix());
}

#[test]
fn drums_preset_gives_each_drum() {
    let mut scene = Scene::new(RATE, 9.0);
    beat(&mut scene, 0.2, 32, true);
    Separated::of(&scene.mix(), 1, &preset("drums")).assert_close_to(&scene, 10.0);
}

#[test]
fn paper_preset_prunes_from_twenty_components_of_513_bins() {
    let (mix, settings) = (melody([60, 64, 67, 60, 67, 64], 0.6, 4.0).mix(), preset("paper"));
    let separation = Separated::of(&mix, 1, &settings);
    let found = &separation.analysis;
    assert_eq!((found.bands.len(), found.pruning[0]), (513, 20));
    assert!((3..20).contains(&found.model.components()));
    assert_eq!(separation.stems.len(), found.model.components() + 1);
    separation.assert_explains(&mix);
}

#[test]
fn remove_pedal_preset_leaves_the_notes() {
    let (mut scene, settings) = (Scene::phrase(RATE), preset("remove-pedal"));
    let mix = scene.mix();
    scene.sources.retain(|(label, _)| *label != Label::Pedal);
    let output = remixed(&mix, &settings, "");
    assert!(sdr_db(&scene.mix(), &output) > sdr_db(&scene.mix(), &mix) + 8.0);
}
