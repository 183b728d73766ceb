//! The two kinds of output: one file, and a folder of stems. Create either before the work starts, so that a refusal
//! comes at once. Nothing appears at the destination until `commit`.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};

use super::format::{FileType, OutputFormat};
use super::manifest::listed_files;
use super::names::{MANIFEST_NAME, MIDI_NAME, REPORT_NAME, is_audio_name, is_stem_name, stem_file_names};
use super::staging::{Overwrite, Staging};
use super::writer::AudioWriter;
use crate::edit::Bus;
use crate::error::{Error, Result};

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

    /// Starts writing the file as audio, if that fits on the disk. Finish the writer before the commit.
    pub fn audio(&mut self, format: &OutputFormat) -> Result<AudioWriter> {
        let path = self.staging.destination(&self.name);
        // A name with no audio extension implies no format, and Broadcast WAV and RF64 are WAV.
        let is_broadcast = path
            .extension()
            .is_some_and(|end| ["bwf", "rf64", "wave"].iter().any(|known| end.eq_ignore_ascii_case(known)));
        if is_audio_name(&path) && !is_broadcast && FileType::of(&path) != Some(format.file_type) {
            let cause = match FileType::of(&path) {
                Some(_) => "its name and --format disagree",
                None => "the output is WAV or FLAC; end its name with .wav or .flac",
            };
            return Err(Error::file(path, cause));
        }
        self.staging.require_space(&path, format.least_bytes())?;
        self.staging.audio(&self.name, format).map(AudioWriter::watching_peak)
    }

    /// Writes the file's whole content.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.staging.write(&self.name, bytes)
    }

    /// Moves the file to its destination.
    pub fn commit(self) -> Result<()> {
        self.staging.commit(&[])
    }
}

/// A folder of stems that replaces an earlier run's as a whole, and leaves other files alone.
pub struct StemFolder {
    staging: Staging,
    path: PathBuf,
    replaces_stems: bool,
}

impl StemFolder {
    /// Claims a folder for the files with these `names`. Any stems in it stay.
    pub fn of_files<'a>(
        path: &Path,
        mut names: impl Iterator<Item = &'a str>,
        overwrite: &Overwrite,
    ) -> Result<Self> {
        names.try_for_each(|name| overwrite.check(&path.join(name)))?;
        Ok(Self { staging: Staging::new(path, overwrite)?, path: path.into(), replaces_stems: false })
    }

    /// Claims the folder at `path`, making it if need be. The stems' names are not known yet, so every file there that
    /// is named like a stem must be replaceable.
    pub fn new(path: &Path, overwrite: &Overwrite) -> Result<Self> {
        let names = fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.file_name());
        let stems = names.filter(|name| is_stem_name(name));
        let mut ours = [MANIFEST_NAME, REPORT_NAME].map(OsString::from).into_iter().chain(stems);
        ours.try_for_each(|name| overwrite.check(&path.join(name)))?;
        Ok(Self { staging: Staging::new(path, overwrite)?, path: path.into(), replaces_stems: true })
    }

    /// Refuses now if the file called `name` could not be written later.
    pub fn claim(&self, name: &str) -> Result<()> {
        self.staging.overwrite.check(&self.path.join(name))
    }

    /// Refuses if `bytes` will not fit on the disk.
    pub fn require_space(&self, bytes: u64) -> Result<()> {
        self.staging.require_space(&self.path, bytes)
    }

    /// Begins a stem. Finish the writer before the commit.
    pub fn audio(&mut self, name: &str, format: &OutputFormat) -> Result<AudioWriter> {
        self.staging.audio(OsStr::new(name), format)
    }

    /// Begins a stem for each of some `buses`, if they fit on the disk, and returns their names too.
    pub fn stems(&mut self, buses: &[Bus], format: &OutputFormat) -> Result<(Vec<String>, Vec<AudioWriter>)> {
        self.require_space(buses.len() as u64 * format.least_bytes())?;
        let names = stem_file_names(buses.iter(), format.file_type);
        let writers = names.iter().map(|name| self.audio(name, format)).collect::<Result<_>>()?;
        Ok((names, writers))
    }

    /// Adds a whole file.
    pub fn write(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        self.staging.write(OsStr::new(name), bytes)
    }

    /// Moves the files into place, and removes the files of an earlier run that the old `stems.json` lists. A
    /// `notes.mid` that is an input of this run is kept.
    pub fn commit(self) -> Result<()> {
        let mut stale = if self.replaces_stems { listed_files(&self.path) } else { Vec::new() };
        stale.retain(|name| name != MIDI_NAME || !self.staging.overwrite.is_input(&self.path.join(name)));
        self.staging.commit(&stale)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn forced(inputs: &[&Path]) -> Overwrite {
        Overwrite { force: true, inputs: inputs.iter().map(PathBuf::from).collect() }
    }

    /// Each entry as `name=content`.
    fn contents(folder: &Path) -> Vec<String> {
        let describe = |entry: fs::DirEntry| {
            format!(
                "{}={}",
                entry.file_name().display(),
                fs::read_to_string(entry.path()).unwrap_or_default()
            )
        };
        let mut entries: Vec<_> = fs::read_dir(folder).unwrap().flatten().map(describe).collect();
        entries.sort();
        entries
    }

    #[test]
    fn an_abandoned_output_leaves_not_even_its_folders() {
        let root = tempfile::tempdir().unwrap();
        let mut folder = StemFolder::new(&root.path().join("a/b"), &Overwrite::default()).unwrap();
        folder.write("01-C4.wav", b"half").unwrap();
        drop(folder);
        assert!(contents(root.path()).is_empty());
    }

    #[test]
    fn force_removes_listed_stems_and_nothing_else_that_the_list_names() {
        let root = tempfile::tempdir().unwrap();
        let path = root.path().join("out");
        fs::create_dir(&path).unwrap();
        let listed = ["01-C4.wav", "02-D4.wav", "mine.wav", "../03-E4.wav"];
        listed.iter().chain(&["09-G4.wav"]).for_each(|name| fs::write(path.join(name), "old").unwrap());
        let stems = listed.map(|file| serde_json::json!({ "file": file }));
        fs::write(path.join(MANIFEST_NAME), serde_json::json!({ "stems": stems }).to_string()).unwrap();
        assert!(StemFolder::new(&path, &Overwrite::default()).is_err());

        let mut folder = StemFolder::new(&path, &forced(&[])).unwrap();
        ["01-C4.wav", MANIFEST_NAME].iter().for_each(|name| folder.write(name, b"new").unwrap());
        folder.commit().unwrap();
        assert_eq!(contents(&path), ["01-C4.wav=new", "09-G4.wav=old", "mine.wav=old", "stems.json=new"]);
        assert_eq!(contents(root.path()), ["03-E4.wav=old", "out="]);
    }

    #[test]
    fn a_commit_that_fails_midway_puts_the_old_files_back() {
        let root = tempfile::tempdir().unwrap();
        fs::write(root.path().join("01-C4.wav"), "old").unwrap();
        let mut folder = StemFolder::new(root.path(), &forced(&[])).unwrap();
        ["01-C4.wav", "02-D4.wav"].iter().for_each(|name| folder.write(name, b"new").unwrap());
        let hidden =
            fs::read_dir(root.path()).unwrap().flatten().find(|entry| entry.path().is_dir()).unwrap();
        fs::remove_file(hidden.path().join("new/02-D4.wav")).unwrap();
        assert!(folder.commit().is_err());
        assert_eq!(contents(root.path()), ["01-C4.wav=old"]);
    }

    #[test]
    fn a_file_that_appears_during_the_work_is_kept() {
        let root = tempfile::tempdir().unwrap();
        let path = root.path().join("out.wav");
        let mut file = OutputFile::new(&path, &Overwrite::default()).unwrap();
        file.write(b"ours").unwrap();
        fs::write(&path, "theirs").unwrap();
        assert!(file.commit().is_err());
        assert_eq!(contents(root.path()), ["out.wav=theirs"]);
    }

    #[cfg(unix)]
    #[test]
    fn force_replaces_no_input_under_any_name_and_no_special_file() {
        let root = tempfile::tempdir().unwrap();
        let [input, hard, soft, socket] =
            ["01-C4.wav", "hard", "soft", "socket"].map(|name| root.path().join(name));
        fs::write(&input, "take").unwrap();
        fs::hard_link(&input, &hard).unwrap();
        std::os::unix::fs::symlink(&input, &soft).unwrap();
        std::os::unix::net::UnixListener::bind(&socket).unwrap();
        for output in [&input, &hard, &soft, &socket] {
            assert!(OutputFile::new(output, &forced(&[&soft])).is_err(), "{}", output.display());
        }
        assert!(StemFolder::new(root.path(), &forced(&[&input])).is_err());
    }

    #[cfg(unix)]
    #[test]
    fn force_keeps_the_permissions_and_replaces_what_a_link_leads_to() {
        use std::os::unix::fs::{PermissionsExt, symlink};
        let root = tempfile::tempdir().unwrap();
        let [archive, target, link, dangling, circle] =
            ["archive", "archive/take.wav", "link", "dangling", "circle"].map(|name| root.path().join(name));
        fs::create_dir(&archive).unwrap();
        fs::write(&target, "old").unwrap();
        fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
        for (goal, link) in
            [("archive/take.wav", &link), ("archive/fresh.wav", &dangling), ("circle", &circle)]
        {
            symlink(goal, link).unwrap();
        }
        for (path, text) in [(&target, "first"), (&link, "second"), (&dangling, "third"), (&circle, "fourth")]
        {
            let mut file = OutputFile::new(path, &forced(&[])).unwrap();
            file.write(text.as_bytes()).unwrap();
            assert_eq!(file.commit().is_ok(), path != &circle);
            assert_eq!(fs::metadata(&target).unwrap().permissions().mode() & 0o777, 0o640);
        }
        assert_eq!(contents(&archive), ["fresh.wav=third", "take.wav=second"]);
        assert!(link.is_symlink() && dangling.is_symlink() && contents(root.path()).len() == 4);
    }

    #[test]
    fn output_that_will_not_fit_is_refused_before_it_is_written() {
        let root = tempfile::tempdir().unwrap();
        let folder = StemFolder::new(root.path(), &Overwrite::default()).unwrap();
        assert!(folder.require_space(1).is_ok());
        assert!(folder.require_space(u64::MAX).unwrap_err().to_string().contains("not enough space"));
    }
}
