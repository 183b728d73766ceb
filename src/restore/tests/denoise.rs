use super::*;
use crate::label::Drum;
use crate::restore::{DenoiseControls, LiveDenoiser};

fn denoised(input: &[f32], settings: Settings, profile: Option<&NoiseProfile>) -> [Vec<f32>; 2] {
    denoised_with(input, settings, profile).map(|(output, _)| output)
}

#[test]
fn hiss_and_hum_go_with_no_profile() {
    let clean = piano(RATE, 10.0);
    let buzz = sum(&tone(50.0, 0.03, clean.len()), &tone(150.0, 0.02, clean.len()));
    for noise in [hiss(0.06, clean.len()), sum(&buzz, &hiss(0.002, clean.len()))] {
        let (noisy, settled) = (sum(&clean, &noise), at(RATE, 6.0));
        for output in denoised(&noisy, Settings::default(), None) {
            let [before, after] = [&noisy, &output].map(|of| match_db(&clean[settled..], &of[settled..]));
            assert!(after > before + 9.0, "{before} dB to {after} dB");
        }
    }
}

#[test]
fn live_what_the_worker_finds_makes_the_result_better() {
    let clean = piano(RATE, 10.0);
    let (noisy, framing) = (sum(&clean, &hiss(0.1, clean.len())), live_framings()[0]);
    let (mut denoiser, controls) =
        (LiveDenoiser::new(framing, 1), DenoiseControls::new(&Settings::default()));
    let alone = in_blocks(&noisy, 512, |block| denoiser.process(block, controls, |_| {}));
    let ([_, helped], part) = (denoised(&noisy, Settings::default(), None), at(RATE, 4.0)..at(RATE, 9.0));
    let [alone_db, helped_db] =
        [&alone[framing.span..], &helped].map(|of| match_db(&clean[part.clone()], &of[part.clone()]));
    assert!(helped_db > alone_db + 0.1, "{helped_db} dB, and {alone_db} dB with no worker");
}

#[test]
fn clean_music_is_left_nearly_alone() {
    let clean = piano(RATE, 8.0);
    for output in denoised(&clean, Settings::default(), None) {
        assert!(match_db(&clean, &output) > 30.0, "{}", match_db(&clean, &output));
    }
}

#[test]
fn noise_alone_falls_evenly_by_the_amount_across_segments() {
    let noise = hiss(0.1, at(RATE, 26.0));
    for output in denoised(&noise, Settings { denoise_db: 12.0, ..Settings::default() }, None) {
        for (noise, output) in noise.chunks_exact(4410).zip(output.chunks_exact(4410)).skip(40) {
            assert!((level_db(noise) - level_db(output) - 12.0).abs() < 1.0);
            // Musical noise would be a part of the output that is no copy of the input.
            let copy: Vec<f32> = noise.iter().map(|sample| sample * 0.251).collect();
            assert!(match_db(&copy, output) > 10.0, "{}", match_db(&copy, output));
        }
    }
}

#[test]
fn attacks_keep_their_strength_and_gain_no_echo_before_them() {
    let mut scene = Scene::new(RATE, 6.0);
    scene.hit(Drum::Snare, 4.0);
    let (clean, noise) = (scene.mix(), hiss(0.02, at(RATE, 6.0)));
    let (before, attack) = (at(RATE, 3.96)..at(RATE, 3.995), at(RATE, 4.0)..at(RATE, 4.005));
    let outputs = denoised(&sum(&clean, &noise), Settings::default(), None);
    for (output, least_cut_db) in outputs.iter().zip([12.0, 6.0]) {
        assert!((level_db(&output[attack.clone()]) - level_db(&clean[attack.clone()])).abs() < 0.5);
        let cut_db = level_db(&noise) - level_db(&output[before.clone()]);
        assert!(cut_db > least_cut_db, "{cut_db}");
    }
}

#[test]
fn kept_and_removed_sum_to_the_input() {
    let noisy = sum(&piano(RATE, 2.0), &hiss(0.05, at(RATE, 2.0)));
    let removed = denoised(&noisy, Settings { removed_only: true, ..Settings::default() }, None);
    for (kept, removed) in denoised(&noisy, Settings::default(), None).iter().zip(removed) {
        assert!(level_db(&removed) > -45.0 && match_db(&noisy, &sum(kept, &removed)) > 120.0);
    }
}

#[test]
fn learnt_profile_keeps_a_held_tone_that_would_pass_for_hum() {
    let (noise, held) = (hiss(0.05, at(RATE, 8.0)), tone(100.0, 0.1, at(RATE, 8.0)));
    let learn = |samples, seconds| mono(samples).learn_noise(seconds);
    let noise_then_tone = [&noise[..RATE as usize], &held].concat();
    let profile = learn(&noise_then_tone, 0.0..1.0).unwrap();
    for output in denoised(&sum(&held, &noise), Settings::default(), Some(&profile)) {
        assert!(match_db(&held, &output) > 25.0, "{}", match_db(&held, &output));
    }
    assert!(learn(&noise, 7.99..9.0).is_err() && learn(&[0.0; 20_000], 0.0..1.0).is_err());
}

#[test]
fn learn_control_makes_a_profile_that_outlives_a_reset() {
    let (framing, noise) = (live_framings()[1], hiss(0.05, at(RATE, 1.0)));
    let (mut denoiser, controls) =
        (LiveDenoiser::new(framing, 1), DenoiseControls::new(&Settings::default()));
    in_blocks(&noise, 64, |block| {
        denoiser.process(block, DenoiseControls { learn: true, ..controls }, |_| {})
    });
    denoiser.reset();
    let output = in_blocks(&noise, 64, |block| denoiser.process(block, controls, |_| {}));
    assert!(denoiser.profile().is_some());
    assert!(level_db(&output[..8192]) < level_db(&noise) - 12.0);
    let drawn = denoiser.floor(0).iter().sum::<f32>() * framing.mean_square_per_power();
    assert!((10.0 * drawn.log10() - level_db(&noise)).abs() < 1.0);
}

#[test]
fn live_delay_is_the_span() {
    for framing in live_framings() {
        let (input, mut denoiser) = (piano(framing.rate, 0.5), LiveDenoiser::new(framing, 1));
        let controls = DenoiseControls { amount_db: 0.0, removed_only: false, learn: false };
        let output = in_blocks(&input, 100, |block| denoiser.process(block, controls, |_| {}));
        assert!(input.starts_with(&output[framing.span..]), "{framing:?}");
    }
}

#[test]
fn live_output_is_finite_and_the_same_at_any_block_length() {
    for framing in live_framings() {
        let (input, controls) = (hostile(framing.rate), DenoiseControls::new(&Settings::default()));
        let [one, other] = [1, 4099].map(|block| {
            let mut denoiser = LiveDenoiser::new(framing, 1);
            in_blocks(&input, block, |block| denoiser.process(block, controls, |_| {}))
        });
        assert!(one == other && one.iter().all(|sample| sample.is_finite()), "{framing:?}");
    }
}

#[test]
fn odd_recordings_keep_their_length_and_stay_finite() {
    let at_integer_scale = piano(RATE, 0.5).iter().map(|sample| sample * 2e9).collect();
    for input in [vec![], vec![0.5], vec![0.0; 30_000], vec![1.0; 30_000], hostile(RATE), at_integer_scale] {
        for output in denoised(&input, Settings::default(), None) {
            assert!(output.len() == input.len() && output.iter().all(|sample| sample.is_finite()));
        }
    }
}

#[test]
fn at_a_high_rate_hiss_goes_both_under_and_beyond_hearing_and_a_call_beyond_it_stays() {
    for (rate, length) in [(96_000, 400_001), (384_000, 1_500_003)] {
        let call = |n: usize| {
            let seconds = n as f64 / f64::from(rate);
            (0.1 * (std::f64::consts::TAU * 40e3 * seconds).sin() * (6.0 * seconds).sin().powi(16)) as f32
        };
        let clean = sum(&piano(rate, 5.0), &Vec::from_iter((0..length).map(call)));
        let noisy = sum(&clean, &hiss(0.06, length));
        let [kept, removed, untouched] =
            [(false, 24.0), (true, 24.0), (false, 0.0)].map(|(removed_only, denoise_db)| {
                let (settings, mut output) =
                    (Settings { removed_only, denoise_db, ..Settings::default() }, Vec::new());
                recording(&noisy, 1, rate)
                    .with_settings(settings)
                    .unwrap()
                    .denoise(None, &mut output)
                    .unwrap();
                output
            });
        let gain_db = match_db(&clean, &kept) - match_db(&clean, &noisy);
        assert!(
            gain_db > 12.0 && match_db(&noisy, &sum(&kept, &removed)) > 100.0 && untouched == noisy,
            "{rate} Hz: {gain_db} dB"
        );
    }
}

#[test]
fn at_a_high_rate_the_shortest_recordings_keep_their_length() {
    for length in [1, 7, 1024, 192_000, 192_001] {
        let mut output = Vec::new();
        recording(&hiss(0.1, length), 1, 192_000).denoise(None, &mut output).unwrap();
        assert_eq!(output.len(), length);
    }
}
