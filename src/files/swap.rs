//! Puts one finished file in the place of another, in a way that can be undone.
//!
//! The path always holds a whole file: the new one is renamed over the old, and a hard link keeps the old one until the
//! job is done.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

/// The most symbolic links that are followed, as on Linux.
const MOST_LINKS: usize = 40;

pub struct Swap {
    target: PathBuf,
    /// The staged file, or `None` if the target is only to be removed.
    new: Option<PathBuf>,
    /// Where the old file is kept.
    old: PathBuf,
    has_kept_old: bool,
    has_placed_new: bool,
    /// If the target is reached through a link, a hidden folder beside it that holds the new and the old file.
    beside: Option<TempDir>,
}

impl Swap {
    /// Prepares the `new` file to replace whatever is at `path`, or whatever a link there leads to. If it `must_sync`,
    /// it gets the old file's permissions and is flushed to the disk.
    pub fn replacing(path: PathBuf, mut new: PathBuf, mut old: PathBuf, must_sync: bool) -> io::Result<Self> {
        let (target, mut beside) = (followed(&path)?, None);
        if target != path {
            // A rename cannot go from one disk to another.
            let folder = beside.insert(hidden_folder(parent(&target))?).path();
            let staged = std::mem::replace(&mut new, folder.join("new"));
            fs::rename(&staged, &new).or_else(|_| fs::copy(&staged, &new).map(drop))?;
            old = folder.join("old");
        }
        if must_sync {
            let file = File::options().write(true).open(&new)?;
            fs::metadata(&target).iter().for_each(|old| take_over(&file, old));
            file.sync_all()?;
        }
        Ok(Self { new: Some(new), beside, ..Self::removing(target, old) })
    }

    pub fn removing(target: PathBuf, old: PathBuf) -> Self {
        Self { target, new: None, old, has_kept_old: false, has_placed_new: false, beside: None }
    }

    /// The folder that the swap changes.
    pub fn folder(&self) -> &Path {
        parent(&self.target)
    }

    pub fn make(&mut self) -> io::Result<()> {
        if fs::symlink_metadata(&self.target).is_ok() {
            // FAT has no hard links, so there the old file is renamed.
            if self.new.is_none() || fs::hard_link(&self.target, &self.old).is_err() {
                fs::rename(&self.target, &self.old)?;
            }
            self.has_kept_old = true;
        }
        if let Some(new) = &self.new {
            fs::rename(new, &self.target)?;
            self.has_placed_new = true;
        }
        Ok(())
    }

    /// Undoes whichever steps of [`Self::make`] were done.
    pub fn undo(&mut self) -> io::Result<()> {
        let undone = match (self.has_kept_old, self.has_placed_new) {
            (true, _) => fs::rename(&self.old, &self.target),
            (false, true) => fs::remove_file(&self.target),
            (false, false) => Ok(()),
        };
        self.beside.iter_mut().for_each(|folder| folder.disable_cleanup(undone.is_err()));
        undone
    }
}

pub fn hidden_folder(parent: &Path) -> io::Result<TempDir> {
    tempfile::Builder::new().prefix(".unbraid-").tempdir_in(parent)
}

/// Flushes the renames in a `folder` to the disk, on the systems that allow it.
pub fn sync_folder(folder: &Path) {
    drop(File::open(folder).and_then(|folder| folder.sync_all()));
}

/// The path that any symbolic links at `path` lead to. It need not exist.
fn followed(path: &Path) -> io::Result<PathBuf> {
    let mut steps = std::iter::successors(Some(path.to_owned()), |path| {
        Some(parent(path).join(fs::read_link(path).ok()?))
    });
    let end = steps.by_ref().take(MOST_LINKS).last();
    end.filter(|_| steps.next().is_none()).ok_or_else(|| io::Error::other("its links go round in a circle"))
}

fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Gives a `file` the owner, the group and the permissions of an `old` one, as far as the user and the disk allow.
fn take_over(file: &File, old: &fs::Metadata) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        drop(fchown(file, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(file, None, Some(old.gid()))));
    }
    drop(file.set_permissions(old.permissions()));
}
