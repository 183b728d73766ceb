//! The file that `remix --edits` takes.

use std::path::Path;

use super::limits::MOST_EDITS_BYTES;
use super::text::read_text;
use crate::edit::{Edit, parse_edits};
use crate::error::{JobError, Result};

pub fn read_edits(path: &Path) -> Result<Vec<Edit>> {
    parse_edits(&read_text(path, MOST_EDITS_BYTES)?).map_err(|cause| JobError::file(path, cause))
}
