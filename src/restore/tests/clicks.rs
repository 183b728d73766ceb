use super::*;
use crate::label::Drum;
use crate::restore::{Damage, LiveRepairer};

fn settings() -> Settings {
    Settings { clicks: true, ..Settings::default() }
}

/// Rings of up to 1.3 ms, `spacing` samples apart on average, and where each starts.
fn clicked(clean: &[f32], rate: u32, spacing: usize) -> (Vec<f32>, Vec<usize>) {
    let (mut samples, mut random) = (clean.to_vec(), fastrand::Rng::with_seed(3));
    let starts = Vec::from_iter(
        (spacing + 2000..clean.len() - 4000)
            .step_by(spacing)
            .map(|start| start + random.usize(..spacing / 2)),
    );
    for &start in &starts {
        let (length, turn, size) =
            (random.usize(1..at(rate, 0.0013)), 1.5 * random.f32(), 0.05 + 0.3 * random.f32());
        (0..length).for_each(|n| {
            samples[start + n] += size * (turn * n as f32).cos() * (-4.0 * n as f32 / length as f32).exp()
        });
    }
    (samples, starts)
}

#[test]
fn clicks_go_at_any_rate_and_next_to_nothing_away_from_them_changes() {
    for (rate, least_db) in [(16_000, 9.0), (44_100, 11.0), (96_000, 15.0)] {
        let clean = dithered(&piano(rate, 3.0));
        let (damaged, starts) = clicked(&clean, rate, at(rate, 0.07));
        let near = Vec::from_iter(starts.iter().map(|start| start - 40..start + at(rate, 0.004)));
        for (output, report) in repaired_with(&damaged, rate, settings()) {
            let gain_db = match_db(&clean, &output) - match_db(&clean, &damaged);
            // Among so many, a faint peak of the music's own may be taken for one too.
            let mut away = output.clone();
            near.iter().for_each(|near| away[near.clone()].copy_from_slice(&damaged[near.clone()]));
            let away_db = match_db(&damaged, &away);
            assert!(gain_db > least_db && away_db > 70.0, "{rate} Hz: {gain_db} dB, and {away_db} dB away");
            assert!(report.repairs.iter().all(|repair| repair.damage == Damage::Click));
        }
        assert_eq!(repaired_with(&damaged, rate, Settings::default())[0].0, damaged);
    }
}

#[test]
fn crackle_is_turned_down_even_with_low_latency() {
    let clean = dithered(&piano(RATE, 2.0));
    let (damaged, _) = clicked(&clean, RATE, 600);
    for (output, _) in repaired_with(&damaged, RATE, Settings { low_latency: true, ..settings() }) {
        let gain_db = match_db(&clean, &output) - match_db(&clean, &damaged);
        assert!(gain_db > 10.0, "{gain_db}");
    }
}

#[test]
fn faint_smooth_ticks_go_from_a_worn_record_and_one_alone_is_not_believed() {
    let clean = sum(&piano(RATE, 6.0), &hiss(0.002, at(RATE, 6.0)));
    let ticked = |spacing: usize| {
        let (mut samples, mut random) = (clean.clone(), fastrand::Rng::with_seed(4));
        for centre in (30_000..clean.len() - 9000).step_by(spacing) {
            let size = 0.006 + 0.006 * random.f32() * f32::from(spacing < 9000);
            (centre - 8..centre + 8)
                .for_each(|n| samples[n] += size * (-0.15 * (n.abs_diff(centre) as f32).powi(2)).exp());
        }
        samples
    };
    let (worn, single) = (ticked(4000), ticked(clean.len()));
    let [(output, report), _] = repaired_with(&worn, RATE, settings());
    let gain_db = match_db(&clean, &output) - match_db(&clean, &worn);
    assert!(
        gain_db > 3.0 && (40..=60).contains(&report.repairs.len()),
        "{gain_db} dB, {} clicks",
        report.repairs.len()
    );
    assert!(repaired_with(&single, RATE, settings())[0].0 == single);
}

#[test]
fn drum_hits_hammers_and_a_voice_are_no_clicks() {
    let mut drums = Scene::new(RATE, 3.0);
    (0..12).for_each(|beat| {
        drums.hit([Drum::Kick, Drum::Hihat, Drum::Snare][beat % 3], 0.1 + 0.22 * beat as f32)
    });
    for (name, sound) in
        [("drums", dithered(&drums.mix())), ("piano", piano(RATE, 6.0)), ("voice", voice(3.0))]
    {
        for (output, report) in repaired_with(&sound, RATE, settings()) {
            assert!(match_db(&sound, &output) > 50.0, "{name}: {:?}", report.repairs);
        }
    }
}

#[test]
fn the_bangs_of_a_cracked_disc_are_filled_at_any_rate_and_nothing_else_changes() {
    for rate in [16_000, RATE, 96_000] {
        let (clean, mut random) = (dithered(&piano(rate, 6.0)), fastrand::Rng::with_seed(6));
        let (mut cracked, mut bangs) = (clean.clone(), Vec::new());
        // The first has another close behind it.
        for (seconds, turn) in (1..9).map(|turn| (0.66 * turn as f32, turn)).chain([(0.68, 2)]) {
            let (start, length) = (at(rate, seconds), at(rate, 0.003 + 0.001 * turn as f32));
            (0..length).for_each(|n| {
                cracked[start + n] += (random.f32() - 0.5) * (-2.0 * n as f32 / length as f32).exp()
            });
            bangs.push(start - at(rate, 0.001)..start + length + at(rate, 0.004));
        }
        let [(output, report), _] = repaired_with(&cracked, rate, settings());
        let gain_db = match_db(&clean, &output) - match_db(&clean, &cracked);
        let count = report.repairs.iter().filter(|repair| repair.damage == Damage::Bang).count();
        assert!(
            gain_db > 15.0 && count == 9 && same_outside(&cracked, &output, &bangs),
            "{rate} Hz: {gain_db} dB, {:?}",
            report.repairs
        );
    }
}

#[test]
fn the_edges_of_a_dropout_are_no_clicks() {
    let (clean, gap) = (dithered(&piano(RATE, 1.0)), 20_000..20_882);
    let mut damaged = clean.clone();
    damaged[gap.clone()].fill(0.0);
    for (output, _) in repaired_with(&damaged, RATE, settings()) {
        assert!(same_outside(&clean, &output, std::slice::from_ref(&gap)));
    }
}

#[test]
fn switching_on_and_off_while_playing_allocates_nothing_and_takes_effect() {
    let (framing, clean) = (live_framings()[0], dithered(&piano(RATE, 2.0)));
    let (mut damaged, mut repairer, mut done) = (clean.clone(), LiveRepairer::new(framing, 1), 0);
    [15_000, 45_000, 75_000].into_iter().for_each(|position| damaged[position] += 0.3);
    let output = in_blocks(&damaged, 100, |block| {
        repairer.process(block, (30_000..60_000).contains(&done), |_, _, _, _| {});
        done += 100;
    });
    let stays = [15_000, 45_000, 75_000]
        .map(|position| (output[position + framing.span] - clean[position]).abs() > 0.01);
    assert_eq!(stays, [true, false, true]);
}

#[test]
fn a_faint_scrape_under_music_and_rounding_in_silence_are_no_bangs() {
    let (length, burst) = (at(RATE, 2.0), 40_000..40_300);
    let chord = dithered(&sum(&tone(220.0, 0.3, length), &tone(301.0, 0.2, length)));
    for (mut sound, noise) in
        [(chord, hiss(0.005, burst.len())), (vec![0.0; length], dithered(&vec![0.0; burst.len()]))]
    {
        sound[burst.clone()].iter_mut().zip(noise).for_each(|(sample, noise)| *sample += noise);
        let [(_, report), _] = repaired_with(&sound, RATE, settings());
        assert!(report.repairs.iter().all(|repair| repair.damage != Damage::Bang), "{:?}", report.repairs);
    }
}
