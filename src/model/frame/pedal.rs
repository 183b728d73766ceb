//! How much of each band the pedal may take, from the frames so far: the live form of `noises/floor.rs` and `noises/thump.rs`.
//!
//! The quiet level follows each band's running mean down at once, and up slowly (Doblinger, "Computationally efficient
//! speech enhancement by spectral minima tracking in subbands", 1995). With no look-ahead a press cannot be judged as a
//! whole, so the strongest evidence of the last few seconds is used.

use std::ops::Range;

use crate::airls::lane::vectorised;
use crate::dsp::Bands;
use crate::dsp::kernels::raise;
use crate::model::dictionary::EXPONENT;
use crate::model::noises::{
    EXPOSURE_EXPONENT, KEPT_MUSIC_SHARE, LEAST_CHANCE, audibility_at, into_kept_shares,
};
use crate::model::observe::RUMBLE_HZ;
use crate::model::odds::chance_from;
use crate::model::scales::{BEAT_SECONDS, NOTE_SECONDS, PHRASE_SECONDS, TINY_SHARE};

/// The quiet level rises this fast, which is slow beside a pedal that is held for a bar.
const RISE_DB_PER_SECOND: f32 = 0.4;
/// Less power than this is silence, and would become denormal.
const SILENT_POWER: f32 = 1e-24;
/// The odds against the pedal are even where its exposed power is this far under the music's.
const EVEN_DB: f32 = -31.0;

/// Only `new` allocates.
pub struct PedalLimit {
    /// In each band: the running mean of the power, and the quiet level.
    means: Vec<f32>,
    quiet: Vec<f32>,
    /// The most that the pedal's mask may be.
    pub shares: Vec<f32>,
    /// Running means of the pedal's exposed power and of all the power, and the recent peak of their ratio.
    exposed: f32,
    music: f32,
    evidence: f32,
    /// The time since the last digital silence.
    heard_seconds: f32,
    bass: Range<usize>,
    frame_seconds: f32,
}

impl PedalLimit {
    pub fn new(bands: &Bands) -> Self {
        let [first, end] =
            [RUMBLE_HZ.start, RUMBLE_HZ.end].map(|edge| bands.centres_hz().partition_point(|&hz| hz < edge));
        let [means, quiet, shares] = [(); 3].map(|()| vec![SILENT_POWER; bands.len()]);
        let frame_seconds = bands.framing().hop_seconds();
        Self {
            means,
            quiet,
            shares,
            exposed: 0.0,
            music: 0.0,
            evidence: 0.0,
            heard_seconds: 0.0,
            bass: first..end,
            frame_seconds,
        }
    }

    pub fn reset(&mut self) {
        self.means.fill(SILENT_POWER);
        self.quiet.fill(SILENT_POWER);
        (self.exposed, self.music, self.evidence, self.heard_seconds) = (0.0, 0.0, 0.0, 0.0);
    }

    /// Takes the next frame: its `power`, the same raised to `exponent`, and what the `pedal` and `all` the stems explain of that.
    /// `keys_share` is the keys' share of all.
    pub fn follow(
        &mut self,
        [power, observed]: [&[f32]; 2],
        exponent: f32,
        [pedal, all]: [&[f32]; 2],
        keys_share: f32,
    ) {
        let frame_seconds = self.frame_seconds;
        let weight = |seconds: f32| 1.0 - (-frame_seconds / seconds).exp();
        let (step, rise) =
            (weight(0.5 * BEAT_SECONDS), 10.0_f32.powf(0.1 * RISE_DB_PER_SECOND * frame_seconds));
        let total: f32 = power.iter().sum();
        self.heard_seconds = if total > SILENT_POWER { self.heard_seconds + frame_seconds } else { 0.0 };
        // Just after digital silence, the quiet level jumps to whatever is heard, as far as that is not notes.
        let least = if self.heard_seconds < 0.5 * BEAT_SECONDS { (1.0 - keys_share).powi(3) } else { 0.0 };
        vectorised!(
            |_simd| for ((mean, quiet), now) in self.means.iter_mut().zip(&mut self.quiet).zip(power) {
                *mean += step * (now + SILENT_POWER - *mean);
                *quiet = (*quiet * rise).max(least * *mean).min(*mean);
            }
        );
        self.shares.copy_from_slice(&self.quiet);
        raise(&mut self.shares, exponent);
        for ((kept, all), pedal) in self.shares.iter_mut().zip(all).zip(pedal) {
            *kept += KEPT_MUSIC_SHARE * (all - pedal);
        }
        into_kept_shares(&mut self.shares, observed, exponent);

        let share =
            |band: usize| (pedal[band] / (all[band] + f32::MIN_POSITIVE)).min(1.0 - self.shares[band]);
        let exposed: f32 =
            self.bass.clone().map(|band| share(band).powi(EXPOSURE_EXPONENT) * power[band]).sum();
        self.exposed += weight(NOTE_SECONDS) * (exposed + SILENT_POWER - self.exposed);
        let music_weight = weight(PHRASE_SECONDS).max(frame_seconds / (self.heard_seconds + frame_seconds));
        self.music += music_weight * (total - self.music);
        let heard = (self.exposed.min(exposed + SILENT_POWER) / self.music.max(SILENT_POWER / TINY_SHARE))
            .min(1.0)
            .powf(EXPONENT);
        self.evidence = heard.max(self.evidence * (1.0 - weight(2.0 * PHRASE_SECONDS)));
        let chance = chance_from(self.evidence, audibility_at(EVEN_DB));
        let chance = if chance > LEAST_CHANCE { chance } else { 0.0 };
        self.shares.iter_mut().for_each(|share| *share = chance * (1.0 - *share).max(0.0));
    }
}
