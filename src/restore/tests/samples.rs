//! Samples that were lost and left no gap to see: stray zeros, and seams.

use super::*;
use crate::restore::{Damage, LiveRepairer};

fn listed(report: &RepairReport) -> Vec<Damage> {
    report.repairs.iter().map(|repair| repair.damage).collect()
}

#[test]
fn a_lone_zero_and_a_burst_of_them_are_filled_and_no_other_sample_changes() {
    for rate in [16_000, RATE, 96_000] {
        let clean = dithered(&piano(rate, 1.0));
        let loudest = (at(rate, 0.2)..at(rate, 0.25)).max_by(|&a, &b| clean[a].total_cmp(&clean[b])).unwrap();
        let mut damaged = clean.clone();
        (at(rate, 0.6)..at(rate, 0.7)).filter(|n| n % 5 > 2).chain([loudest]).for_each(|n| damaged[n] = 0.0);
        for (output, report) in repaired_with(&damaged, rate, Settings::default()) {
            let gain_db = match_db(&clean, &output) - match_db(&clean, &damaged);
            assert!(gain_db > 30.0, "{rate} Hz: {gain_db} dB");
            assert!(damaged.iter().zip(&output).all(|(before, after)| before == after || *before == 0.0));
            assert_eq!(listed(&report), [Damage::Strays; 2]);
        }
    }
}

/// The highest fourth difference, which a click raises far over the music's.
fn roughness(samples: &[f32]) -> f32 {
    samples.windows(5).map(|x| (x[0] - 4.0 * x[1] + 6.0 * x[2] - 4.0 * x[3] + x[4]).abs()).fold(0.0, f32::max)
}

fn chord(length: usize) -> Vec<f32> {
    dithered(&sum(&sum(&tone(220.0, 0.2, length), &tone(301.0, 0.2, length)), &tone(1333.0, 0.05, length)))
}

#[test]
fn the_click_of_a_lost_buffer_goes_and_only_the_samples_about_it_change() {
    let mut damaged = chord(40_000);
    damaged.drain(20_000..20_512);
    for (output, report) in repaired_with(&damaged, RATE, Settings::default()) {
        assert!(
            roughness(&output) < 0.05 * roughness(&damaged),
            "{}",
            roughness(&output) / roughness(&damaged)
        );
        assert!(same_outside(&damaged, &output, std::slice::from_ref(&(19_900..20_100))));
        assert_eq!(listed(&report), [Damage::Seam]);
    }
}

#[test]
fn a_click_a_sawtooth_and_a_note_that_starts_with_a_step_are_no_seams() {
    let (mut clicked, length) = (chord(40_000), 40_000);
    clicked[20_000] += 0.3;
    let saw = Vec::from_iter((0..length).map(|n| 0.2 * ((n % 1100) as f32 / 550.0 - 1.0)));
    let added = shaped(&tone(80.0, 0.15, length), |time| f32::from(time > 0.503));
    for (index, sound) in [clicked, sum(&saw, &chord(length)), sum(&added, &chord(length))].iter().enumerate()
    {
        for (output, report) in repaired_with(sound, RATE, Settings::default()) {
            assert!(output == *sound, "sound {index}: {:?}", report.repairs);
        }
    }
}

#[test]
fn live_both_are_mended_with_no_allocation_and_alike_at_any_block_length() {
    let mut damaged = chord(40_000);
    damaged.drain(20_000..20_512);
    (9000..9400).step_by(3).for_each(|n| damaged[n] = 0.0);
    let [one, other] = [1, 4099].map(|block| {
        let mut repairer = LiveRepairer::new(live_framings()[0], 1);
        in_blocks(&damaged, block, |block| repairer.process(block, true, |_, _, _, _| {}))
    });
    assert!(one == other && roughness(&one[8000..]) < 0.05 * roughness(&damaged[19_000..]));
}
