//! `unbraid denoise` and `unbraid repair`.

use std::fs;

use crate::desk::{Desk, difference, rms};

const RATE: u32 = 16_000;

fn desk_with(samples: &[f32]) -> Desk {
    let desk = Desk::new();
    desk.record("in.wav", RATE, samples);
    desk
}

fn chord() -> Vec<f32> {
    (0..2 * RATE).map(|n| 0.3 * (0.11 * n as f32).sin() + 0.2 * (0.29 * n as f32).sin()).collect()
}

#[test]
fn repair_lists_a_dropout_and_its_labels_can_be_read_back() {
    let mut damaged = chord();
    damaged[16_000..16_320].fill(0.0);
    let desk = desk_with(&damaged);
    let printed = desk.run(0, "repair in.wav -o out.wav --write-labels found.txt");
    assert!(printed.contains("1.000 s    20.00 ms  dropout in channel 1, filled"), "{printed}");
    assert!(desk.audio("out.wav").iter().zip(chord()).all(|(ours, clean)| (ours - clean).abs() < 0.01));
    let labels = fs::read_to_string(desk.path("found.txt")).unwrap();
    assert_eq!(labels, "1.000000\t1.020000\tdropout in channel 1, filled\n");
    desk.run(0, "repair in.wav -o again.wav --regions found.txt");
    assert_eq!(desk.audio("again.wav"), desk.audio("out.wav"));

    let printed = desk.run(0, "repair in.wav -o left.wav --max-gap 0:00,01 --quiet");
    assert_eq!(
        printed,
        "warning: in.wav: left 1 of 1 regions unrepaired; --max-gap is 10 ms, and allows up to 500\n"
    );
    assert_eq!(desk.audio("left.wav"), damaged);
}

#[test]
fn a_burst_of_noise_is_rebuilt_only_if_it_is_marked() {
    let (mut damaged, mut random) = (chord(), fastrand::Rng::with_seed(1));
    damaged[16_000..16_320].iter_mut().for_each(|sample| *sample += random.f32() - 0.5);
    let desk = desk_with(&damaged);
    fs::write(desk.path("cough.txt"), "1.0\t1.02\tcough\n").unwrap();
    desk.run(0, "repair in.wav -o left.wav");
    assert_eq!(desk.audio("left.wav"), damaged);
    desk.run(0, "repair in.wav -o out.wav --regions cough.txt");
    assert!(rms(&difference(&desk.audio("out.wav"), &chord())) < 1e-3);
}

#[test]
fn denoise_turns_learnt_noise_down_by_the_amount_on_both_schedules() {
    let mut random = fastrand::Rng::with_seed(1);
    let noise: Vec<f32> = (0..3 * RATE).map(|_| 0.1 * (random.f32() - 0.5)).collect();
    let (desk, energy) = (desk_with(&noise), |samples: &[f32]| samples.iter().map(|x| x * x).sum::<f32>());
    for (flags, share) in [("", 0.1), (" --stream", 0.1), (" --removed", 0.47)] {
        desk.run(0, &format!("denoise in.wav -o out.wav -f --noise 0:00-1,9 --amount 10{flags}"));
        assert!((energy(&desk.audio("out.wav")) / energy(&noise) / share - 1.0).abs() < 0.1, "{flags}");
    }
}

#[test]
fn clipping_is_mentioned_and_left_until_it_is_asked_for() {
    let clipped: Vec<f32> = chord().iter().map(|sample| (0.2 * sample).clamp(-0.07, 0.07)).collect();
    let desk = desk_with(&clipped);
    assert!(desk.run(0, "repair in.wav -o left.wav").contains("--clipping restores them"));
    assert_eq!(desk.audio("left.wav"), clipped);
    for flags in ["--clipping", "--preset declip"] {
        let printed = desk.run(0, &format!("repair in.wav -o out.wav -f {flags}"));
        let peak_db =
            printed.split("they peak at ").nth(1).and_then(|rest| rest.split(' ').next()?.parse().ok());
        assert!(peak_db.is_some_and(|db: f32| (db + 20.0).abs() < 0.5), "{printed}");
    }
}

#[test]
fn clicks_are_counted_and_labelled_when_asked_for() {
    let mut clicked = chord();
    [9000, 20_000].into_iter().for_each(|at| clicked[at] += 0.4);
    let desk = desk_with(&clicked);
    desk.run(0, "repair in.wav -o left.wav");
    assert_eq!(desk.audio("left.wav"), clicked);
    for flags in ["--clicks", "--preset declick", "--clicks --stream"] {
        let printed = desk.run(0, &format!("repair in.wav -o out.wav -f --write-labels found.txt {flags}"));
        assert!(printed.contains("Removed 2 clicks."), "{printed}");
        assert!(desk.audio("out.wav").iter().zip(chord()).all(|(ours, clean)| (ours - clean).abs() < 0.01));
        assert_eq!(
            fs::read_to_string(desk.path("found.txt"))
                .unwrap()
                .matches("click in channel 1, removed")
                .count(),
            2
        );
    }
}

#[test]
fn denoise_says_what_it_found_and_when_it_did_nothing() {
    let mut random = fastrand::Rng::with_seed(1);
    let hum = |n: u32| 0.0141 * (std::f64::consts::TAU * 59.9 * f64::from(n) / f64::from(RATE)).sin() as f32;
    let desk = desk_with(&Vec::from_iter((0..4 * RATE).map(|n| hum(n) + 0.001 * (random.f32() - 0.5))));
    let printed = desk.run(0, "denoise in.wav -o out.wav");
    assert!(printed.contains("mains hum at 59.9 Hz") && printed.contains("Removed -41 dBFS"), "{printed}");
    assert!(desk.run(0, "denoise in.wav -o out.wav -f --amount 0").contains("Nothing was removed."));
    desk.record("clean.wav", RATE, &chord());
    let printed = desk.run(0, "denoise clean.wav -o out.wav -f");
    assert!(printed.contains("ext to nothing was removed") && !printed.contains("hum"), "{printed}");
}

#[test]
fn a_report_has_the_input_the_output_and_their_difference_and_replaces_nothing_unasked() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut input: Vec<f32> = chord().iter().map(|sample| sample + 0.01 * (random.f32() - 0.5)).collect();
    input[16_000..16_320].fill(0.0);
    let desk = desk_with(&input);
    for (command, result) in
        [("repair", "output"), ("denoise --stream", "output"), ("denoise --removed", "removed")]
    {
        assert!(desk.run(0, &format!("{command} in.wav -o out.wav -f --report")).contains("report.html"));
        let side = |name: &str| desk.audio(format!("out-report/{name}.wav"));
        assert_eq!((side("input"), side(result)), (input.clone(), desk.audio("out.wav")));
        let removed = side("removed");
        assert!(removed.iter().any(|sample| sample.abs() > 0.002));
        assert!(
            input.iter().zip(side("output")).zip(removed).all(|((input, kept), removed)| (input
                - kept
                - removed)
                .abs()
                < 1e-6)
        );
    }
    fs::remove_file(desk.path("out.wav")).unwrap();
    desk.run(1, "repair in.wav -o out.wav --report");
    assert!(desk.run(1, "repair out-report/input.wav -o out.wav --report -f").contains("input.wav: "));
    assert_eq!(desk.names("."), ["in.wav", "out-report"]);
}

#[test]
fn bad_requests_get_a_clear_error_and_write_nothing() {
    let desk = desk_with(&chord());
    fs::write(desk.path("bad.txt"), "0,5\t0,6\tgood\r\n0,7\tsoon\r\n").unwrap();
    for (line, status, cause) in [
        ("repair in.wav -o out.wav --regions bad.txt", 1, "bad.txt: line 2: "),
        ("repair in.wav -o out.wav --write-labels ./out.wav", 1, "a file each"),
        ("repair in.wav -o out.wav --write-labels in.wav -f", 1, "in.wav: "),
        ("repair in.wav -o out.wav --regions bad.txt --stream", 2, "--stream"),
        ("repair in.wav -o out.wav --max-gap 1,000", 2, "from 1 to 500"),
        ("repair in.wav -o out.wav --report --write-labels out-report", 1, "a file each"),
        ("repair in.wav -o out.wav --clipping --stream", 2, "--stream"),
        ("repair in.wav -o out.wav --preset declip --stream", 1, "declip: this preset restores clipping"),
        ("repair in.wav -o out.wav --report --write-labels out-report/report.html", 1, "a file each"),
        ("denoise in.wav -o out.wav --report --noise 1:75-2:00", 2, "1:20-1:23.5"),
        ("denoise in.wav -o out.wav --noise 5-6", 1, "in.wav: the noise range"),
        ("denoise in.wav -o out.wav --noise 2-1", 2, "a later end"),
    ] {
        let printed = desk.run(status, line);
        assert!(printed.contains(cause), "{line}: {printed}");
        assert_eq!(desk.names(".").len(), 2, "{line}");
    }
    assert_eq!(desk.audio("in.wav"), chord());
}
