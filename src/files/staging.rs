//! Puts a set of files into a folder all together or not at all.
//!
//! Files are written in a hidden folder beside their destination, and so on the same disk, then
//! renamed into place. Dropping the [`Staging`] removes every trace of an unfinished job.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use indicatif::DecimalBytes;
use same_file::Handle;
use tempfile::TempDir;

use super::format::OutputFormat;
use super::names::STANDARD_INPUT;
use super::swap::{Swap, hidden_folder, sync_folder};
use super::writer::AudioWriter;
use crate::error::{Error, Result};

const NEW: &str = "new";
const OLD: &str = "old";

/// What an output may replace.
#[derive(Clone, Debug, Default)]
pub struct Overwrite {
    /// Whether existing files may be replaced.
    pub force: bool,
    /// The job's inputs, which are never replaced, under any name or link.
    pub inputs: Vec<PathBuf>,
}

impl Overwrite {
    /// Refuses a `path` that is taken by something that must stay.
    pub(super) fn check(&self, path: &Path) -> Result<()> {
        let cause = if fs::symlink_metadata(path).is_err() {
            return Ok(());
        } else if self.is_input(path) {
            "it is an input, which is never overwritten; choose another output"
        } else if path.is_dir() {
            "it is a folder, not a file"
        } else if path.exists() && !path.is_file() {
            "it is not a regular file"
        } else if self.force {
            return Ok(());
        } else {
            "it already exists; use --force to replace it"
        };
        Err(Error::file(path, cause))
    }

    pub(super) fn is_input(&self, path: &Path) -> bool {
        // Opening a named pipe would wait for its writer.
        let open = |path: &Path| Handle::from_path(Some(path).filter(|path| path.is_file())?).ok();
        let open_input = |input: &Path| {
            if input == Path::new(STANDARD_INPUT) { Handle::stdin().ok() } else { open(input) }
        };
        open(path)
            .is_some_and(|output| self.inputs.iter().any(|input| open_input(input).as_ref() == Some(&output)))
    }
}

/// Files on their way into a folder.
pub(super) struct Staging {
    /// The hidden folder. It is declared before `_made`, so that it is removed before those folders are.
    hidden: TempDir,
    _made: MadeFolders,
    folder: PathBuf,
    pub overwrite: Overwrite,
    names: Vec<OsString>,
}

impl Staging {
    /// Makes `folder` if need be, and proves that it can be written. The empty path is the current folder.
    pub fn new(folder: &Path, overwrite: &Overwrite) -> Result<Self> {
        let here = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
        if here.exists() && !here.is_dir() {
            return Err(Error::file(here, "it is a file, not a folder"));
        }
        let missing = folder.ancestors().take_while(|folder| fs::symlink_metadata(folder).is_err());
        let made = MadeFolders(missing.map(Path::to_owned).collect());
        let begin = || -> io::Result<TempDir> {
            fs::create_dir_all(here)?;
            let hidden = hidden_folder(here)?;
            [NEW, OLD].iter().try_for_each(|name| fs::create_dir(hidden.path().join(name)))?;
            Ok(hidden)
        };
        let hidden =
            begin().map_err(|cause| Error::file(here, format!("cannot write there: {}", cause.kind())))?;
        Ok(Self {
            hidden,
            _made: made,
            folder: folder.into(),
            overwrite: overwrite.clone(),
            names: Vec::new(),
        })
    }

    /// Where the file called `name` will end up.
    pub fn destination(&self, name: &OsStr) -> PathBuf {
        self.folder.join(name)
    }

    /// Fails, naming `output`, if `bytes` will not fit on the disk. A disk that reports no size is assumed to have
    /// room.
    pub fn require_space(&self, output: &Path, bytes: u64) -> Result<()> {
        match fs4::statvfs(self.hidden.path()) {
            Ok(disk) if disk.total_space() > 0 && disk.available_space() < bytes => {
                let (needed, free) = (DecimalBytes(bytes), DecimalBytes(disk.available_space()));
                Err(Error::file(output, format!("not enough space: it needs {needed}, and {free} is free")))
            }
            _ => Ok(()),
        }
    }

    /// Begins the audio file called `name`.
    pub fn audio(&mut self, name: &OsStr, format: &OutputFormat) -> Result<AudioWriter> {
        format.fault().map_or(Ok(()), |cause| Err(Error::file(self.destination(name), cause)))?;
        // The seed is repeatable, and differs for each stem so that their dither is uncorrelated.
        let dither_seed = self.names.len() as u64;
        AudioWriter::new(self.create(name)?, &self.destination(name), format, dither_seed)
    }

    fn create(&mut self, name: &OsStr) -> Result<File> {
        let destination = self.destination(name);
        self.overwrite.check(&destination)?;
        let file =
            File::create_new(self.aside(NEW, name)).map_err(|cause| Error::file(destination, cause))?;
        self.names.push(name.into());
        Ok(file)
    }

    /// Writes the whole file called `name`.
    pub fn write(&mut self, name: &OsStr, bytes: &[u8]) -> Result<()> {
        self.create(name)?.write_all(bytes).map_err(|cause| Error::file(self.destination(name), cause))
    }

    /// Puts the files in place, and deletes those called `stale`. If a step fails, all are undone.
    pub fn commit(mut self, stale: &[OsString]) -> Result<()> {
        let exists = |name: &&OsString| fs::symlink_metadata(self.destination(name)).is_ok();
        let stale =
            BTreeSet::from_iter(stale.iter().filter(|name| !self.names.contains(name)).filter(exists));
        // Check again, since a file may have appeared during the job.
        self.names
            .iter()
            .chain(stale.iter().copied())
            .try_for_each(|name| self.overwrite.check(&self.destination(name)))?;
        // Syncing is slow, and is needed only where an old file could be lost.
        let must_sync = !stale.is_empty() || self.names.iter().any(|name| exists(&name));
        let replacement = |name: &OsString| {
            Swap::replacing(self.destination(name), self.aside(NEW, name), self.aside(OLD, name), must_sync)
                .map_err(|cause| Error::file(self.destination(name), cause))
        };
        let mut swaps: Vec<Swap> = self.names.iter().map(replacement).collect::<Result<_>>()?;
        swaps.extend(stale.iter().map(|name| Swap::removing(self.destination(name), self.aside(OLD, name))));
        let names = self.names.iter().chain(stale);
        if let Some((cause, name)) =
            swaps.iter_mut().zip(names).find_map(|(swap, name)| Some((swap.make().err()?, name)))
        {
            let error = Error::file(self.destination(name), cause);
            // An old file that cannot be put back must not be deleted with the hidden folder.
            self.hidden.disable_cleanup(
                swaps.iter_mut().rev().map(Swap::undo).filter(io::Result::is_err).count() > 0,
            );
            return Err(error);
        }
        if must_sync {
            BTreeSet::from_iter(swaps.iter().map(Swap::folder)).into_iter().for_each(sync_folder);
        }
        Ok(())
    }

    fn aside(&self, side: &str, name: &OsStr) -> PathBuf {
        self.hidden.path().join(side).join(name)
    }
}

/// Folders made for a job, deepest first. Those that are still empty at its end are removed.
struct MadeFolders(Vec<PathBuf>);

impl Drop for MadeFolders {
    fn drop(&mut self) {
        for folder in &self.0 {
            // Fails, as it should, on a folder that has been filled.
            let _ = fs::remove_dir(folder);
        }
    }
}
