//! Finds the notes of four chords, and takes out the one that is wrong.

use std::f32::consts::TAU;

use unbraid::{Edit, Recording};

const RATE: u32 = 44_100;

fn main() -> unbraid::Result<()> {
    // A chord each second, by MIDI numbers. In the take, a finger brushes F#4 in the third.
    let meant = play(&[&[48, 64, 67], &[53, 60, 69], &[55, 62, 71], &[48, 64, 72]]);
    let take = play(&[&[48, 64, 67], &[53, 60, 69], &[55, 62, 66, 71], &[48, 64, 72]]);

    let mut recording = Recording::from_samples(&take, 1, RATE)?;
    let analysis = recording.analyse()?;
    let notes = analysis.notes();
    notes.iter().for_each(|note| println!("{note}, at {:.0} dB", note.level_db));

    let wrong = notes.iter().find(|note| note.key == 66).expect("F#4 is found");
    let mut mended = Vec::new();
    recording.render_edits(&analysis, &[Edit::drop(wrong)?], .., &mut mended)?;

    let error = |audio: &[f32]| audio.iter().zip(&meant).map(|(a, b)| (a - b).powi(2)).sum::<f32>();
    let gain_db = 10.0 * (error(&take) / error(&mended)).log10();
    println!("Without {wrong}, the take is {gain_db:.0} dB nearer to what was meant.");
    assert!(gain_db > 10.0);
    Ok(())
}

/// A plain struck string for each key: eight partials, of which the higher die sooner.
fn play(chords: &[&[u8]]) -> Vec<f32> {
    let string = |key: u8, age: f32| -> f32 {
        let hz = 440.0 * ((f32::from(key) - 69.0) / 12.0).exp2();
        let partial = |k: f32| (TAU * k * hz * age).sin() * (-(4.0 + k) * age).exp() / k;
        (1..=8).map(|k| 0.1 * partial(k as f32)).sum()
    };
    let ages = (0..RATE).map(|sample| (sample as f32 / RATE as f32 - 0.1).max(0.0));
    let chord = |keys: &&[u8]| {
        Vec::from_iter(ages.clone().map(|age| keys.iter().map(|&key| string(key, age)).sum::<f32>()))
    };
    chords.iter().flat_map(chord).collect()
}
