//! The floor that denoising finds, in noise that changes and under music that does not.

use super::*;

/// The gain in dB over the `part`, offline and live.
fn gains(clean: &[f32], noisy: &[f32], part: Range<usize>) -> [f32; 2] {
    let db = |of: &[f32]| match_db(&clean[part.clone()], &of[part.clone()]);
    denoised_with(noisy, Settings::default(), None).map(|(output, _)| db(&output) - db(noisy))
}

/// One chord, whose C4 and F4 lie close to multiples of the mains.
fn organ(length: usize) -> Vec<f32> {
    let partials = [130.81, 261.63, 349.23, 440.0]
        .into_iter()
        .flat_map(|hz| (1..5).map(move |n| (hz * f64::from(n), 0.06 / n as f32)));
    partials.fold(vec![0.0; length], |chord, (hz, amplitude)| sum(&chord, &tone(hz, amplitude, length)))
}

#[test]
fn fades_and_dithered_silence_do_not_become_the_floor() {
    let fade = |time: f32| ((time - 3.0).min(12.0 - time) / 1.5).clamp(0.0, 1.0).powi(2);
    let (clean, noise) = (shaped(&piano(RATE, 14.0), fade), shaped(&hiss(0.06, at(RATE, 14.0)), fade));
    let noisy = dithered(&sum(&clean, &noise));
    assert!(gains(&clean, &noisy, 0..clean.len())[0] > 9.0);
    assert!(gains(&clean, &noisy, at(RATE, 8.5)..at(RATE, 10.5))[1] > 9.0);
}

#[test]
fn noise_that_steps_and_swells_is_followed() {
    let level = |time: f32| if time < 6.0 { 0.2 } else { 10.0_f32.powf((time - 6.0) / 40.0) };
    let clean = piano(RATE, 20.0);
    let noisy = sum(&clean, &shaped(&hiss(0.04, clean.len()), level));
    assert!(gains(&clean, &noisy, at(RATE, 6.2)..at(RATE, 7.5))[0] > 9.0);
    assert!(gains(&clean, &noisy, at(RATE, 10.0)..clean.len()).iter().all(|&gain| gain > 9.0));
}

#[test]
fn swelling_noise_is_turned_down_evenly_where_segments_meet() {
    let noise = shaped(&hiss(0.01, at(RATE, 32.0)), |time| 10.0_f32.powf(time / 30.0));
    let [(output, report), _] =
        denoised_with(&noise, Settings { denoise_db: 12.0, ..Settings::default() }, None);
    for (noise, output) in noise.chunks_exact(4410).zip(output.chunks_exact(4410)).take(280).skip(5) {
        let cut_db = level_db(noise) - level_db(output);
        assert!((cut_db - 12.0).abs() < 0.5, "{cut_db}");
    }
    let [low, usual, high] = report.floor_range_db().unwrap();
    assert!((usual - level_db(&noise[at(RATE, 15.5)..at(RATE, 16.5)])).abs() < 1.5 && high - low > 14.0);
}

#[test]
fn a_held_chord_is_no_hum_whether_or_not_noise_came_first() {
    for lead in [0.0, 2.0] {
        let clean = shaped(&organ(at(RATE, 16.0)), |time| (20.0 * (time - lead)).clamp(0.0, 1.0));
        let noisy = sum(&clean, &hiss(0.03, clean.len()));
        for (output, report) in denoised_with(&noisy, Settings::default(), None) {
            assert!(match_db(&clean, &output) > match_db(&clean, &noisy) + 6.0, "{lead} s");
            assert_eq!(report.tones(), Default::default());
        }
    }
}

#[test]
fn hum_under_a_held_chord_goes_and_is_named_by_its_frequency() {
    let clean = organ(at(RATE, 8.0));
    let hum = sum(&tone(49.95, 0.05, clean.len()), &tone(4.0 * 49.95, 0.02, clean.len()));
    let (noisy, settled) = (sum(&sum(&clean, &hum), &hiss(0.001, clean.len())), at(RATE, 2.0));
    for (output, report) in denoised_with(&noisy, Settings::default(), None) {
        let [before, after] = [&noisy, &output].map(|of| match_db(&clean[settled..], &of[settled..]));
        assert!(after > before + 10.0, "{before} dB to {after} dB");
        assert!((report.tones().hum_hz.unwrap() - 49.95).abs() < 0.02);
    }
}

#[test]
fn hum_is_known_by_its_higher_harmonics_alone() {
    let length = at(RATE, 4.0);
    let noise = sum(&sum(&tone(300.3, 0.05, length), &tone(400.4, 0.05, length)), &hiss(0.001, length));
    for (output, report) in denoised_with(&noise, Settings::default(), None) {
        assert!(level_db(&output[at(RATE, 2.0)..at(RATE, 3.5)]) < level_db(&noise) - 20.0);
        assert!((report.tones().hum_hz.unwrap() - 50.05).abs() < 0.02);
    }
}

#[test]
fn a_note_close_to_loud_hum_is_kept() {
    let length = at(RATE, 8.0);
    let clean =
        shaped(&tone(110.0, 0.05, length), |time| (10.0 * (time - 3.0).min(5.0 - time)).clamp(0.0, 1.0));
    let noisy = sum(&sum(&clean, &tone(100.0, 0.05, length)), &hiss(0.001, length));
    let gain_db = gains(&clean, &noisy, at(RATE, 3.3)..at(RATE, 4.7))[0];
    assert!(gain_db > 10.0, "{gain_db}");
}

#[test]
fn a_whistle_that_is_heard_alone_between_words_goes() {
    let clean = voice(8.0);
    let loudness = 10.0_f32.powf(level_db(&clean) / 20.0);
    let noisy =
        sum(&clean, &sum(&tone(3130.0, 0.6 * loudness, clean.len()), &hiss(0.1 * loudness, clean.len())));
    assert!(gains(&clean, &noisy, at(RATE, 5.5)..clean.len()).iter().all(|&gain| gain > 10.0));
    let [(_, report), _] = denoised_with(&noisy, Settings::default(), None);
    assert!((report.tones().whistle_hz.unwrap() - 3130.0).abs() < 11.0);
}

/// A bass drum that is hit every so many samples.
fn beat(length: usize, period: usize) -> Vec<f32> {
    let drum = shaped(&tone(63.0, 0.6, period), |time| (-40.0 * time).exp());
    dithered(&Vec::from_iter(drum.into_iter().cycle().take(length)))
}

#[test]
fn a_short_clip_of_dense_music_is_left_alone_and_so_is_a_beat_that_fills_every_moment_alike() {
    let cymbal = shaped(&hiss(0.1, at(RATE, 6.0)), |time| (-3.0 * (time % 0.55)).exp());
    let dense = |seconds: f32| sum(&sum(&beat(at(RATE, seconds), 20_000), &cymbal), &piano(RATE, seconds));
    for (index, clean) in [dense(3.0), dense(6.0), beat(at(RATE, 5.0), 8192)].iter().enumerate() {
        // Live, the first beats are all that there is to judge by.
        for ((output, _), start) in
            denoised_with(clean, Settings::default(), None).iter().zip([0, at(RATE, 1.0)])
        {
            let db = match_db(&clean[start..], &output[start..]);
            assert!(db > 22.0, "clip {index} from sample {start}: {db}");
        }
    }
}

#[test]
fn an_offset_and_a_note_that_wavers_are_neither_removed_nor_named() {
    let length = at(RATE, 8.0);
    let wavering = shaped(&tone(440.0, 0.012, length), |time| 1.0 + 0.25 * (2.0 * time).sin());
    for steady in [vec![0.01; length], wavering] {
        let clean = sum(&shaped(&tone(700.0, 0.3, length), |time| (3.0 * time).sin().max(0.0)), &steady);
        for (output, report) in denoised_with(&sum(&clean, &hiss(1e-4, length)), Settings::default(), None) {
            assert!(match_db(&clean, &output) > 40.0, "{}", match_db(&clean, &output));
            assert_eq!(report.tones(), Default::default());
        }
    }
}

#[test]
fn any_window_and_rate_give_finite_output_of_the_same_length() {
    let input = hostile(8000);
    for (rate, size) in [(4000, 64), (768_000, 64), (44_100, 68), (8000, 65_536), (768_000, 65_536)] {
        let settings =
            Settings { window_samples: Some(size), clicks: true, clipping: true, ..Settings::default() };
        let denoised = [Recording::denoise, Recording::denoise_live].map(|denoise| {
            let mut output = Vec::new();
            denoise(&mut recording(&input, 1, rate).with_settings(settings).unwrap(), None, &mut output)
                .unwrap();
            output
        });
        for output in
            denoised.into_iter().chain(repaired_with(&input, rate, settings).map(|(output, _)| output))
        {
            assert!(
                output.len() == input.len() && output.iter().all(|sample| sample.is_finite()),
                "{rate}, {size}"
            );
        }
    }
}

/// Three loud tones that swell in turn, so that there is never a pause.
fn unbroken_music(seconds: f32) -> Vec<f32> {
    let swell = |hz: f64, phase: f32| {
        shaped(&tone(hz, 0.3, at(RATE, seconds)), |time| (3.0 * time + phase).sin().max(0.0).powi(2))
    };
    sum(&sum(&swell(700.0, 0.0), &swell(930.0, 2.1)), &swell(1170.0, 4.2))
}

fn denoised_offline(input: &[f32]) -> Vec<f32> {
    let mut output = Vec::new();
    mono(input).denoise(None, &mut output).unwrap();
    output
}

#[test]
fn a_faint_whistle_under_unbroken_music_goes_even_after_dithered_silence() {
    let (music, silence) = (unbroken_music(12.0), vec![0.0; at(RATE, 3.0)]);
    let noisy = sum(&music, &sum(&tone(3130.0, 0.02, music.len()), &hiss(0.003, music.len())));
    let [clean, noisy] = [music, noisy].map(|sound| [&silence[..], &sound].concat());
    let db = match_db(&clean, &denoised_offline(&dithered(&noisy)));
    assert!(db > 35.0, "{db} dB");
}

#[test]
fn a_faint_drone_that_enters_after_the_start_stays_however_long_it_lasts() {
    let music = unbroken_music(40.0);
    let drone = shaped(&tone(440.0, 0.02, music.len()), |time| (20.0 * (time - 2.0)).clamp(0.0, 1.0));
    let clean = sum(&music, &drone);
    let db = match_db(&clean, &denoised_offline(&sum(&clean, &hiss(0.001, clean.len()))));
    assert!(db > 50.0, "{db} dB");
}

#[test]
fn a_fast_loop_of_one_drum_is_no_steady_noise() {
    let drum = shaped(&sum(&tone(63.0, 0.6, 6000), &hiss(0.1, 6000)), |time| (-40.0 * time).exp());
    let (clean, settled) = (dithered(&drum.repeat(37)), at(RATE, 1.0));
    for (output, _) in denoised_with(&clean, Settings::default(), None) {
        let db = match_db(&clean[settled..], &output[settled..]);
        assert!(db > 15.0, "{db} dB");
    }
}
