//! Whose hammer strike it is: the keys that have just risen share it.

use crate::dsp::envelope::highest;
use crate::dsp::pitch::KEY_COUNT;

/// A rise is measured against the level smoothed over about this long.
const RISE_SECONDS: f32 = 0.05;
/// A claim fades with this time constant, a little slower than a strike dies.
const FADE_SECONDS: f32 = 0.065;
/// A claim under this share of the strongest gets nothing.
const LEAST_SHARE: f32 = 0.01;
/// Older claims are dropped before they become denormal.
const LEAST_CLAIM: f32 = 1e-25;

/// Each key's claim on the strike in the current frame.
pub struct Claims {
    claims: [f32; KEY_COUNT],
    /// The levels a moment ago.
    recent: [f32; KEY_COUNT],
    /// The shares that a frame leaves of the distance from `recent` to the level, and of a claim.
    lagging: f32,
    fade: f32,
}

impl Claims {
    pub fn new(frame_seconds: f32) -> Self {
        let [lagging, fade] = [RISE_SECONDS, FADE_SECONDS].map(|seconds| (-frame_seconds / seconds).exp());
        Self { claims: [0.0; KEY_COUNT], recent: [0.0; KEY_COUNT], lagging, fade }
    }

    pub fn reset(&mut self) {
        (self.claims, self.recent) = ([0.0; KEY_COUNT], [0.0; KEY_COUNT]);
    }

    /// Moves on to a frame in which the keys have `levels`.
    pub fn advance(&mut self, levels: &[f32]) {
        for ((claim, recent), level) in self.claims.iter_mut().zip(&mut self.recent).zip(levels) {
            *claim = (*claim * self.fade).max((level - *recent).max(0.0).powi(2));
            *claim *= f32::from(*claim > LEAST_CLAIM);
            *recent = level + self.lagging * (*recent - level);
        }
    }

    /// Among the keys that `is_sounding` accepts, those that have a share. The shares sum to one.
    pub fn shares(&self, is_sounding: impl Fn(usize) -> bool + Copy) -> impl Iterator<Item = (usize, f32)> {
        let least = LEAST_SHARE * highest(&self.claims);
        let claims =
            self.claims.iter().enumerate().filter(move |&(key, &claim)| claim > least && is_sounding(key));
        let total: f32 = claims.clone().map(|(_, claim)| claim).sum();
        claims.map(move |(key, claim)| (key, claim / total))
    }
}
