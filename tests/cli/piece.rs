//! A short piece for two hands: its notes, its sound and its score.

use std::f32::consts::TAU;
use std::fs;

use crate::desk::Desk;

pub const RATE: u32 = 16_000;
pub const BEAT_SECONDS: f32 = 0.5;
pub const TUNE: [u8; 16] = [72, 76, 79, 74, 71, 69, 67, 64, 69, 72, 77, 76, 74, 66, 71, 67];
pub const BASS: [u8; 5] = [48, 53, 43, 50, 45];

/// A key, its onset in seconds, and its amplitude.
pub type Note = (u8, f32, f32);

/// A tune on every beat from the second, over a bass on every other one.
pub fn piece(beats: usize) -> Vec<Note> {
    let tune = (0..beats).map(|beat| (TUNE[beat % 16], BEAT_SECONDS * (beat + 1) as f32, 0.1));
    tune.chain((0..beats / 2).map(|half| (BASS[half % 5], BEAT_SECONDS * (2 * half + 1) as f32, 0.08)))
        .collect()
}

/// Stiff strings that are damped after 0.45 s.
pub fn sound(notes: &[Note], seconds: usize) -> Vec<f32> {
    let mut samples = vec![0.0; seconds * RATE as usize];
    for &(key, onset, amplitude) in notes {
        for (at, sample) in
            samples[(onset * RATE as f32) as usize..].iter_mut().take(RATE as usize).enumerate()
        {
            let (age, hz) = (at as f32 / RATE as f32, 440.0 * ((f32::from(key) - 69.0) / 12.0).exp2());
            let partial = |number: f32| {
                let partial_hz = number * hz * (1.0 + 3e-4 * number * number).sqrt();
                (TAU * partial_hz * age).sin() * (-age * (1.5 + partial_hz / 900.0)).exp() / number.powf(1.3)
            };
            let damped = (age / 0.003).min(1.0) * (-(age - 0.45).max(0.0) / 0.05).exp();
            *sample += amplitude * damped * (1..=7).map(|number| partial(number as f32)).sum::<f32>();
        }
    }
    samples
}

/// The `piece` with its note at `seconds` changed.
pub fn with(piece: &[Note], seconds: f32, change: impl Fn(Note) -> Note) -> Vec<Note> {
    piece.iter().map(|&note| if note.1 == seconds && note.0 > 60 { change(note) } else { note }).collect()
}

pub fn during(samples: &[f32], from_seconds: f32, to_seconds: f32) -> &[f32] {
    &samples[(from_seconds * RATE as f32) as usize..(to_seconds * RATE as f32) as usize]
}

/// The amplitude of a key's fundamental, in the 0.3 s from a time.
pub fn level(samples: &[f32], key: f32, seconds: f32) -> f32 {
    let (excerpt, hz) = (during(samples, seconds, seconds + 0.3), 440.0 * ((key - 69.0) / 12.0).exp2());
    let sum = |wave: fn(f32) -> f32| -> f32 {
        let window = |at: usize| 1.0 - (TAU * at as f32 / excerpt.len() as f32).cos();
        excerpt
            .iter()
            .enumerate()
            .map(|(at, sample)| sample * window(at) * wave(TAU * hz * at as f32 / RATE as f32))
            .sum()
    };
    2.0 * sum(f32::sin).hypot(sum(f32::cos)) / excerpt.len() as f32
}

impl Desk {
    pub fn remixed(&self, flags: &str) -> Vec<f32> {
        self.run(0, &format!("remix piano.wav -o fixed.wav --force {flags}"));
        self.audio("fixed.wav")
    }

    /// Writes the first beats of [`piece`] in 4/4, with a staff for each hand.
    pub fn write_score(&self, name: &str, beats: usize, semitones: u8) {
        let note = |key: u8, quarters: u8, staff: u8| {
            let step = usize::from((key + semitones) % 12);
            let (letter, alter) = (&"CCDDEFFGGAAB"[step..=step], &"010100101010"[step..=step]);
            let pitch = format!(
                "<step>{letter}</step><alter>{alter}</alter><octave>{}</octave>",
                (key + semitones) / 12 - 1
            );
            format!(
                "<note><pitch>{pitch}</pitch><duration>{quarters}</duration><staff>{staff}</staff></note>"
            )
        };
        let measure = |bar: usize| {
            let tune: String = (4 * bar..4 * bar + 4).map(|beat| note(TUNE[beat % 16], 1, 1)).collect();
            let bass: String = (2 * bar..2 * bar + 2).map(|half| note(BASS[half % 5], 2, 2)).collect();
            format!(
                "<measure number='{}'>{tune}<backup><duration>4</duration></backup>{bass}</measure>",
                bar + 1
            )
        };
        let measures: String = (0..beats / 4).map(measure).collect();
        fs::write(
            self.path(name),
            format!("<score-partwise><part id='P1'>{measures}</part></score-partwise>"),
        )
        .unwrap();
    }
}
