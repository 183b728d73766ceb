//! Hum that is subtracted offline, and music that only looks like it.

use std::f64::consts::TAU;

use super::*;

/// Eight harmonics, where the mains has gone through so many `turns` by each time.
fn hum(length: usize, turns: impl Fn(f64) -> f64) -> Vec<f32> {
    let sample = |n: usize| {
        let phase = TAU * turns(n as f64 / f64::from(RATE));
        (1..=8)
            .map(|k| 0.01 * (f64::from(k) * phase + f64::from(k * k)).sin() / f64::from(k).sqrt())
            .sum::<f64>() as f32
    };
    (0..length).map(sample).collect()
}

fn denoised(input: &[f32]) -> (Vec<f32>, NoiseReport) {
    let (settings, mut output) = (Settings { denoise_db: 60.0, ..Settings::default() }, Vec::new());
    let report = mono(input).with_settings(settings).unwrap().denoise(None, &mut output).unwrap();
    (output, report)
}

#[test]
fn hum_goes_from_under_the_music_off_speed_with_wow_across_a_splice_and_across_segments() {
    type Turns = fn(f64) -> f64;
    let cases: [(f32, f32, Turns); 4] = [
        (60.0, 8.0, |time| 59.98 * time),
        (50.6, 8.0, |time| 50.6 * (time + 3e-4 * (3.0 * time).sin())),
        (50.0, 10.0, |time| 50.0 * time + if time > 6.0 { 0.15 } else { 0.0 }),
        (50.0, 24.0, |time| 50.0 * time + 0.001 * time * time),
    ];
    for (hz, seconds, turns) in cases {
        let clean = piano(RATE, seconds);
        let noisy = dithered(&sum(&clean, &hum(clean.len(), turns)));
        let (output, report) = denoised(&noisy);
        let gain_db = match_db(&clean, &output) - match_db(&clean, &noisy);
        assert!(
            gain_db > 15.0 && (report.tones().hum_hz.unwrap() - hz).abs() < 0.1,
            "{hz} Hz, {seconds} s: {gain_db} dB"
        );
        assert!((report.hum_db().unwrap() - level_db(&hum(clean.len(), turns))).abs() < 0.5);
    }
}

#[test]
fn the_hum_of_a_tape_and_that_of_its_player_both_go() {
    let clean = piano(RATE, 8.0);
    let both = sum(&hum(clean.len(), |time| 50.7 * time), &hum(clean.len(), |time| 60.0 * time));
    let noisy = dithered(&sum(&clean, &both));
    let gain_db = match_db(&clean, &denoised(&noisy).0) - match_db(&clean, &noisy);
    assert!(gain_db > 15.0, "{gain_db} dB");
}

#[test]
fn no_hum_is_put_where_there_was_none() {
    let switched = shaped(&hum(at(RATE, 10.0), |time| 50.0 * time), |time| f32::from(time > 2.0));
    let (output, _) = denoised(&dithered(&switched));
    assert!(
        level_db(&output[..at(RATE, 1.7)]) < -80.0
            && level_db(&output[at(RATE, 2.3)..]) < level_db(&switched) - 30.0
    );
}

#[test]
fn a_steady_tone_on_a_harmonic_stays_whether_beside_hum_or_only_its_own_rounding() {
    for hz in [440.0, 1000.0] {
        let rounded =
            Vec::from_iter(tone(hz, 0.125, at(RATE, 6.0)).iter().map(|x| (x * 32_768.0).round() / 32_768.0));
        let (output, report) = denoised(&rounded);
        assert!(
            report.hum_hz().is_none() && match_db(&rounded, &output) > 40.0,
            "{hz} Hz: {:?}, {} dB",
            report.tones(),
            match_db(&rounded, &output)
        );
    }
    let whistle = tone(1000.0, 0.3, at(RATE, 6.0));
    let (output, _) = denoised(&dithered(&sum(&whistle, &hum(whistle.len(), |time| 50.0 * time))));
    assert!(match_db(&whistle, &output) > 30.0, "{} dB", match_db(&whistle, &output));
}

#[test]
fn a_pedal_note_and_a_looped_bass_drum_are_no_hum() {
    let length = at(RATE, 8.0);
    // At 120 beats a minute the loop has lines at exactly 50 and 60 Hz.
    let beat = shaped(&tone(52.0, 0.5, RATE as usize / 2), |time| (-time / 0.3).exp());
    for music in [hum(length, |time| 49.0 * time), beat.iter().copied().cycle().take(length).collect()] {
        let (output, report) = denoised(&dithered(&music));
        assert!(
            report.hum_db().is_none() && match_db(&music, &output) > 20.0,
            "{}",
            match_db(&music, &output)
        );
    }
}

#[test]
fn a_held_note_on_the_third_harmonic_and_a_brief_one_on_the_second_are_not_subtracted() {
    for (hz, seconds) in [(181.6, 6.0), (100.0, 2.0)] {
        let partial = |k: u8| tone(hz * f64::from(k), 0.1 / f32::from(k), at(RATE, seconds));
        let note = (2..=4).map(partial).fold(partial(1), |note, partial| sum(&note, &partial));
        assert_eq!(denoised(&dithered(&note)).1.hum_db(), None, "{hz} Hz");
    }
}

#[test]
fn hum_of_one_strong_harmonic_is_named_by_its_exact_frequency() {
    let length = at(RATE, 4.0);
    let hz = denoised(&sum(&tone(50.0, 0.03, length), &hiss(0.001, length))).1.hum_hz().unwrap();
    assert!((hz - 50.0).abs() < 0.02, "{hz} Hz");
}
