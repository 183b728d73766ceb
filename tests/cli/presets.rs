//! The presets do what they say. Those that need the true sources are tested in `src/recording/tests/presets.rs`.

use std::fs;

use crate::desk::{Desk, difference, rms};

const RATE: usize = 44_100;

#[test]
fn every_file_in_presets_is_listed_name_first() {
    let printed = Desk::new().run(0, "presets");
    let mut listed: Vec<_> =
        printed.lines().map(|line| format!("{}.toml", line.split_once(' ').unwrap().0)).collect();
    listed.sort();
    assert_eq!(listed, Desk::new().names(std::path::absolute("presets").unwrap().to_str().unwrap()));
}

#[test]
fn hiss_and_hum_removes_both() {
    let (desk, mut random) = (Desk::with_demo(), fastrand::Rng::with_seed(1));
    let clean = desk.audio("demo/phrase.wav");
    let hum =
        |n: usize| 0.02 * (std::f32::consts::TAU * (n % (RATE / 150)) as f32 / (RATE / 150) as f32).sin();
    let noisy: Vec<f32> =
        clean.iter().enumerate().map(|(n, sample)| sample + hum(n) + 0.05 * (random.f32() - 0.5)).collect();
    desk.record("noisy.wav", RATE as u32, &noisy);
    desk.run(0, "denoise noisy.wav -o out.wav --preset hiss-and-hum");
    // Each is half of the noise, so removing only one would leave 0.7.
    assert!(rms(&difference(&desk.audio("out.wav"), &clean)) < 0.45 * rms(&difference(&noisy, &clean)));
    assert!(desk.run(1, "separate noisy.wav --preset hiss-and-hum").contains("unbraid denoise"));
}

#[test]
fn dropout_repair_fills_a_dropout() {
    let (desk, gap) = (Desk::with_demo(), RATE..RATE + 900);
    let clean = desk.audio("demo/phrase.wav");
    let mut damaged = clean.clone();
    damaged[gap.clone()].fill(0.0);
    desk.record("damaged.wav", RATE as u32, &damaged);
    desk.run(0, "repair damaged.wav -o out.wav --preset dropout-repair");
    assert!(rms(&difference(&desk.audio("out.wav"), &clean)[gap.clone()]) < 0.1 * rms(&clean[gap]));
}

#[test]
fn low_latency_still_separates_the_notes() {
    let desk = Desk::with_demo();
    desk.run(0, "separate demo/phrase.wav -o live --stream --preset low-latency");
    let [live, offline] = ["live", "demo"].map(|folder| desk.stem(folder, "D5").split_off(4 * RATE));
    assert!(rms(&difference(&live, &offline)) < 0.5 * rms(&offline));
}

#[test]
fn a_users_file_works_as_a_name_does_and_a_bad_line_is_named() {
    let desk = Desk::with_demo();
    fs::write(desk.path("mine.toml"), "pedal_db = -60\n").unwrap();
    desk.run(0, "remix demo/phrase.wav -o mine.wav --preset mine.toml");
    desk.run(0, "remix demo/phrase.wav -o built-in.wav --preset remove-pedal");
    assert!(
        desk.audio("mine.wav") == desk.audio("built-in.wav")
            && desk.audio("mine.wav") != desk.audio("demo/phrase.wav")
    );

    fs::write(desk.path("mine.toml"), "pedal_db = -6\ndetail = 40\n").unwrap();
    let printed = desk.run(1, "separate demo/phrase.wav --preset mine.toml");
    assert!(printed.contains("mine.toml: line 2") && printed.contains("detail"), "{printed}");
}
