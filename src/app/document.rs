//! One open recording, and the edits file beside it.
//!
//! That file has all that the user has done, so that `unbraid remix --edits` gives what Export does. A fader that has been moved
//! is a line such as `gain pedal=-6dB` there, and is a fader again when the file is read.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use nice_plug::prelude::{FloatParam, Param};

use super::reader::Reader;
use crate::audio::Source;
use crate::edit::{Edit, EditsFile};
use crate::error::{Error, Result};
use crate::files::{STANDARD_INPUT, read_edits};
use crate::plugin::editor::{Remote, save};
use crate::plugin::{EditHistory, Instance, UnbraidParams, set_value};

/// It follows the whole of the recording's name, since `take.wav` and `take.flac` may differ.
const EDITS_ENDING: &str = "edits.txt";

pub struct Document {
    pub path: PathBuf,
    pub reader: Reader,
    pub instance: Arc<Instance>,
    pub remote: Arc<Remote>,
    pub edits_path: PathBuf,
    /// What that file had when it was last read or written, if it was; and the editor's state then.
    on_disk: Option<EditsFile>,
    saved: (Arc<EditsFile>, Vec<Edit>),
}

impl Document {
    /// Starts its analysis. If the edits beside it cannot be read, it is opened without them, and the error is returned too.
    pub fn open(path: &Path, reader: Reader) -> (Self, Option<Error>) {
        let path = if path == Path::new(STANDARD_INPUT) { Path::new("stdin") } else { path };
        let (instance, edits_path) =
            (Arc::new(Instance::new(false)), path.with_added_extension(EDITS_ENDING));
        let (on_disk, error) = match edits_path.exists().then(|| read_edits(&edits_path)).transpose() {
            Ok(file) => (file, None),
            Err(error) => (None, Some(error)),
        };
        let edits = on_disk.as_ref().map(|file| without_faders(file, &instance.params)).unwrap_or_default();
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

    /// Takes out an edit by its `line`, or puts back the fader whose line that is. It can be undone.
    pub fn remove(&self, line: &str) {
        let (edits, is_it) = (self.instance.edits().current(), |edit: &Edit| edit.to_string() == line);
        if let Some(Ok(file)) = edits.edits().iter().position(is_it).map(|index| edits.amended(&[index], &[]))
        {
            return self.instance.edit(|history| history.replace(file));
        }
        for (_, fader) in faders(&self.instance.params)
            .into_iter()
            .filter(|(name, fader)| line_of(name, fader.value()).as_ref().is_some_and(is_it))
        {
            self.instance.edits().record(vec![(fader.as_ptr(), fader.unmodulated_normalized_value())]);
            set_value(fader.as_ptr(), fader.default_normalized_value());
        }
    }

    /// Whether saving would replace something that was not read from there, or has been changed since.
    pub fn would_lose_file(&self) -> bool {
        self.edits_path.exists()
            && (self.on_disk.is_none() || read_edits(&self.edits_path).ok() != self.on_disk)
    }

    /// Writes the edits to a `path`, which is where they go from then on.
    pub fn save(&mut self, path: &Path) -> Result<()> {
        let file = self.edits()?;
        save(path, file.text().as_bytes(), vec![self.path.clone()])?;
        (self.edits_path, self.on_disk, self.saved) = (path.into(), Some(file), state_of(&self.instance));
        Ok(())
    }
}

/// The edits of the notes, and the line of each fader that has been moved.
fn state_of(instance: &Instance) -> (Arc<EditsFile>, Vec<Edit>) {
    let moved = faders(&instance.params).into_iter().filter(|(_, fader)| fader.value() != 0.0);
    (instance.edits().current(), moved.filter_map(|(name, fader)| line_of(name, fader.value())).collect())
}

/// Each with the name that an edit has for it.
fn faders(params: &UnbraidParams) -> [(&str, &FloatParam); 7] {
    let UnbraidParams { notes, soloist, attacks, pedal, drums, noise, rest, .. } = params;
    [
        ("notes", notes),
        ("soloist", soloist),
        ("attacks", attacks),
        ("pedal", pedal),
        ("drums", drums),
        ("noise", noise),
        ("rest", rest),
    ]
}

/// A fader has steps of a tenth of a dB.
fn line_of(name: &str, db: f32) -> Option<Edit> {
    Edit::gain(name, (10.0 * db).round() / 10.0).ok()
}

/// Sets each fader that a line of the `file` would be saved for, and returns the file without those lines.
fn without_faders(file: &EditsFile, params: &UnbraidParams) -> EditsFile {
    let take_line = |(name, fader): (&str, &FloatParam)| {
        let (index, db) = file.edits().iter().enumerate().find_map(|(index, edit)| {
            let db = edit.amount.db().filter(|&db| db != 0.0)?;
            (line_of(name, db)?.to_string() == edit.to_string()).then_some((index, db))
        })?;
        set_value(fader.as_ptr(), fader.preview_normalized(db));
        Some(index)
    };
    let taken = Vec::from_iter(faders(params).into_iter().filter_map(take_line));
    // Taking lines out leaves none that cannot be read.
    file.amended(&taken, &[]).unwrap_or_else(|_| file.clone())
}
