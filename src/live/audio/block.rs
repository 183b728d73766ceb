//! Buffers of samples that are made once and never grow.

use std::ops::{Deref, DerefMut};

/// The longest block that the engine processes at once. It checks on its worker once in each such *tick*.
pub const TICK_SAMPLES: usize = 256;

/// Planar audio of up to [`TICK_SAMPLES`]. With several outputs, the main one's channels come
/// first, then each further output's.
pub struct Block(Vec<Vec<f32>>);

impl Block {
    pub fn new(lanes: usize) -> Self {
        Self(vec![vec![0.0; TICK_SAMPLES]; lanes])
    }

    pub fn samples(&self) -> usize {
        self.0.first().map_or(0, Vec::len)
    }

    /// Sets the length to `samples`, which the caller must then write.
    pub fn resize(&mut self, samples: usize) {
        self.0.iter_mut().for_each(|lane| lane.resize(samples, 0.0));
    }

    /// Copies `source`, and silences any lanes that it lacks.
    pub fn copy(&mut self, source: &Self) {
        self.resize(source.samples());
        for (lane, source) in self.0.iter_mut().zip(&source.0) {
            lane.copy_from_slice(source);
        }
        self.0.iter_mut().skip(source.len()).for_each(|lane| lane.fill(0.0));
    }

    /// Adds an `output` to the main one, and leaves it silent.
    pub fn move_to_main(&mut self, output: usize, channels: usize) {
        let (main, rest) = self.0.split_at_mut(channels);
        for (main, lane) in main.iter_mut().zip(&mut rest[(output - 1) * channels..]) {
            main.iter_mut().zip(lane).for_each(|(sum, sample)| *sum += std::mem::take(sample));
        }
    }
}

impl Deref for Block {
    type Target = [Vec<f32>];

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Block {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// A delay line for one channel.
#[derive(Clone)]
pub struct Ring {
    samples: Vec<f32>,
    oldest: usize,
}

impl Ring {
    pub fn new(length: usize) -> Self {
        Self { samples: vec![0.0; length], oldest: 0 }
    }

    /// Delays `samples` in place by the ring's length.
    pub fn exchange(&mut self, mut samples: &mut [f32]) {
        while !samples.is_empty() {
            let (piece, rest) = samples.split_at_mut(samples.len().min(self.samples.len() - self.oldest));
            piece.swap_with_slice(&mut self.samples[self.oldest..][..piece.len()]);
            (self.oldest, samples) = ((self.oldest + piece.len()) % self.samples.len(), rest);
        }
    }

    pub fn clear(&mut self) {
        self.samples.fill(0.0);
    }
}
