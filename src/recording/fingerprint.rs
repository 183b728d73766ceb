//! A cheap hash of a recording's samples, by which an analysis of other audio is refused.

use std::hash::{DefaultHasher, Hasher};

use crate::audio::Source;
use crate::error::Result;

/// How many excerpts are hashed. They are few, since a source with no `seek` of its own is read up to each one.
const EXCERPTS: usize = 8;
/// The length of each excerpt, in samples of each channel.
const EXCERPT_SAMPLES: usize = 256;

/// The hash of some short excerpts that are spread evenly over a `source`. Samples that are not finite count as zero.
pub fn fingerprint(source: &mut dyn Source) -> Result<u64> {
    let (spec, mut hasher) = (source.spec(), DefaultHasher::new());
    let mut excerpt = vec![0.0; EXCERPT_SAMPLES * spec.channels];
    for index in 0..EXCERPTS {
        source.seek(spec.length / (2 * EXCERPTS) * (2 * index + 1))?;
        let length = source.read(&mut excerpt)?;
        for sample in &excerpt[..length * spec.channels] {
            hasher.write_u32(if sample.is_finite() { sample.to_bits() } else { 0 });
        }
    }
    Ok(hasher.finish())
}
