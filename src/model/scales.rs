//! The scales of time and level that the whole model shares. Each step takes its windows and its thresholds from here.

/// The step in which onsets are looked for: a quarter of the usual window.
pub const STEP_SECONDS: f32 = 0.023;
/// Half of the usual window. Onsets that are closer are together, and frames that are closer say much the same.
pub const ONSET_SECONDS: f32 = 2.0 * STEP_SECONDS;
/// A short note, or the attack of a long one.
pub const NOTE_SECONDS: f32 = 0.12;
/// A cycle of vibrato, which singers and string players have at 5 to 6.5 Hz.
pub const VIBRATO_SECONDS: f32 = 8.0 * STEP_SECONDS;
/// A beat, or a few syllables. Loudness and the kind of sound are judged over this long either way, and a drum
/// hit lasts no longer.
pub const BEAT_SECONDS: f32 = 0.5;
/// A phrase: how long it takes to tell what is playing, and for how long a loud note is remembered.
pub const PHRASE_SECONDS: f32 = 3.0;

/// A pause has under this share of the loud level: −24 dB, since levels are magnitudes raised to 0.7.
pub const QUIET_SHARE: f32 = 0.15;
/// A sound with under this share of the whole is not worth a stem, nor the work of following it.
pub const FAINT_SHARE: f32 = 0.01;
/// A share of a sound that is as good as none. It is used in place of zero where a multiplicative update must be able
/// to grow it.
pub const NEGLIGIBLE_SHARE: f32 = 0.003;
/// Keeps ratios finite, as a share of the usual value.
pub const TINY_SHARE: f32 = 1e-6;
/// A value that is more than this many times what its model expects is an outlier, and is clipped there.
pub const OUTLIER_RATIO: f32 = 4.0;

/// λ of every sound and family, offline and live, before its evidence weights it.
pub const LAMBDA: f32 = 0.018;
/// Live, a template that is broad enough to imitate anything has an L1 penalty of this slope.
pub const BROAD_SLOPE: f32 = 0.05;
/// Live, a new sound needs this many times the usual evidence, since with no look-ahead a leak from another sound
/// cannot be seen to die away.
pub const CAUTION: f32 = 1.5;

/// Peaks under this are weak evidence of a note: a drum rings there with one partial, whereas a low note also has a
/// series above.
pub const SERIES_HZ: f32 = 450.0;
/// Just above the fundamental of C8. Few instruments have strong partials higher up.
pub const TOP_HZ: f32 = 4600.0;
