//! `separate --stream`: files for stems that appear while the live engine runs.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::Job;
use crate::audio::{Sink, Source};
use crate::cli::console::complain;
use crate::error::Result;
use crate::files::{self, WavWriter};
use crate::label::Label;
use crate::live;
use crate::model::{LIVE_STEMS, Model};
use crate::offline::{StemMeter, Summary};

/// Samples of silence that are written at a time.
const SILENCE_BLOCK: usize = 4096;

/// Each stem is written under its label, and numbered at the end, when their order is known.
pub fn write_stems(
    job: &mut Job,
    source: &mut dyn Source,
    start: Option<Model>,
) -> Result<(Option<Model>, Summary)> {
    job.require_space_for(LIVE_STEMS + 1)?;
    if start.as_ref().is_some_and(|model| model.labels().len() > LIVE_STEMS) {
        complain("warning", format_args!("the live engine takes only {LIVE_STEMS} of the model's stems"));
    }
    let (spec, settings, progress) = (source.spec(), job.settings, job.console.stage("Separating"));
    let (mut writers, mut meter) = (BTreeMap::<Label, WavWriter>::new(), StemMeter::new(spec, settings));
    let mut write = |label: Label, first_sample: usize, block: &[f32]| {
        meter.add(label, first_sample, block);
        match writers.entry(label) {
            Entry::Occupied(writer) => writer.into_mut().write(block),
            Entry::Vacant(place) => {
                let writer = place.insert(job.folder.wav(&label.to_string(), job.format)?);
                let silence = vec![0.0; SILENCE_BLOCK * spec.channels];
                for written in (0..first_sample).step_by(SILENCE_BLOCK) {
                    writer.write(&silence[..SILENCE_BLOCK.min(first_sample - written) * spec.channels])?;
                }
                writer.write(block)
            }
        }
    };
    write(Label::Residual, 0, &[])?;
    let model = live::separate_stream(source, settings, start, &progress, &mut write)?;
    drop(progress);

    let names = files::stem_file_names(&writers.keys().copied().collect::<Vec<_>>());
    for ((label, writer), name) in writers.into_iter().zip(&names) {
        job.console.finish(writer, &job.path.join(name))?;
        job.folder.rename(&label.to_string(), name)?;
    }
    let summary = meter.summary(model.as_ref());
    Ok((model, summary))
}
