//! One open recording, and the edits file beside it.
//!
//! That file holds all that the user has done, so that `unbraid remix --edits` gives what Export does. A
//! fader that has been moved is saved as a line such as `gain pedal=-6dB`, and is a fader again when the file
//! is read.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use nice_plug::prelude::Param;

use super::reader::Reader;
use crate::audio::Source;
use crate::edit::{Edit, EditsFile};
use crate::error::{Error, Result};
use crate::files::{STANDARD_INPUT, read_edits};
use crate::plugin::editor::{Remote, save};
use crate::plugin::{EditHistory, Instance, fader_lines, set_value};

/// This is appended to the recording's whole name, since `take.wav` and `take.flac` may be different
/// recordings.
const EDITS_ENDING: &str = "edits.txt";

pub struct Document {
    pub path: PathBuf,
    pub reader: Reader,
    pub instance: Arc<Instance>,
    pub remote: Arc<Remote>,
    pub edits_path: PathBuf,
    /// The contents of that file when it was last read or written, if it was.
    on_disk: Option<EditsFile>,
    /// The editor's edits and fader lines at that time.
    saved: (Arc<EditsFile>, Vec<Edit>),
}

impl Document {
    /// Opens a recording and starts its analysis. If the edits file beside it cannot be read, the document
    /// has no edits, and the error is returned too.
    pub fn open(path: &Path, reader: Reader) -> (Self, Option<Error>) {
        let is_piped = path == Path::new(STANDARD_INPUT);
        let path = if is_piped { Path::new("stdin") } else { path };
        let (instance, edits_path) =
            (Arc::new(Instance::new(false)), path.with_added_extension(EDITS_ENDING));
        let (on_disk, error) =
            match (!is_piped && edits_path.exists()).then(|| read_edits(&edits_path)).transpose() {
                Ok(file) => (file, None),
                Err(error) => (None, Some(error)),
            };
        let (edits, levels) = fader_lines::split(&on_disk.clone().unwrap_or_default(), &instance.params);
        for (fader, db) in levels {
            set_value(fader.as_ptr(), fader.preview_normalized(db.unwrap_or(0.0)));
        }
        instance.take.open(reader.monitored());
        instance.edit(|history| *history = EditHistory::starting_at(edits));
        instance.take.start();
        let (remote, saved) = (Arc::new(Remote::new(reader.spec().seconds())), state_of(&instance));
        (Self { path: path.into(), reader, instance, remote, edits_path, on_disk, saved }, error)
    }

    pub fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().display().to_string()
    }

    pub fn folder(&self) -> PathBuf {
        std::path::absolute(&self.path).ok().and_then(|path| Some(path.parent()?.into())).unwrap_or_default()
    }

    /// The files that no export may replace.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let score = self.instance.score().as_ref().map(|check| check.path.clone());
        [self.path.clone(), self.edits_path.clone()].into_iter().chain(score).collect()
    }

    pub fn is_unsaved(&self) -> bool {
        state_of(&self.instance) != self.saved
    }

    /// The edits file as it would be saved.
    pub fn edits(&self) -> Result<EditsFile> {
        let (edits, faders) = state_of(&self.instance);
        match self.on_disk.clone().filter(|_| !self.is_unsaved()) {
            Some(file) => Ok(file),
            None => edits.amended(&[], &faders).map_err(Error::Invalid),
        }
    }

    /// Removes the edit with this `line`, or resets the fader whose line it is. That can be undone.
    pub fn remove(&self, line: &str) {
        let (edits, has_line) = (self.instance.edits().current(), |edit: &Edit| edit.to_string() == line);
        if let Some(Ok(file)) =
            edits.edits().iter().position(has_line).map(|index| edits.amended(&[index], &[]))
        {
            return self.instance.edit(|history| history.replace(file));
        }
        for (fader, _) in fader_lines::of(&self.instance.params).filter(|(_, line)| has_line(line)) {
            self.instance.edits().record(vec![(fader.as_ptr(), fader.unmodulated_normalized_value())]);
            set_value(fader.as_ptr(), fader.default_normalized_value());
        }
    }

    /// Whether saving would replace a file that could not be read, or that has changed since it was.
    pub fn would_lose_file(&self) -> bool {
        self.edits_path.exists()
            && (self.on_disk.is_none() || read_edits(&self.edits_path).ok() != self.on_disk)
    }

    /// Writes the edits to a `path`, which later saves use too.
    pub fn save(&mut self, path: &Path) -> Result<()> {
        let file = self.edits()?;
        save(path, file.text().as_bytes(), vec![self.path.clone()])?;
        (self.edits_path, self.on_disk, self.saved) = (path.into(), Some(file), state_of(&self.instance));
        Ok(())
    }
}

/// The edits of the notes, and the line of each fader that has been moved.
fn state_of(instance: &Instance) -> (Arc<EditsFile>, Vec<Edit>) {
    (instance.edits().current(), fader_lines::of(&instance.params).map(|(_, line)| line).collect())
}
