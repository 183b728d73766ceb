//! The scales of time, level and frequency that denoising and repair share. A constant that only one step needs
//! stays beside that step.

use std::ops::Range;

/// The block in which a fast envelope is measured: short enough to place the edge of a dropout or a bang.
pub const BLOCK_SECONDS: f32 = 0.0005;
/// One pitch period of a low voice, at about 70 Hz. Anything that recurs within it may be the pulses of a voice.
pub const PERIOD_SECONDS: f32 = 0.014;
/// The sound on each side of a click or a seam that it is judged against.
pub const SIDE_SECONDS: f32 = 0.006;
/// The lengths of lost packets and buffers. Few rests are as short.
pub const PACKET_SECONDS: Range<f32> = 0.004..0.031;
/// Music is about stationary for this long, which is also enough to resolve a chord: half of the usual window.
pub const STEADY_SECONDS: f32 = 0.0464;
/// A model's error at the edge of a missing band is carried into the band, and decays with this time constant.
pub const EDGE_SECONDS: f32 = 0.14;
/// Few notes keep their level or their phase for longer than this. Noise and hum do.
pub const NOTE_SECONDS: f32 = 2.5;
/// The sound that a floor, a hum or a band is learnt from. It is long enough for every bin to fall quiet, and short
/// enough for the noise's colour and the frequency of the mains to hold.
pub const CONTEXT_SECONDS: f32 = 12.0;

/// The spread of a prediction error is its standard deviation. For a Gaussian it is √(π/2) times the mean magnitude.
pub const SPREAD_PER_MEAN: f32 = 1.25;
/// An error of this many times the usual is too large for chance, and is examined as damage.
pub const OUTLIER_RATIO: f32 = 5.0;
/// The error at a click or a seam is this many times any other nearby, which that at a voice's pulse is not.
pub const ALONE_RATIO: f32 = 3.0;
/// Two stretches are the same sound only if the spreads of their prediction errors are within this ratio.
pub const LIKE_SPREAD: f32 = 2.0;
/// The two sides of a gap are the same sound only if their powers are within this ratio: 12 dB.
pub const LIKE_POWER: f32 = 16.0;
/// Sound in which more than this share of the samples equal the one before is too quiet for its bit depth. It has
/// runs, dips and repeats by chance.
pub const MOST_HELD_SHARE: f32 = 0.25;
/// Under this share of a sound's power, −70 dB, lies only the rounding of that sound.
pub const ROUNDING_SHARE: f32 = 1e-7;
/// Keeps divisors above zero, and decaying averages clear of denormal numbers.
pub const TINY: f32 = 1e-20;
/// λ of the factorisations that rebuild a band, offline and live.
pub const BAND_LAMBDA: f32 = 0.002;

/// Lossy codecs leave nothing above this, and few people hear it.
pub const TREBLE_HZ: f32 = 16_000.0;
/// Just above hearing. Live, nothing higher is factorised, so the worker's load does not grow with the sample rate.
pub const TOP_HZ: f32 = 20_500.0;

/// The nearest whole number of blocks of [`BLOCK_SECONDS`] to a duration.
pub const fn blocks_in(seconds: f32) -> usize {
    (seconds / BLOCK_SECONDS).round() as usize
}
