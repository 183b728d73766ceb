//! Exports audio and stems, through the same jobs and the same staged writing as the command line.

use std::path::Path;

use super::document::Document;
use super::reader::Reader;
use crate::audio::OnProgress;
use crate::edit::{Edit, EditsFile, Grouping};
use crate::error::{Error, Result, printable};
use crate::files::{self, AudioFile, FileType, OutputFile, Overwrite, StemFolder};
use crate::recording::Recording;
use crate::restore::NoiseProfile;
use crate::settings::{Attacks, Mode, Settings};

/// The progress of an export of stems when the edits have been rendered, and when the result has been
/// analysed.
const STEMS_SHARES: [f32; 2] = [0.35, 0.7];

/// A snapshot of a document, for a background job to write.
pub struct Export {
    reader: Reader,
    edits: EditsFile,
    settings: Settings,
    noise: Option<NoiseProfile>,
    /// It allows replacing, since the file chooser has already asked the user.
    overwrite: Overwrite,
}

impl Export {
    pub fn of(document: &Document) -> Result<Self> {
        let (edits, Settings { mode, denoise_db, removed_only, clicks, .. }) =
            (document.edits()?, document.instance.params.settings());
        let settings = match mode {
            Mode::Denoise => Settings { mode, denoise_db, removed_only, ..Settings::default() },
            Mode::Repair => Settings { mode, clicks, ..Settings::default() },
            _ if edits.edits().iter().any(Edit::names_attacks) => {
                Settings { attacks: Attacks::Apart, ..Settings::default() }
            }
            _ => Settings::default(),
        };
        Ok(Self {
            reader: document.reader.clone(),
            edits,
            settings,
            noise: document.instance.session.state().noise,
            overwrite: Overwrite { force: true, inputs: document.inputs() },
        })
    }

    /// Writes what `unbraid remix --edits` would, or in their modes `denoise` or `repair`. Returns what to tell the user.
    pub fn audio(&self, path: &Path, progress: OnProgress) -> Result<String> {
        let mut file = OutputFile::new(path, &self.overwrite)?;
        let mut writer = file.audio(&self.reader.output_format(FileType::of(path).unwrap_or_default()))?;
        let mut recording =
            Recording::new(self.reader.clone())?.with_settings(self.settings)?.with_progress(progress);
        let changes = match self.settings.mode {
            Mode::Denoise => recording.denoise(self.noise.as_ref(), &mut writer).map(|_| String::new()),
            Mode::Repair => recording.repair(&[], &mut writer).map(|_| String::new()),
            Mode::Separate => {
                recording.remix(self.edits.edits(), &mut writer).map(|changes| format!(": {changes}"))
            }
        }?;
        let warning = writer.finish()?.map(|warning| format!("\n\nWarning: {warning}.")).unwrap_or_default();
        file.commit()?;
        Ok(format!("Wrote {}{changes}.{warning}", printable(path)))
    }

    /// Writes the stems that `unbraid separate` finds in the edited audio, so they sum to that.
    pub fn stems(&self, path: &Path, grouping: &Grouping, progress: OnProgress) -> Result<String> {
        let part = |start: f32, end: f32| move |done: f32| progress(start + (end - start) * done);
        let mut folder = StemFolder::new(path, &self.overwrite)?;
        let aside = tempfile::tempdir().map_err(|cause| Error::file(std::env::temp_dir(), cause))?;
        let edited = match self.edits.edits() {
            [] => self.reader.clone(),
            _ => {
                let path = aside.path().join("edited.wav");
                self.audio(&path, &part(0.0, STEMS_SHARES[0]))?;
                Reader::new(AudioFile::open(&path, &|_| Ok(()))?)
            }
        };
        let (format, settings) = (edited.output_format(FileType::Wav).of_stem(), Settings::default());
        let recording = Recording::new(edited)?
            .with_settings(Settings { wants_soloist: *grouping == Grouping::Sources, ..settings })?;
        let mut recording = recording.with_progress(part(STEMS_SHARES[0], STEMS_SHARES[1]));
        let analysis = recording.analyse()?;
        let buses = analysis.buses(grouping);
        let (names, mut writers) = folder.stems(&buses, &format)?;
        let mut recording = recording.with_progress(part(STEMS_SHARES[1], 1.0));
        let summary = recording.render_and_summarise(&analysis, &buses, &mut writers)?;
        writers.into_iter().try_for_each(|writer| writer.finish().map(drop))?;
        folder.write(files::MANIFEST_NAME, files::stems_json(&summary, &names, None).as_bytes())?;
        folder.commit()?;
        Ok(format!("Wrote {} stems in {}.", names.len(), printable(path)))
    }
}
