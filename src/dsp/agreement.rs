//! How nearly one signal is another times a gain, by least squares: `g = Σxy / Σy²`, which leaves the error `Σx² − g Σxy`.

/// An error of this RMS is only dither, or the rounding of 16 bits.
const DITHER: f64 = 4e-5;
/// Audio is the same if its error is under this share of its power: −34 dB, which allows for a fade or another sample rate.
pub const SAME_SHARE: f64 = 4e-4;
/// Audio that turns up at an unexpected position must agree to −55 dB, since a sampled piano plays nearly the same note
/// again and again.
pub const FOUND_SHARE: f64 = 3e-6;
/// However soft the signal is, the error must be under this share of its power: −20 dB.
pub const LOOSEST_SHARE: f64 = 1e-2;

/// The sums for one channel, of what is `heard` (`x`) and what is `known` (`y`).
#[derive(Clone, Copy, Default)]
pub struct Agreement {
    pub heard: f64,
    pub known: f64,
    cross: f64,
    pub count: usize,
}

impl Agreement {
    pub fn add(&mut self, heard: f32, known: f32) {
        let [heard, known] = [heard, known].map(f64::from);
        self.heard += heard * heard;
        self.known += known * known;
        self.cross += heard * known;
        self.count += 1;
    }

    pub fn gain(&self) -> f64 {
        if self.known > 0.0 { self.cross / self.known } else { 0.0 }
    }

    /// Whether the error of all the `channels` together, each at its best gain, is under this `share` of the power that
    /// is heard. Silence never agrees.
    pub fn is_within(channels: &[Self], share: f64) -> bool {
        let sum = |value: fn(&Self) -> f64| channels.iter().map(value).sum::<f64>();
        let (heard, error) =
            (sum(|channel| channel.heard), sum(|channel| channel.heard - channel.gain() * channel.cross));
        error
            < (share * heard + DITHER * DITHER * sum(|channel| channel.count as f64))
                .min(LOOSEST_SHARE * heard)
    }
}
