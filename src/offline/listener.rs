//! What the first two passes share.

use ndarray::Array2;

use crate::audio::Source;
use crate::settings::Settings;

/// Goes through a recording to [learn](Self::learn) a model, and again to [transcribe](Self::transcribe) it.
pub struct Listener<'a> {
    pub(super) source: &'a mut dyn Source,
    pub(super) settings: &'a Settings,
    /// The power of a recording that is a single segment, which the first pass leaves for the second.
    pub(super) whole: Option<Array2<f32>>,
}

impl<'a> Listener<'a> {
    pub fn new(source: &'a mut dyn Source, settings: &'a Settings) -> Self {
        Self { source, settings, whole: None }
    }
}
