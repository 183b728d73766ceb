//! Compares the whole take with a score, as `unbraid check` does.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::cells::Excerpt;
use super::handle::Take;
use crate::analysis::{Guide, Prior, Supplied};
use crate::background::Background;
use crate::error::{Error, Result};
use crate::files::read_score;
use crate::recording::Recording;
use crate::score::Review;

pub struct ScoreCheck {
    pub path: PathBuf,
    work: Background<Review>,
    /// The review, with the take's times, or the error. It is `None` until the work has ended.
    outcome: Option<std::result::Result<Arc<Review>, String>>,
}

impl ScoreCheck {
    /// Reads the score at `path`, and begins to follow it through all that the `take` has.
    pub fn start(take: &Take, path: &Path) -> Result<Self> {
        let (shared, (score, _)) = (Arc::clone(&take.shared), read_score(path)?);
        let nothing = || Error::Invalid("there is no take to compare it with: play the piece once".into());
        Excerpt::of(&shared.take_audio, 0.0..f64::MAX).ok_or_else(nothing)?;
        // The review itself says which passages follow no part of the score.
        let guide = Guide { notes: Supplied::Written(score), path: path.into(), warn: |_, _| {} };
        let work = Background::start(move |progress| {
            let prior = Prior { model: None, guide: Some(guide) };
            let whole = Excerpt::of(&shared.take_audio, 0.0..f64::MAX).ok_or_else(nothing)?;
            let start_seconds = whole.seconds().start as f32;
            let review = Recording::new(whole)?.with_prior(&prior).with_progress(progress).review()?;
            Ok(review.unwrap_or_default().delayed(start_seconds))
        })?;
        Ok(Self { path: path.into(), work, outcome: None })
    }

    /// The review or why there is none, once the work has ended.
    pub fn outcome(&mut self) -> Option<std::result::Result<Arc<Review>, String>> {
        if let Some(result) = self.work.take_result() {
            self.outcome = Some(result.map(Arc::new).map_err(|error| error.to_string()));
        }
        self.outcome.clone()
    }

    pub fn share_done(&self) -> f32 {
        self.work.share_done()
    }
}
