//! The audio format that an engine is built for.

/// The sample rate and the layout of the buses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    /// Samples a second.
    pub rate: u32,
    /// The number of channels in the input, and in each output.
    pub channels: usize,
    /// The number of outputs besides the main one.
    pub extra_outputs: usize,
}

impl Format {
    pub(in crate::live) fn output_lanes(&self) -> usize {
        self.channels * (1 + self.extra_outputs)
    }
}
