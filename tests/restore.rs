//! `unbraid denoise` and `unbraid repair`, as a user runs them.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

const RATE: u32 = 16_000;

/// A folder that holds `in.wav`.
struct Folder(TempDir);

impl Folder {
    fn with(samples: &[f32]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        let spec = hound::WavSpec {
            channels: 1,
            sample_rate: RATE,
            bits_per_sample: 32,
            sample_format: hound::SampleFormat::Float,
        };
        let mut writer = hound::WavWriter::create(folder.0.path().join("in.wav"), spec).unwrap();
        samples.iter().for_each(|&sample| writer.write_sample(sample).unwrap());
        writer.finalize().unwrap();
        folder
    }

    /// The exit status, and all that was printed.
    fn run(&self, line: &str) -> (i32, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_unbraid"));
        let done = command.args(line.split(' ')).current_dir(self.0.path()).output().unwrap();
        (done.status.code().unwrap(), String::from_utf8([done.stdout, done.stderr].concat()).unwrap())
    }

    fn audio(&self, name: &str) -> Vec<f32> {
        hound::WavReader::open(self.0.path().join(name)).unwrap().samples().map(Result::unwrap).collect()
    }
}

fn chord() -> Vec<f32> {
    (0..2 * RATE).map(|n| 0.3 * (0.11 * n as f32).sin() + 0.2 * (0.29 * n as f32).sin()).collect()
}

#[test]
fn repair_lists_a_dropout_and_its_labels_can_be_read_back() {
    let mut damaged = chord();
    damaged[16_000..16_320].fill(0.0);
    let folder = Folder::with(&damaged);
    let (status, printed) = folder.run("repair in.wav -o out.wav --write-labels found.txt");
    assert!(
        status == 0 && printed.contains("1.000 s    20.00 ms  dropout in channel 1, filled"),
        "{printed}"
    );
    assert!(folder.audio("out.wav").iter().zip(chord()).all(|(ours, clean)| (ours - clean).abs() < 0.01));
    let labels = fs::read_to_string(folder.0.path().join("found.txt")).unwrap();
    assert_eq!(labels, "1.000000\t1.020000\tdropout in channel 1, filled\n");
    assert_eq!(folder.run("repair in.wav -o again.wav --regions found.txt").0, 0);
    assert_eq!(folder.audio("again.wav"), folder.audio("out.wav"));

    let (status, printed) = folder.run("repair in.wav -o left.wav --max-gap 10 --quiet");
    assert_eq!((status, printed.as_str()), (0, "warning: in.wav: left 1 of 1 regions unrepaired\n"));
    assert_eq!(folder.audio("left.wav"), damaged);
}

#[test]
fn denoise_turns_learnt_noise_down_by_the_amount_on_both_schedules() {
    let mut random = fastrand::Rng::with_seed(1);
    let noise: Vec<f32> = (0..3 * RATE).map(|_| 0.1 * (random.f32() - 0.5)).collect();
    let (folder, energy) =
        (Folder::with(&noise), |samples: &[f32]| samples.iter().map(|x| x * x).sum::<f32>());
    for (flags, share) in [("", 0.1), (" --stream", 0.1), (" --removed", 0.47)] {
        assert_eq!(folder.run(&format!("denoise in.wav -o out.wav -f --noise 0-2 --amount 10{flags}")).0, 0);
        assert!((energy(&folder.audio("out.wav")) / energy(&noise) / share - 1.0).abs() < 0.1, "{flags}");
    }
}

#[test]
fn bad_requests_get_a_clear_error_and_write_nothing() {
    let folder = Folder::with(&chord());
    fs::write(folder.0.path().join("bad.txt"), "0,5\t0,6\tgood\r\n0,7\tsoon\r\n").unwrap();
    for (line, expected_status, cause) in [
        ("repair in.wav -o out.wav --regions bad.txt", 1, "bad.txt: line 2: "),
        ("repair in.wav -o out.wav --write-labels ./out.wav", 1, "a file each"),
        ("repair in.wav -o out.wav --write-labels in.wav -f", 1, "in.wav: "),
        ("repair in.wav -o out.wav --regions bad.txt --stream", 2, "--stream"),
        ("denoise in.wav -o out.wav --noise 5-6", 1, "in.wav: the noise range"),
        ("denoise in.wav -o out.wav --noise 2-1", 2, "a later end"),
    ] {
        let (status, printed) = folder.run(line);
        assert!(status == expected_status && printed.contains(cause), "{line}: {printed}");
        assert_eq!(fs::read_dir(folder.0.path()).unwrap().count(), 2, "{line}");
    }
    assert_eq!(folder.audio("in.wav"), chord());
}
