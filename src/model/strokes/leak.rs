//! How much of one sound's rise shows in the level of a key that was not struck.

/// The intervals, in semitones, from a key up to its partials 2 to 6.
const PARTIALS: [u8; 5] = [12, 19, 24, 28, 31];
/// How much a rise counts against the keys at its partials, those that have it as one, and its
/// neighbours; and how much that of the noises counts against every key.
const PARTIAL_LEAK: f32 = 2.0;
const ROOT_LEAK: f32 = 0.5;
const NEIGHBOUR_LEAK: f32 = 1.5;
const NOISE_LEAK: f32 = 1.0;

/// How much a rise of the `other` key counts against one of `key`. `None` is all that is no key.
pub fn leak(other: Option<u8>, key: u8) -> f32 {
    match other {
        Some(other) if other.abs_diff(key) == 1 => NEIGHBOUR_LEAK,
        Some(other) if PARTIALS.contains(&key.saturating_sub(other)) => PARTIAL_LEAK,
        Some(other) if PARTIALS[..2].contains(&other.saturating_sub(key)) => ROOT_LEAK,
        Some(_) => 0.0,
        None => NOISE_LEAK,
    }
}
