//! Whose hammer strike it is: the notes that have just risen share it.

/// The claim of a rise falls to this share in [`FADE_SECONDS`], a little slower than a strike dies.
const FADE: f32 = 0.7;
const FADE_SECONDS: f32 = 0.023;
/// Older claims all count the same, and never become denormal.
const LEAST_CLAIM: f32 = 1e-25;

/// Each note's claim on the strike in the current frame. Only `new` allocates.
#[derive(Clone)]
pub struct Claims {
    claims: Vec<f32>,
    fade: f32,
}

impl Claims {
    pub fn new(notes: usize, frame_seconds: f32) -> Self {
        Self { claims: vec![LEAST_CLAIM; notes], fade: FADE.powf(frame_seconds / FADE_SECONDS) }
    }

    /// Moves on a frame, in which each note's activation has changed by `rises`.
    pub fn advance(&mut self, rises: impl IntoIterator<Item = f32>) {
        for (claim, rise) in self.claims.iter_mut().zip(rises) {
            *claim = (*claim * self.fade).max(rise.max(0.0).powi(2)).max(LEAST_CLAIM);
        }
    }

    /// The notes' shares, which sum to one.
    pub fn shares(&self) -> impl Iterator<Item = f32> {
        let total: f32 = self.claims.iter().sum();
        self.claims.iter().map(move |claim| claim / total)
    }
}
