//! Saved models. The format itself belongs to [`Model`].

use std::path::Path;

use super::limits::MOST_MODEL_BYTES;
use super::text::read_text;
use crate::error::{Error, Result};
use crate::model::Model;

/// Loads a model that the command line or the plugin saved.
pub fn read_model(path: &Path) -> Result<Model> {
    Model::from_json(read_text(path, MOST_MODEL_BYTES)?.as_bytes()).map_err(|cause| Error::file(path, cause))
}

/// Saves a model, whole or not at all.
#[cfg(feature = "plugin")]
pub fn write_model(path: &Path, model: &Model, overwrite: &super::Overwrite) -> Result<()> {
    let mut file = super::OutputFile::new(path, overwrite)?;
    file.write(model.to_json().as_bytes())?;
    file.commit()
}
