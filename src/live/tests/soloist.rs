//! Following a soloist live, with no look-ahead.

use super::*;
use crate::dsp::kernels::energy;
use crate::settings::Settings;
use crate::synth::Scene;

const TWO_OUTPUTS: Format = Format { extra_outputs: 1, ..MONO };

/// The piano, the soloist and their sum.
fn duo() -> [Vec<f32>; 3] {
    let [piano, solo] = Scene::duo(RATE, 25.0).map(|scene| scene.mix());
    let mix = piano.iter().zip(&solo).map(|(a, b)| a + b).collect();
    [piano, solo, mix]
}

/// The SDR of an `output` that is late by `latency`, from the sample `first` on.
fn sdr_db(truth: &[f32], output: &[f32], latency: usize, first: usize) -> f64 {
    let error = Vec::from_iter(truth[first..].iter().zip(&output[first + latency..]).map(|(a, b)| a - b));
    10.0 * (energy(&truth[first..]) / energy(&error)).log10()
}

fn routed() -> Rig {
    let settings = Settings { wants_soloist: true, ..Settings::default() };
    let mut controls = Controls { soloist_output: 1, settings, ..Controls::default() };
    controls.strips.iter_mut().for_each(|strip| strip.output = 0);
    Rig::with(Arc::default(), TWO_OUTPUTS, controls, Pace::File)
}

#[test]
fn the_soloist_goes_to_its_own_output_from_its_first_note_and_the_outputs_sum_to_the_input() {
    let ([piano, solo, mix], mut rig) = (duo(), routed());
    let (outputs, latency) = (rig.play_in_blocks(&mix, || 333), rig.latency());
    let [piano_db, solo_db] =
        [sdr_db(&piano, &outputs[0], latency, 0), sdr_db(&solo, &outputs[1], latency, 0)];
    assert!(piano_db > 8.0 && solo_db > 8.0, "{piano_db} and {solo_db} dB");
    let sum = Vec::from_iter(outputs[0].iter().zip(&outputs[1]).map(|(a, b)| a + b));
    assert!(sdr_db(&mix, &sum, latency, 0) > 100.0);
}

#[test]
fn the_soloists_fader_leaves_the_piano() {
    let ([piano, _, mix], mut rig) = (duo(), Rig::new(MONO));
    rig.controls.settings.soloist_db = -60.0;
    let db = sdr_db(&piano, &rig.play(&mix), rig.latency(), 3 * RATE as usize);
    assert!(db > 8.0, "{db} dB");
}

#[test]
fn a_key_s_mute_takes_the_soloist_while_it_is_on_that_key() {
    let (mut scene, mut rig) = (Scene::duo(RATE, 25.0).into_iter().last().unwrap(), Rig::new(MONO));
    let mix = scene.mix();
    rig.key(Label::Note(74)).mute = true;
    let output = rig.play(&mix);
    scene.sources.retain(|(label, _)| *label != Label::Note(74));
    let db = sdr_db(&scene.mix(), &output, rig.latency(), 3 * RATE as usize);
    assert!(rig.session.state().model.unwrap().has_soloist() && db > 12.0, "{db} dB");
}

#[test]
fn a_piano_alone_soon_has_no_soloist_though_one_is_expected() {
    let (mix, mut rig) = (Scene::waltz(RATE).mix(), routed());
    let taken = rig.play_in_blocks(&mix, || 512).swap_remove(1);
    assert!(energy(&taken) < 0.1 * energy(&mix), "{} of {}", energy(&taken), energy(&mix));
    assert!(taken[9 * RATE as usize..].iter().all(|&sample| sample == 0.0));
}
