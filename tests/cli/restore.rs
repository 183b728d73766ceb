//! `unbraid denoise` and `unbraid repair`.

use std::fs;

use crate::desk::Desk;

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

    let printed = desk.run(0, "repair in.wav -o left.wav --max-gap 10 --quiet");
    assert_eq!(printed, "warning: in.wav: left 1 of 1 regions unrepaired\n");
    assert_eq!(desk.audio("left.wav"), damaged);
}

#[test]
fn denoise_turns_learnt_noise_down_by_the_amount_on_both_schedules() {
    let mut random = fastrand::Rng::with_seed(1);
    let noise: Vec<f32> = (0..3 * RATE).map(|_| 0.1 * (random.f32() - 0.5)).collect();
    let (desk, energy) = (desk_with(&noise), |samples: &[f32]| samples.iter().map(|x| x * x).sum::<f32>());
    for (flags, share) in [("", 0.1), (" --stream", 0.1), (" --removed", 0.47)] {
        desk.run(0, &format!("denoise in.wav -o out.wav -f --noise 0-2 --amount 10{flags}"));
        assert!((energy(&desk.audio("out.wav")) / energy(&noise) / share - 1.0).abs() < 0.1, "{flags}");
    }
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
        ("denoise in.wav -o out.wav --noise 5-6", 1, "in.wav: the noise range"),
        ("denoise in.wav -o out.wav --noise 2-1", 2, "a later end"),
    ] {
        let printed = desk.run(status, line);
        assert!(printed.contains(cause), "{line}: {printed}");
        assert_eq!(desk.names(".").len(), 2, "{line}");
    }
    assert_eq!(desk.audio("in.wav"), chord());
}
