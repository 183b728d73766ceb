use std::ops::Range;

use super::*;
use crate::label::Drum;
use crate::restore::spectrogram::Spectrogram;
use crate::restore::{BandFiller, Damage, DropoutDetector, LiveRepairer, MarkedBand, Outcome, Region};

fn without_band(samples: &[f32], seconds: Range<f64>, hz: Range<f32>) -> Vec<f32> {
    let mut spectrogram = Spectrogram::new(Framing::of_size(RATE, 4096));
    let mut spectra = spectrogram.analyse(samples);
    for ((frame, bin), cell) in spectra.indexed_iter_mut() {
        let (time, frequency) =
            (spectrogram.centre_of(frame) / 44_100.0, bin as f32 * spectrogram.framing.bin_hz());
        *cell *= f32::from(!(seconds.contains(&time) && hz.contains(&frequency)));
    }
    spectrogram.synthesise(spectra, samples.len())
}

#[test]
fn zeros_held_and_non_finite_samples_are_filled_and_nothing_else_changes() {
    for rate in [22_050, 48_000, 96_000] {
        let clean = piano(rate, 4.0);
        let gaps = [(0.4, 0.04), (1.3, 0.01), (2.2, 0.02), (3.1, 0.0001)]
            .map(|(start, length)| at(rate, start)..at(rate, start + length));
        let mut damaged = clean.clone();
        for (gap, value) in gaps.iter().zip([0.0, clean[gaps[1].start], f32::NAN, f32::INFINITY]) {
            damaged[gap.clone()].fill(value);
        }
        let clip = || recording(&damaged, 1, rate);
        for (output, repairs) in [repaired(clip(), &[]), streamed(clip())] {
            assert_eq!(repairs.iter().map(|repair| repair.region.samples(rate)).collect::<Vec<_>>(), gaps);
            assert!(same_outside(&clean, &output, &gaps));
            for gap in gaps.clone() {
                let db = match_db(&clean[gap.clone()], &output[gap.clone()]);
                assert!(db > 15.0, "{rate} Hz, {gap:?}: {db} dB");
            }
        }
    }
}

#[test]
fn gaps_are_filled_in_their_own_channel_throughout_a_long_recording() {
    let clean: Vec<f32> = piano(RATE, 50.0).iter().flat_map(|&sample| [sample, -0.5 * sample]).collect();
    let mut damaged = clean.clone();
    let starts = [0.3, 13.4, 14.995, 29.99, 49.9].map(|seconds| 2 * at(RATE, seconds));
    for (start, step) in starts.into_iter().zip([1, 2, 1, 2, 1]) {
        damaged[start..start + 1200].iter_mut().step_by(step).for_each(|sample| *sample = 0.0);
    }
    let (output, repairs) = repaired(recording(&damaged, 2, RATE), &[]);
    let channels: Vec<_> = repairs.iter().map(|repair| repair.channels.len()).collect();
    assert_eq!(channels, [2, 1, 2, 1, 2]);
    assert!(damaged.iter().zip(&output).all(|(before, after)| before == after || *before == 0.0));
    assert!(match_db(&clean, &output) > match_db(&clean, &damaged) + 15.0);
}

#[test]
fn a_burst_of_lost_packets_is_filled() {
    let clean = piano(RATE, 1.0);
    let mut damaged = clean.clone();
    damaged[12_000..22_000].chunks_mut(700).for_each(|packets| packets[..128].fill(0.0));
    for ((output, _), least_db) in [(repaired(mono(&damaged), &[]), 15.0), (streamed(mono(&damaged)), 10.0)] {
        let gain_db = match_db(&clean, &output) - match_db(&clean, &damaged);
        assert!(gain_db > least_db, "{gain_db}");
    }
}

#[test]
fn rests_gates_clipping_and_quiet_passages_are_not_damage() {
    let length = at(RATE, 2.0);
    let gated = |open: fn(usize) -> f32, sound: Vec<f32>| -> Vec<f32> {
        sound.iter().enumerate().map(|(n, sample)| sample * open(n % 8820)).collect()
    };
    let mut drums = Scene::new(RATE, 2.0);
    (0..10).for_each(|beat| drums.hit([Drum::Kick, Drum::Snare][beat % 2], 0.2 * beat as f32));
    let sounds = [
        vec![0.0; length],
        Scene::phrase(RATE).mix(),
        gated(|n| (n.min(6000_usize.saturating_sub(n)) as f32 / 220.0).min(1.0), tone(440.0, 0.5, length)),
        gated(|n| f32::from(n < 7000), drums.mix()),
        tone(60.0, 2.0, length).iter().map(|sample| sample.clamp(-1.0, 1.0)).collect(),
        tone(100.0, 1.0, length).iter().map(|sample| 0.5 * sample.signum()).collect(),
        piano(RATE, 4.0).iter().map(|sample| (sample * 128.0).round() / 128.0).collect(),
        tone(50.0, 300.0, length).iter().map(|sample| sample.round() / 32_768.0).collect(),
        sum(&tone(30.0, 1.6, length), &hiss(0.1, length))
            .iter()
            .map(|sample| sample.round() / 32_768.0)
            .collect(),
        piano(RATE, 1.0).iter().map(|sample| sample * 999.0).collect(),
    ];
    for (index, sound) in sounds.iter().enumerate() {
        for (output, repairs) in [repaired(mono(sound), &[]), streamed(mono(sound))] {
            assert!(
                repairs.iter().all(|repair| repair.outcome == Outcome::Unasked),
                "sound {index}: {repairs:?}"
            );
            assert!(same_outside(sound, &output, &[]));
        }
    }
}

#[test]
fn what_cannot_be_filled_is_reported_and_left() {
    let mut damaged = piano(RATE, 1.0);
    damaged[10_000..20_000].fill(0.0);
    let (output, repairs) = repaired(mono(&damaged), &[Region { seconds: 5.0..6.0, hz: None }]);
    assert_eq!(
        repairs.iter().map(|repair| repair.outcome).collect::<Vec<_>>(),
        [Outcome::TooLong, Outcome::Empty]
    );
    assert_eq!(output, damaged);
    assert_eq!(streamed(mono(&damaged)), (damaged, repairs[..1].to_vec()));
}

#[test]
fn marked_click_and_squeak_are_replaced_by_the_music_under_them() {
    let clean = piano(RATE, 8.0);
    let (click, squeak) = (at(RATE, 1.2)..at(RATE, 1.21), at(RATE, 5.65)..at(RATE, 5.9));
    let mut damaged = clean.clone();
    damaged[click.clone()].copy_from_slice(&hiss(0.5, click.len()));
    for (n, sample) in tone(700.0, 0.2, squeak.len()).iter().enumerate() {
        damaged[squeak.start + n] += sample * (std::f32::consts::PI * n as f32 / squeak.len() as f32).sin();
    }
    let marked =
        [Region::of_samples(&click, RATE, None), Region::of_samples(&squeak, RATE, Some(450.0..900.0))];
    let (output, _) = repaired(mono(&damaged), &marked);
    assert!(same_outside(&clean, &output, &[click.clone(), squeak.start - 3072..squeak.end + 3072]));
    let silenced = without_band(&clean, marked[1].seconds.clone(), 450.0..900.0);
    let [filled, empty] =
        [&output, &silenced].map(|of| match_db(&clean[squeak.clone()], &of[squeak.clone()]));
    assert!(filled > empty + 6.0, "{filled} dB against {empty} dB");
    assert!(match_db(&clean[click.clone()], &output[click]) > 15.0);
}

#[test]
fn a_marked_band_keeps_its_music_and_loses_the_soft_noise_over_that() {
    let (clean, span) = (piano(RATE, 8.0), at(RATE, 3.1)..at(RATE, 3.8));
    let mut noisy = clean.clone();
    noisy[span.clone()].iter_mut().zip(hiss(0.1, span.len())).for_each(|(sample, noise)| *sample += noise);
    let marked = [Region::of_samples(&span, RATE, Some(250.0..7000.0))];
    let error = |of: &[f32]| of.iter().zip(&clean).map(|(a, b)| (a - b).powi(2)).sum::<f32>();
    let [mended, unharmed] =
        [&noisy, &clean].map(|input| error(&repaired(mono(input), &marked).0) / error(&noisy));
    assert!(mended < 0.85 && unharmed < 0.05, "{mended} and {unharmed}");
}

#[test]
fn a_band_that_drops_out_is_found_and_filled() {
    let clean = sum(&piano(RATE, 8.0), &hiss(0.01, at(RATE, 8.0)));
    let damaged = without_band(&clean, 5.6..5.95, 450.0..1200.0);
    let (output, repairs) = repaired(mono(&damaged), &[]);
    assert_eq!(repairs.iter().map(|repair| repair.damage).collect::<Vec<_>>(), [Damage::LostBand]);
    let gain_db = match_db(&clean, &output) - match_db(&clean, &damaged);
    assert!(gain_db > 4.0, "{gain_db} dB, {repairs:?}");
}

#[test]
fn live_output_is_finite_and_the_same_at_any_block_length() {
    for framing in live_framings() {
        let input = hostile(framing.rate);
        let [one, other] = [1, 4099].map(|block| {
            let (mut repairer, mut filler) = (LiveRepairer::new(framing, 1), BandFiller::new(framing, 1));
            let mut copy = vec![0.0; block];
            [[500.0; 2], [f32::NAN, 500.0], [1e9, 3000.0]].map(|hz| {
                repairer.reset();
                filler.reset();
                in_blocks(&input[..input.len() / 2], block, |block| {
                    copy[..block[0].len()].copy_from_slice(block[0]);
                    repairer.process(block, true, |_, _, _, _| {});
                    filler.process(
                        &[&copy[..block[0].len()]],
                        MarkedBand { hz, is_missing: true },
                        block,
                        |_| {},
                    );
                })
            })
        });
        assert!(one == other && one.iter().flatten().all(|sample| sample.is_finite()), "{framing:?}");
    }
}

#[test]
fn low_latency_fills_the_gaps_that_fit_in_it() {
    let (framing, clean, gap) = (live_framings()[1], piano(RATE, 1.0), 20_000..20_441);
    let (mut repairer, mut damaged) = (LiveRepairer::new(framing, 1), clean.clone());
    damaged[gap.clone()].fill(0.0);
    let output = in_blocks(&damaged, 64, |block| repairer.process(block, true, |_, _, _, _| {}));
    assert!(match_db(&clean[gap.clone()], &output[framing.span..][gap]) > 10.0);
}

#[test]
fn odd_recordings_and_regions_keep_the_length_and_stay_finite() {
    let marked = [(0.0..0.01, None), (0.0..9.0, Some(0.0..100.0)), (0.4..0.5, Some(50.0..f32::INFINITY))]
        .map(|(seconds, hz)| Region { seconds, hz });
    for input in [vec![], vec![f32::NAN], vec![0.0; 30_000], vec![f32::NAN; 30_000], hostile(RATE)] {
        for (output, _) in [repaired(mono(&input), &marked), streamed(mono(&input))] {
            assert!(output.len() == input.len() && output.iter().all(|sample| sample.is_finite()));
        }
    }
}

#[test]
fn detector_flags_the_blocks_of_a_dropout_and_no_others() {
    let (mut samples, mut detector) = (piano(RATE, 1.0), DropoutDetector::new(RATE, 1));
    samples[10_500..12_500].fill(0.0);
    let flagged = samples.chunks(1000).enumerate().filter(|(_, block)| detector.feed(0, block));
    assert_eq!(flagged.map(|(index, _)| index).collect::<Vec<_>>(), [10, 11, 12]);
}

#[test]
fn a_fill_is_never_much_louder_than_the_sound_around_it() {
    // The sound swells towards the gap from both sides, and the model would carry that on.
    let (gap, middle) = (21_000..23_100, 22_050.0 / RATE as f32);
    let mut damaged =
        shaped(&tone(440.0, 1.0, at(RATE, 1.0)), |time| (-((time - middle) / 0.02).powi(2)).exp());
    damaged[gap.clone()].fill(0.0);
    let (output, _) = repaired(mono(&damaged), &[Region::of_samples(&gap, RATE, None)]);
    let peak = |samples: &[f32]| samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
    let ratio = peak(&output[gap]) / peak(&damaged);
    assert!((1.0..1.51).contains(&ratio), "{ratio}");
}

#[test]
fn live_with_no_basis_yet_a_missing_band_dies_away_and_is_not_cut_off() {
    let (framing, input, from) = (live_framings()[0], tone(1500.0, 0.3, at(RATE, 2.0)), at(RATE, 1.0));
    let (mut filler, mut changes) = (BandFiller::new(framing, 1), vec![0.0; input.len()]);
    for (part, is_missing) in [(0..from, false), (from..input.len(), true)] {
        let band = MarkedBand { is_missing, ..MarkedBand::default() };
        filler.process(&[&input[part.clone()]], band, &mut [&mut changes[part]], |_| {});
    }
    let output = sum(&input, &changes[framing.span..]);
    let [soon, later] =
        [0.03, 0.6].map(|delay| level_db(&output[from + at(RATE, delay)..][..441]) - level_db(&input));
    assert!(soon > -15.0 && later < -40.0, "{soon} dB, and then {later} dB");
}
