//! A small synthetic piano, violin and drum kit, for `unbraid demo` and for the tests.

use std::f32::consts::TAU;

use crate::label::{Drum, Label};

/// A key press.
#[derive(Clone, Copy, Debug)]
pub struct Key {
    /// MIDI number; a fraction detunes it.
    pub pitch: f32,
    pub start_seconds: f32,
    pub held_seconds: f32,
    /// From 0 to 1.
    pub velocity: f32,
}

/// Mono sources whose sum is a recording.
pub struct Scene {
    rate: u32,
    length: usize,
    random: fastrand::Rng,
    /// Each source under the label that it should be given. A note includes its hammer strikes.
    pub sources: Vec<(Label, Vec<f32>)>,
}

/// A bar of the demo's waltz, in MIDI numbers: the bass, the chord on the other two beats, and the
/// tune's three beats, where a zero ties the note before.
const WALTZ: [(u8, [u8; 2], [u8; 3]); 8] = [
    (43, [59, 62], [71, 0, 74]),
    (48, [55, 64], [76, 74, 72]),
    (50, [54, 60], [69, 71, 72]),
    (43, [59, 62], [74, 0, 71]),
    (40, [55, 59], [79, 78, 76]),
    (45, [60, 64], [72, 0, 76]),
    (50, [57, 60], [74, 66, 69]),
    (43, [59, 62], [67, 0, 0]),
];
const BEAT_SECONDS: f32 = 0.45;

/// The chords of the test phrase. Each note occurs with different other notes, so that a factorisation can tell them
/// apart.
#[cfg(any(test, feature = "internals"))]
const PHRASE: [&[u8]; 12] = [
    &[55],
    &[62],
    &[71],
    &[64, 69],
    &[55, 72],
    &[62, 69],
    &[55, 64, 71],
    &[72],
    &[62, 71],
    &[69],
    &[64, 72],
    &[55, 62, 71],
];

impl Scene {
    /// Silence.
    pub fn new(rate: u32, seconds: f32) -> Self {
        Self {
            rate,
            length: (seconds * rate as f32) as usize,
            random: fastrand::Rng::with_seed(7),
            sources: Vec::new(),
        }
    }

    /// Twelve seconds of a waltz in G, for both hands. The pedal holds each bar's bass and chords.
    pub fn waltz(rate: u32) -> Self {
        let mut scene = Self::new(rate, 12.0);
        for (bar, (bass, chord, tune)) in WALTZ.into_iter().enumerate() {
            let seconds = |beat: usize| 0.2 + (3 * bar + beat) as f32 * BEAT_SECONDS;
            let mut play = |midi: u8, beat: usize, beats: usize, loudness: f32| {
                let (velocity, held_seconds) =
                    (loudness + 0.15 * scene.random.f32(), beats as f32 * BEAT_SECONDS);
                scene.play(Key {
                    pitch: f32::from(midi),
                    start_seconds: seconds(beat),
                    held_seconds,
                    velocity,
                });
            };
            play(bass, 0, 3, 0.7);
            chord.into_iter().for_each(|midi| (1..3).for_each(|beat| play(midi, beat, 1, 0.5)));
            for beat in (0..3).filter(|&beat| tune[beat] != 0) {
                play(tune[beat], beat, beats(&tune, beat), 0.8);
            }
            scene.pedal(seconds(0) + 0.5 * BEAT_SECONDS);
        }
        scene
    }

    /// The waltz, and then its second half again: the tune on a violin, over the piano's bass and a drum kit.
    pub fn demo(rate: u32) -> Self {
        let mut scene = Self::waltz(rate);
        let start = scene.length as f32 / rate as f32;
        scene.length += (14.0 * BEAT_SECONDS * rate as f32) as usize;
        scene.sources.iter_mut().for_each(|(_, source)| source.resize(scene.length, 0.0));
        for (bar, (bass, _, tune)) in WALTZ[4..].iter().enumerate() {
            let seconds = |beat: usize| start + 0.1 + (3 * bar + beat) as f32 * BEAT_SECONDS;
            let key =
                |midi: u8, beat: usize, beats: usize| waltz_key(midi, start + 0.1, 3 * bar + beat, beats);
            scene.play(key(*bass, 0, 3));
            for (beat, drum) in [Drum::Kick, Drum::Snare, Drum::Snare].into_iter().enumerate() {
                scene.hit(drum, seconds(beat));
                scene.hit(Drum::Hihat, seconds(beat) + 0.5 * BEAT_SECONDS);
                if tune[beat] != 0 {
                    scene.hold(key(tune[beat], beat, beats(tune, beat)), 20.0, |number, _| 2.0 / number);
                }
            }
        }
        scene
    }

    /// Twelve seconds on G3, D4, E4, A4, B4 and C5, with the pedal lifted after every other chord.
    #[cfg(any(test, feature = "internals"))]
    pub fn phrase(rate: u32) -> Self {
        let mut scene = Self::new(rate, 12.0);
        for (index, chord) in PHRASE.iter().enumerate() {
            let start_seconds = 0.2 + index as f32 * 0.9;
            for &midi in *chord {
                let velocity = 0.65 + 0.3 * scene.random.f32();
                scene.play(Key { pitch: f32::from(midi), start_seconds, held_seconds: 0.8, velocity });
            }
            if index % 2 == 1 {
                scene.pedal(start_seconds + 0.55);
            }
        }
        scene
    }

    /// Two scenes: the waltz's accompaniment on the piano, and its tune on a violin with `cents` of vibrato.
    #[cfg(any(test, feature = "internals"))]
    pub fn duo(rate: u32, cents: f32) -> [Self; 2] {
        let [mut piano, mut violin] = [(); 2].map(|()| Self::new(rate, 12.0));
        for (bar, (bass, chord, _)) in WALTZ.into_iter().enumerate() {
            let mut play =
                |midi: u8, beat: usize, beats: usize| piano.play(waltz_key(midi, 0.2, 3 * bar + beat, beats));
            play(bass, 0, 3);
            chord.into_iter().for_each(|midi| (1..3).for_each(|beat| play(midi, beat, 1)));
        }
        Self::tune().into_iter().for_each(|key| violin.hold(key, cents, |number, _| 2.0 / number));
        [piano, violin]
    }

    /// The notes that the violin of [`Self::duo`] plays.
    #[cfg(any(test, feature = "internals"))]
    pub fn tune() -> Vec<Key> {
        let bar = |(bar, (_, _, tune)): (usize, (u8, [u8; 2], [u8; 3]))| {
            let played = (0..3).filter(move |&beat| tune[beat] != 0);
            played.map(move |beat| waltz_key(tune[beat], 0.2, 3 * bar + beat, beats(&tune, beat)))
        };
        WALTZ.into_iter().enumerate().flat_map(bar).collect()
    }

    /// The recording.
    pub fn mix(&self) -> Vec<f32> {
        (0..self.length).map(|n| self.sources.iter().map(|(_, source)| source[n]).sum()).collect()
    }

    /// A stiff string whose upper partials die first, and the attack of its hammer.
    pub fn play(&mut self, key: Key) {
        const STIFFNESS: f32 = 3e-4;
        const DAMPER_SECONDS: f32 = 0.05;
        let (label, rate) = (Label::Note(key.pitch.round() as u8), self.rate as f32);
        let fundamental_hz = 440.0 * ((key.pitch - 69.0) / 12.0).exp2();
        let held = (key.held_seconds * rate) as usize;
        let track = self.track(label, key.start_seconds, key.held_seconds + 8.0 * DAMPER_SECONDS);
        for number in (1..=20).map(|number| number as f32) {
            let hz = number * fundamental_hz * (1.0 + STIFFNESS * number * number).sqrt();
            if hz > 0.45 * rate {
                break;
            }
            let amplitude =
                0.16 * key.velocity * number.powf(key.velocity - 2.1) * (1.0 - 0.4 * (0.9 * number).cos());
            let mut phasor = crate::dsp::Complex::from(amplitude);
            let ringing =
                crate::dsp::Complex::from_polar((-(1.1 + hz / 900.0) / rate).exp(), TAU * hz / rate);
            let damped = ringing * (-1.0 / (DAMPER_SECONDS * rate)).exp();
            for (n, sample) in track.iter_mut().enumerate() {
                *sample += phasor.im * (n as f32 / (0.003 * rate)).min(1.0);
                phasor *= if n < held { ringing } else { damped };
            }
        }
        self.burst(
            label,
            key.start_seconds,
            Burst { low_hz: 200.0, high_hz: 2500.0, decay_seconds: 0.018, rms: 0.035 * key.velocity },
        );
    }

    /// A bowed or blown note. It starts softly, swells in its middle, and has so many `cents` of vibrato either way.
    /// `timbre` gives the amplitude of a partial from its number and its frequency.
    pub fn hold(&mut self, key: Key, cents: f32, timbre: impl Fn(f32, f32) -> f32) {
        let (rate, hz) = (self.rate as f32, 440.0 * ((key.pitch - 69.0) / 12.0).exp2());
        let track = self.track(Label::Note(key.pitch.round() as u8), key.start_seconds, key.held_seconds);
        let mut phase = 0.0_f32;
        for (n, sample) in track.iter_mut().enumerate() {
            let time = n as f32 / rate;
            let edges = (time.min(key.held_seconds - time) / 0.06).min(1.0);
            let swell = 0.4 + 0.6 * (0.5 * TAU * time / key.held_seconds).sin().powi(2);
            phase =
                (phase + hz * (cents / 1200.0 * (TAU * 5.5 * time + key.pitch).sin()).exp2() / rate).fract();
            let numbers = (1..=12).map(|number| number as f32).filter(|number| number * hz < 0.45 * rate);
            let wave: f32 =
                numbers.map(|number| timbre(number, number * hz) * (TAU * phase * number).sin()).sum();
            *sample += 0.1 * key.velocity * edges * swell * wave;
        }
    }

    /// The thump of the dampers falling, and the rumble after it.
    pub fn pedal(&mut self, start_seconds: f32) {
        self.burst(
            Label::Pedal,
            start_seconds,
            Burst { low_hz: 35.0, high_hz: 110.0, decay_seconds: 0.12, rms: 0.06 },
        );
        self.burst(
            Label::Pedal,
            start_seconds,
            Burst { low_hz: 50.0, high_hz: 300.0, decay_seconds: 0.3, rms: 0.008 },
        );
    }

    /// One note on a drum.
    pub fn hit(&mut self, drum: Drum, start_seconds: f32) {
        let burst = match drum {
            Drum::Kick => Burst { low_hz: 50.0, high_hz: 70.0, decay_seconds: 0.07, rms: 0.3 },
            Drum::Hihat => Burst { low_hz: 7000.0, high_hz: 10_000.0, decay_seconds: 0.03, rms: 0.08 },
            Drum::Snare | Drum::Percussion(_) | Drum::Metronome => {
                Burst { low_hz: 300.0, high_hz: 1500.0, decay_seconds: 0.05, rms: 0.2 }
            }
        };
        self.burst(Label::Drum(drum), start_seconds, burst);
    }

    /// Syllables on a buzz whose pitch glides, as a speaker's does.
    #[cfg(test)]
    pub fn speak(&mut self, start_seconds: f32, seconds: f32) {
        let (rate, mut phase) = (self.rate as f32, 0.0_f32);
        for (n, sample) in self.track(Label::Other(1), start_seconds, seconds).iter_mut().enumerate() {
            let time = n as f32 / rate;
            phase = (phase + 150.0 * (0.3 * (7.0 * time).sin() + 0.2 * (11.3 * time).sin()).exp2() / rate)
                .fract();
            let buzz: f32 = (1..=16).map(|number| (TAU * phase * number as f32).sin() / number as f32).sum();
            *sample += 0.15 * (13.0 * time).sin().abs() * buzz;
        }
    }

    /// Noise in a band, which dies away.
    pub fn burst(&mut self, label: Label, start_seconds: f32, burst: Burst) {
        let rate = self.rate as f32;
        let [low, high] = [burst.low_hz, burst.high_hz].map(|hz| 1.0 - (-TAU * hz / rate).exp());
        let mut poles = [0.0_f32; 5];
        let noise: Vec<f32> = (0..self.length.min((8.0 * burst.decay_seconds * rate) as usize))
            .map(|_| {
                let mut sample = self.random.f32() - 0.5;
                for (index, pole) in poles.iter_mut().enumerate() {
                    let passes_lows = index < 3;
                    *pole += (sample - *pole) * if passes_lows { high } else { low };
                    sample = if passes_lows { *pole } else { sample - *pole };
                }
                sample
            })
            .collect();
        let gain = burst.rms / (noise.iter().map(|x| x * x).sum::<f32>() / noise.len() as f32).sqrt();
        for (n, (sample, noise)) in
            self.track(label, start_seconds, f32::MAX).iter_mut().zip(noise).enumerate()
        {
            *sample += gain * noise * (-(n as f32) / (burst.decay_seconds * rate)).exp();
        }
    }

    /// The stretch of a source that starts at `start_seconds`, cut short by the scene's end.
    fn track(&mut self, label: Label, start_seconds: f32, seconds: f32) -> &mut [f32] {
        let index = self.sources.iter().position(|(known, _)| *known == label).unwrap_or_else(|| {
            self.sources.push((label, vec![0.0; self.length]));
            self.sources.len() - 1
        });
        let [start, end] = [start_seconds, start_seconds + seconds]
            .map(|at| ((at * self.rate as f32) as usize).min(self.length));
        &mut self.sources[index].1[start..end]
    }
}

/// A note of so many `beats`, on a `beat` that is counted from `first_seconds`.
fn waltz_key(midi: u8, first_seconds: f32, beat: usize, beats: usize) -> Key {
    let [start_seconds, held_seconds] =
        [first_seconds + beat as f32 * BEAT_SECONDS, beats as f32 * BEAT_SECONDS];
    Key { pitch: f32::from(midi), start_seconds, held_seconds, velocity: 0.8 }
}

/// How many beats the note on `beat` of a bar's `tune` lasts.
fn beats(tune: &[u8], beat: usize) -> usize {
    1 + tune[beat + 1..].iter().take_while(|&&next| next == 0).count()
}

/// Band-limited noise that dies away.
pub struct Burst {
    pub low_hz: f32,
    pub high_hz: f32,
    pub decay_seconds: f32,
    /// The RMS amplitude at its start.
    pub rms: f32,
}
