//! Saved models. The format itself belongs to [`Model`].

use std::path::Path;

use super::limits::MOST_MODEL_BYTES;
use super::text::read_text;
use crate::error::{Error, Result};
use crate::model::Model;

/// Loads a model that the command line or the plugin saved.
pub fn read_model(path: &Path) -> Result<Model> {
    Model::from_json(read_text(path, MOST_MODEL_BYTES)?.as_bytes())
        // A refusal may quote the file, whose control characters a terminal would obey.
        .map_err(|cause| Error::file(path, cause.replace(char::is_control, " ")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_that_quotes_the_file_is_still_one_plain_line() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, r#"{"unbraid_model": 1, "attacks": "new\nline\u001b"}"#).unwrap();
        let refusal = read_model(file.path()).err().unwrap().to_string();
        assert!(refusal.contains("new line") && !refusal.contains(char::is_control), "{refusal}");
    }
}
