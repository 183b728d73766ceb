//! What the audio thread tells the timeline.

/// A key going down, or coming up if the velocity is zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note {
    pub midi: u8,
    /// From 0 to 1.
    pub velocity: f32,
}

/// What the audio thread has heard by a time.
#[derive(Clone, Copy)]
pub struct Report {
    pub seconds: f64,
    /// Whether what lies between the last report and this one has not been heard.
    pub is_first: bool,
    /// A note that begins or ends, and whether it is clear.
    pub note: Option<(Note, bool)>,
}
