//! The one settings type behind presets, flags and plugin parameters.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::audio::Spec;
use crate::label::{Kind, Voice};

/// What a [`Stream`](crate::Stream) does to the audio.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Mode {
    /// Splits the audio among the outputs, and finds its notes.
    #[default]
    Separate,
    /// Turns down its noise floor.
    Denoise,
    /// Fills dropouts of up to 40 ms.
    Repair,
}

/// Where the hammer strikes go.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Attacks {
    /// Each note's stem includes its attack.
    #[default]
    WithNotes,
    /// The attacks of all notes make one stem.
    Apart,
}

/// The taper of the analysis window.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum WindowShape {
    #[default]
    Hann,
    Hamming,
}

/// The inner step of AIRLS-NMF. Both lower the same cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Solver {
    #[default]
    CoordinateDescent,
    /// The paper's Algorithm 3.
    ProjectedNewton,
}

/// Everything that a user can set. Start from the default, and change what you need:
///
/// ```
/// let mut settings = unbraid::Settings::default();
/// settings.tuning_hz = 415.0;
/// ```
///
/// It serialises with the keys of a preset file: these fields, except `wants_soloist`, and some private ones.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// What a [`Stream`](crate::Stream) does. A [`Recording`](crate::Recording) ignores it, and has a method for each
    /// mode.
    pub mode: Mode,

    /// The analysis window in milliseconds, from 10 to 400 and by default 93. It is rounded to a power of two samples.
    pub window_ms: f32,
    /// The window in samples whatever the rate, in place of `window_ms`.
    pub(crate) window_samples: Option<usize>,
    pub(crate) window_shape: WindowShape,
    /// Live only: a short synthesis window under the long analysis window.
    pub low_latency: bool,

    /// Offline only: whether high bins are merged into bands, which makes learning four times faster.
    pub(crate) merge_bins: bool,
    /// Power is raised to this before it is factorised; 1 is the paper's raw power.
    pub(crate) compression: f32,
    /// From −3 to 3. Each step of 1 halves the pruning weight λ, and so keeps fainter sounds.
    pub detail: f32,
    /// λ for a spectrogram of unit norm, in place of the one chosen from the data.
    pub(crate) lambda: Option<f32>,
    /// The number of components that pruning starts from.
    pub(crate) max_components: usize,
    pub(crate) solver: Solver,
    /// Whether the pruned components are sharpened with their pitches known.
    pub(crate) refine: bool,
    /// Whether components are grouped into labelled stems; otherwise each is a stem.
    pub(crate) group: bool,
    /// Whether the hammer strikes stay with their notes, or make the stem [`Label::Hammer`](crate::Label::Hammer).
    pub attacks: Attacks,
    /// Whether to search for a singer or a soloist even where the first pass shows little sign of one, which takes up
    /// to twice as long. `remix` sets it if an edit names a performer, and a stream does if an output names the
    /// soloist.
    #[serde(skip)]
    pub wants_soloist: bool,
    /// The A4 that notes are named by, from 380 to 530. The recording's own tuning is found within a quarter tone of it.
    pub tuning_hz: f32,
    /// From 0.5 to 4. It multiplies the masks' exponent: higher leaks less between stems, lower sounds smoother.
    pub mask_sharpness: f32,
    /// Live only: the time between refits.
    pub(crate) refit_seconds: f32,

    /// The faders for the kinds. The bottom of [`GAIN_DB`] is silence.
    pub(crate) notes_db: f32,
    /// The soloist's fader, which applies on top of `notes_db`.
    pub(crate) soloist_db: f32,
    pub(crate) attacks_db: f32,
    pub(crate) pedal_db: f32,
    pub(crate) drums_db: f32,
    pub(crate) noise_db: f32,
    /// `other` stems and the residual.
    pub(crate) rest_db: f32,

    /// The most that Denoise turns the noise down, in dB, from 0 to 60 and by default 24.
    pub denoise_db: f32,
    /// Denoise gives only what it would remove.
    pub(crate) removed_only: bool,
    /// Offline, Repair reports gaps longer than this many milliseconds and leaves them. From 1 to 500, and by default
    /// 150.
    pub max_gap_ms: f32,
    /// Repair also takes out clicks.
    pub clicks: bool,
    /// Offline only: Repair also restores clipped peaks.
    pub clipping: bool,
}

pub const WINDOW_MS: RangeInclusive<f32> = 10.0..=400.0;
pub const WINDOW_SAMPLES: RangeInclusive<usize> = 64..=65_536;
pub const COMPRESSION: RangeInclusive<f32> = 0.1..=1.0;
pub const DETAIL: RangeInclusive<f32> = -3.0..=3.0;
pub const LAMBDA: RangeInclusive<f32> = 1e-6..=1.0;
/// The top leaves room for two components on each of 88 keys, and for the noises.
pub const MAX_COMPONENTS: RangeInclusive<usize> = 1..=256;
/// From old French pitch, a tone under ours, to the organs that stood a minor third over it.
pub const TUNING_HZ: RangeInclusive<f32> = 380.0..=530.0;
pub const MASK_SHARPNESS: RangeInclusive<f32> = 0.5..=4.0;
pub const REFIT_SECONDS: RangeInclusive<f32> = 0.25..=8.0;
pub const GAIN_DB: RangeInclusive<f32> = -60.0..=12.0;
pub const DENOISE_DB: RangeInclusive<f32> = 0.0..=60.0;
pub const MAX_GAP_MS: RangeInclusive<f32> = 1.0..=500.0;

impl Default for Settings {
    fn default() -> Self {
        Self {
            mode: Mode::default(),
            window_ms: 93.0,
            window_samples: None,
            window_shape: WindowShape::default(),
            low_latency: false,
            merge_bins: true,
            compression: 0.25,
            detail: 0.0,
            lambda: None,
            max_components: 192,
            solver: Solver::default(),
            refine: true,
            group: true,
            attacks: Attacks::default(),
            wants_soloist: false,
            tuning_hz: 440.0,
            mask_sharpness: 1.0,
            refit_seconds: 1.0,
            notes_db: 0.0,
            soloist_db: 0.0,
            attacks_db: 0.0,
            pedal_db: 0.0,
            drums_db: 0.0,
            noise_db: 0.0,
            rest_db: 0.0,
            denoise_db: 24.0,
            removed_only: false,
            max_gap_ms: 150.0,
            clicks: false,
            clipping: false,
        }
    }
}

/// A setting outside its range.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("`{key}` must be from {range}")]
pub struct OutOfRange {
    /// The field's name.
    pub key: &'static str,
    range: String,
}

impl Settings {
    /// Finds the first value that is outside its range.
    pub(crate) fn check(&self) -> Result<(), OutOfRange> {
        within("window_ms", self.window_ms, WINDOW_MS)?;
        self.window_samples.map_or(Ok(()), |samples| within("window_samples", samples, WINDOW_SAMPLES))?;
        within("compression", self.compression, COMPRESSION)?;
        within("detail", self.detail, DETAIL)?;
        self.lambda.map_or(Ok(()), |lambda| within("lambda", lambda, LAMBDA))?;
        within("max_components", self.max_components, MAX_COMPONENTS)?;
        within("tuning_hz", self.tuning_hz, TUNING_HZ)?;
        within("mask_sharpness", self.mask_sharpness, MASK_SHARPNESS)?;
        within("refit_seconds", self.refit_seconds, REFIT_SECONDS)?;
        within("notes_db", self.notes_db, GAIN_DB)?;
        within("soloist_db", self.soloist_db, GAIN_DB)?;
        within("attacks_db", self.attacks_db, GAIN_DB)?;
        within("pedal_db", self.pedal_db, GAIN_DB)?;
        within("drums_db", self.drums_db, GAIN_DB)?;
        within("noise_db", self.noise_db, GAIN_DB)?;
        within("rest_db", self.rest_db, GAIN_DB)?;
        within("denoise_db", self.denoise_db, DENOISE_DB)?;
        within("max_gap_ms", self.max_gap_ms, MAX_GAP_MS)
    }

    /// These settings with the window shortened to the recording's length, if it is longer. Memory grows with the
    /// window.
    pub(crate) fn suited_to(&self, spec: Spec) -> Self {
        let enough = spec.length.next_power_of_two().max(*WINDOW_SAMPLES.start());
        let asked = self.window_samples.unwrap_or((1e-3 * self.window_ms * spec.rate as f32) as usize);
        Self {
            window_samples: if enough < asked.min(*WINDOW_SAMPLES.end()) {
                Some(enough)
            } else {
                self.window_samples
            },
            ..*self
        }
    }

    /// The fader for a kind, as a factor.
    pub(crate) fn kind_gain(&self, kind: Kind) -> f32 {
        fader_gain(match kind {
            Kind::Note => self.notes_db,
            Kind::Hammer => self.attacks_db,
            Kind::Pedal => self.pedal_db,
            Kind::Drum => self.drums_db,
            Kind::Noise => self.noise_db,
            Kind::Other | Kind::Residual => self.rest_db,
        })
    }

    /// Whether the user asked for a soloist or moved its fader, which is evidence that there is one.
    pub(crate) fn names_soloist(&self) -> bool {
        self.wants_soloist || self.soloist_db != 0.0
    }

    /// The product of all the faders that apply to a voice, as a factor.
    pub(crate) fn voice_gain(&self, voice: Voice) -> f32 {
        self.kind_gain(voice.label.kind()) * if voice.is_solo { fader_gain(self.soloist_db) } else { 1.0 }
    }

    /// The same with every kind's fader at 0 dB.
    pub(crate) fn with_level_faders(&self) -> Self {
        Self {
            notes_db: 0.0,
            soloist_db: 0.0,
            attacks_db: 0.0,
            pedal_db: 0.0,
            drums_db: 0.0,
            noise_db: 0.0,
            rest_db: 0.0,
            ..*self
        }
    }
}

/// A fader's position as a factor: silence at the bottom of [`GAIN_DB`].
pub fn fader_gain(db: f32) -> f32 {
    if db <= *GAIN_DB.start() { 0.0 } else { 10.0_f32.powf(db / 20.0) }
}

fn within<T: PartialOrd + std::fmt::Display>(
    key: &'static str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), OutOfRange> {
    if range.contains(&value) {
        Ok(())
    } else {
        Err(OutOfRange { key, range: format!("{} to {}", range.start(), range.end()) })
    }
}
