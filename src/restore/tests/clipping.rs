use super::*;
use crate::restore::{Damage, Outcome};

fn declipped(input: &[f32], clipping: bool) -> (Vec<f32>, RepairReport) {
    let (settings, mut output) = (Settings { clipping, ..Settings::default() }, Vec::new());
    let report = mono(input).with_settings(settings).unwrap().repair(&[], &mut output).unwrap();
    (output, report)
}

fn clipped(samples: &[f32], low: f32, high: f32) -> Vec<f32> {
    samples.iter().map(|sample| sample.clamp(low, high)).collect()
}

#[test]
fn peaks_come_back_whether_clipped_on_both_sides_or_one_or_faded_or_dithered_after() {
    let clean = piano(RATE, 3.0);
    let ceiling = 0.3 * clean.iter().copied().fold(0.0, f32::max);
    let (both, fade) = (clipped(&clean, -ceiling, ceiling), |time: f32| 1.0 - 0.04 * time);
    for (name, clean, damaged) in [
        ("both", clean.clone(), both.clone()),
        ("one", clean.clone(), clipped(&clean, -ceiling, 9.0)),
        ("faded", shaped(&clean, fade), shaped(&both, fade)),
        ("dithered", clean.clone(), dithered(&both)),
    ] {
        let (output, _) = declipped(&damaged, true);
        let gain_db = match_db(&clean, &output) - match_db(&clean, &damaged);
        assert!(gain_db > 10.0, "{name}: {gain_db} dB");
        let only_peaks_grew = |(before, after): (&f32, &f32)| {
            before == after || (before.abs() > 0.8 * ceiling && after / before > 1.0)
        };
        assert!(damaged.iter().zip(&output).all(only_peaks_grew), "{name}");
    }
}

#[test]
fn peaks_come_back_after_a_coupling_capacitor_a_resampler_or_a_codec_s_noise() {
    let clean = piano(RATE, 3.0);
    let ceiling = 0.3 * clean.iter().copied().fold(0.0, f32::max);
    let coupled = |samples: &[f32]| {
        let follow = |offset: &mut f32, sample: &f32| {
            Some(sample - std::mem::replace(offset, *offset + 0.001 * (sample - *offset)))
        };
        Vec::from_iter(samples.iter().scan(0.0, follow))
    };
    let ringing = |samples: &[f32]| {
        Vec::from_iter(
            samples.windows(5).map(|x| 0.625 * x[2] + 0.25 * (x[1] + x[3]) - 0.0625 * (x[0] + x[4])),
        )
    };
    let noisy = |samples: &[f32]| sum(samples, &hiss(0.01 * ceiling, samples.len()));
    let stages = [&coupled as &dyn Fn(&[f32]) -> Vec<f32>, &ringing, &noisy];
    for (index, stage) in stages.into_iter().enumerate() {
        let (clean, damaged) = (stage(&clean), stage(&clipped(&clean, -ceiling, ceiling)));
        let gain_db = match_db(&clean, &declipped(&damaged, true).0) - match_db(&clean, &damaged);
        assert!(gain_db > 7.0 && declipped(&clean, true).0 == clean, "stage {index}: {gain_db} dB");
    }
}

#[test]
fn a_long_recording_is_restored_across_its_steps() {
    let clean = sum(&tone(110.0, 0.5, at(RATE, 17.0)), &tone(277.0, 0.4, at(RATE, 17.0)));
    let (output, report) = declipped(&clipped(&clean, -0.6, 0.6), true);
    let mut stretches = clean.chunks_exact(4410).zip(output.chunks_exact(4410)).skip(1).take(167);
    assert!(stretches.all(|(clean, output)| match_db(clean, output) > 35.0));
    assert!((report.restored_peak.unwrap() - 0.9).abs() < 0.05);
}

#[test]
fn unasked_it_is_counted_and_left() {
    let damaged = clipped(&tone(97.0, 0.8, at(RATE, 1.0)), -0.5, 0.5);
    let (output, report) = declipped(&damaged, false);
    let at_ceiling = damaged.iter().filter(|sample| sample.abs() == 0.5).count();
    assert!(output == damaged && (at_ceiling..at_ceiling * 101 / 100).contains(&report.clipped_samples));
    assert_eq!(
        Vec::from_iter(report.repairs.iter().map(|found| (found.damage, found.outcome))),
        [(Damage::Clipping, Outcome::Unasked)]
    );
}

#[test]
fn round_peaks_coarse_steps_square_waves_and_sawtooths_are_not_clipping() {
    let length = at(RATE, 1.0);
    let stepped = |samples: Vec<f32>, steps: f32| {
        Vec::from_iter(samples.iter().map(|sample| (sample * steps).round() / steps))
    };
    let soft_sawtooth = |n: usize| {
        let partial = |k: f32| (k * 110.0 * std::f32::consts::TAU * n as f32 / RATE as f32).sin() / k;
        (1..=30).map(|k| k as f32).map(|k| 0.3 * partial(k) * (-(k / 10.0).powi(2)).exp()).sum()
    };
    for (index, sound) in [
        tone(30.0, 1.0, length),
        stepped(tone(30.0, 1.0, length), 32_767.0),
        stepped(piano(RATE, 3.0), 128.0),
        stepped(hiss(3.0, length), 1.0),
        tone(100.0, 1.0, length).iter().map(|sample| 0.5 * sample.signum()).collect(),
        vec![0.3; length],
        (0..length).map(soft_sawtooth).collect(),
    ]
    .iter()
    .enumerate()
    {
        let (output, report) = declipped(sound, true);
        assert!(report.clipped_samples == 0 && output == *sound, "sound {index}");
    }
}

#[test]
fn odd_recordings_keep_their_length_and_stay_finite_with_every_repair_on() {
    let huge = clipped(&tone(97.0, 3e9, 9000), -2e9, 2e9);
    for input in [vec![], vec![0.5], huge, clipped(&hostile(RATE), -0.02, 0.02), hostile(RATE)] {
        for (output, _) in
            repaired_with(&input, RATE, Settings { clicks: true, clipping: true, ..Settings::default() })
        {
            assert!(output.len() == input.len() && output.iter().all(|sample| sample.is_finite()));
        }
    }
}

#[test]
fn a_dithered_square_wave_is_left_nearly_alone() {
    let square =
        dithered(&Vec::from_iter(tone(100.0, 1.0, at(RATE, 1.0)).iter().map(|sample| 0.5 * sample.signum())));
    let db = match_db(&square, &declipped(&square, true).0);
    assert!(db > 50.0, "{db} dB");
}
