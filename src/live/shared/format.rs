//! What an engine is built for.

/// The shape of the audio.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    /// Samples a second.
    pub rate: u32,
    /// In the input, and in each output.
    pub channels: usize,
    /// Outputs beyond the main one.
    pub extra_outputs: usize,
}

impl Format {
    pub(in crate::live) fn output_lanes(&self) -> usize {
        self.channels * (1 + self.extra_outputs)
    }
}
