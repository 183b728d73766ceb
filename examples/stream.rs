//! Splits a bass line from a tune as the audio arrives, and prints the notes, as an audio callback would.
//!
//!     cargo run --release --no-default-features --example stream

use std::f32::consts::TAU;

use unbraid::{Label, Settings, Stream};

const RATE: u32 = 48_000;
const BLOCK: usize = 256;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (bass, tune) = (play(&[43, 48, 41, 43, 45, 40], 1.0), play(&[69, 72, 76, 66, 68, 70, 73, 75], 0.75));
    let input = Vec::from_iter(bass.iter().zip(&tune).map(|(bass, tune)| bass + tune));

    // Off the audio thread: the keys under middle C go to an extra output, and all else stays on the main one.
    let low_keys = Vec::from_iter((21..60).map(Label::Note));
    let mut stream = Stream::new(RATE, 1, &[&low_keys], Settings::default())?;
    // No sound card paces this loop, so the engine may wait for its worker.
    stream.set_real_time(false);
    let (mut events, mut left_hand) = (Vec::with_capacity(1000), Vec::with_capacity(input.len()));

    for (block, start) in input.as_chunks::<BLOCK>().0.iter().zip((0..).step_by(BLOCK)) {
        // On the audio thread: one call, which fills the buffers.
        let (mut main, mut extra) = ([*block], [[0.0; BLOCK]]);
        stream.process(&mut main, &mut extra, |event| events.push((start + event.sample, event)))?;
        left_hand.extend(extra[0]);
    }

    let latency = stream.latency();
    for (sample, event) in events.iter().filter(|(_, event)| event.velocity > 0.0) {
        println!("{:5.2} s  {}", sample.saturating_sub(latency) as f32 / RATE as f32, Label::Note(event.key));
    }
    let error: f32 = left_hand[latency..].iter().zip(&bass).map(|(got, bass)| (got - bass).powi(2)).sum();
    let sdr_db = 10.0 * (bass.iter().map(|sample| sample.powi(2)).sum::<f32>() / error).log10();
    println!(
        "The extra output is the bass line, {latency} samples late, with an error {sdr_db:.1} dB under it."
    );
    assert!(sdr_db > 9.0);
    Ok(())
}

/// Each of some keys in turn, for so many `seconds`, on a plain struck string.
fn play(keys: &[u8], seconds: f32) -> Vec<f32> {
    let note = |&key: &u8| {
        let hz = 440.0 * ((f32::from(key) - 69.0) / 12.0).exp2();
        (0..(seconds * RATE as f32) as usize).map(move |sample| {
            let age = sample as f32 / RATE as f32;
            let partial = |k: f32| (TAU * k * hz * age).sin() * (-(5.0 + k) * age).exp() / k;
            (1..=8).map(|k| 0.1 * partial(k as f32)).sum::<f32>()
        })
    };
    keys.iter().flat_map(note).collect()
}
