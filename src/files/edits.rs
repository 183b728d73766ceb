//! The file that `remix --edits` takes.

use std::path::Path;

use super::limits::MOST_EDITS_BYTES;
use super::text::read_text;
use crate::edit::EditsFile;
use crate::error::{Error, Result};

pub fn read_edits(path: &Path) -> Result<EditsFile> {
    EditsFile::parse(read_text(path, MOST_EDITS_BYTES)?).map_err(|cause| Error::file(path, cause))
}
