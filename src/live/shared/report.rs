//! What the audio thread tells the timeline.

/// A key going down, or coming up if the velocity is zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note {
    pub midi: u8,
    /// From 0 to 1.
    pub velocity: f32,
}

/// A message from the audio thread: how far into the take it has heard, and any note that it detected there.
#[derive(Clone, Copy)]
pub struct Report {
    pub seconds: f64,
    /// Whether this is the first report after a start, a jump or a lost report.
    pub is_first: bool,
    /// A note that begins or ends, and whether it is clear.
    pub note: Option<(Note, bool)>,
}
