//! What can go wrong in a job.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// Why a job did not finish. Each message is one line, fit to show to a user.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written, or holds something that is refused.
    #[error("{}: {cause}", printable(path))]
    File {
        /// The file at fault.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// A setting or a request makes no sense for this input.
    #[error("{0}")]
    Invalid(String),
    /// An edit names nothing in this recording, or asks for too much.
    #[error("{cause}")]
    #[non_exhaustive]
    Edit {
        /// The edit's index among those that were given.
        index: usize,
        /// Why it was refused, with the nearest notes if it names none.
        cause: String,
    },
    /// For the caller's own [`Source`](crate::Source) or [`Sink`](crate::Sink) to fail with.
    #[error(transparent)]
    External(Box<dyn std::error::Error + Send + Sync>),
    /// The job was stopped by its progress function.
    #[error("interrupted")]
    Cancelled,
}

/// The result of a job.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn file(path: impl Into<PathBuf>, cause: impl Display) -> Self {
        Self::File { path: path.into(), cause: cause.to_string() }
    }
}

/// A path for the terminal: control characters in a name are shown as escapes, not obeyed.
pub fn printable(path: &Path) -> String {
    let mut text = String::new();
    for c in path.to_string_lossy().chars() {
        if c.is_control() { text.extend(c.escape_default()) } else { text.push(c) }
    }
    text
}
