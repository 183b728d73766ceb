//! The two kinds of output: one file, and a folder of stems. Make either before the work starts,
//! so that a refusal comes at once. Nothing shows until `commit`.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};

use super::manifest::listed_stems;
use super::names::{MANIFEST_NAME, REPORT_NAME, stem_number};
use super::staging::{Overwrite, Staging};
use super::wav::{WavFormat, WavWriter};
use crate::error::{Error, Result};

/// A name with one of these would promise a format that is not written.
const OTHER_AUDIO_EXTENSIONS: [&str; 9] = ["aac", "aif", "aiff", "caf", "flac", "m4a", "mp3", "ogg", "opus"];

/// One file that appears whole or not at all.
pub struct OutputFile {
    staging: Staging,
    name: OsString,
}

impl OutputFile {
    /// Claims `path`, making its folder if need be.
    pub fn new(path: &Path, overwrite: &Overwrite) -> Result<Self> {
        overwrite.check(path)?;
        let ends_as_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        match path.parent().zip(path.file_name()) {
            _ if path == Path::new("-") => {
                Err(Error::file(path, "output goes to a file, not to standard output"))
            }
            Some((folder, name)) if !ends_as_folder => {
                Ok(Self { staging: Staging::new(folder, overwrite)?, name: name.into() })
            }
            _ => Err(Error::file(path, "the output needs a file name")),
        }
    }

    /// Begins it as a WAV file, if that fits on the disk. Finish the writer before the commit.
    pub fn wav(&mut self, format: WavFormat) -> Result<WavWriter> {
        let path = self.staging.destination(&self.name);
        let extension = path.extension().unwrap_or_default();
        if OTHER_AUDIO_EXTENSIONS.iter().any(|other| extension.eq_ignore_ascii_case(other)) {
            return Err(Error::file(path, "the output is a WAV file; end its name with .wav"));
        }
        self.staging.require_space(&path, format.file_bytes())?;
        WavWriter::new(self.staging.create(&self.name)?, &path, format)
    }

    /// Gives it its whole content.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.staging.write(&self.name, bytes)
    }

    /// Puts it in place.
    pub fn commit(self) -> Result<()> {
        self.staging.commit(&[])
    }
}

/// A folder of stems that replaces an earlier run's as a whole, and leaves other files alone.
pub struct StemFolder {
    staging: Staging,
    path: PathBuf,
}

impl StemFolder {
    /// Claims the folder at `path`, making it if need be. The stems' names are not known yet, so
    /// anything there that is named like one must be free to go.
    pub fn new(path: &Path, overwrite: &Overwrite) -> Result<Self> {
        let names = fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.file_name());
        let stems = names.filter(|name| stem_number(name).is_some());
        let mut ours = [MANIFEST_NAME, REPORT_NAME].map(OsString::from).into_iter().chain(stems);
        ours.try_for_each(|name| overwrite.check(&path.join(name)))?;
        Ok(Self { staging: Staging::new(path, overwrite)?, path: path.into() })
    }

    /// Refuses if `bytes` will not fit on the disk. [`WavFormat::file_bytes`] gives a stem's share.
    pub fn require_space(&self, bytes: u64) -> Result<()> {
        self.staging.require_space(&self.path, bytes)
    }

    /// Begins a stem. Finish the writer before the commit.
    pub fn wav(&mut self, name: &str, format: WavFormat) -> Result<WavWriter> {
        WavWriter::new(self.staging.create(OsStr::new(name))?, &self.path.join(name), format)
    }

    /// Adds a whole file.
    pub fn write(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        self.staging.write(OsStr::new(name), bytes)
    }

    /// Puts the files in place, and removes the stems that the old `stems.json` lists.
    pub fn commit(self) -> Result<()> {
        self.staging.commit(&listed_stems(&self.path))
    }
}
