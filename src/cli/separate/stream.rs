//! `separate --stream`: the live engine's stems, written to files.

use super::job::FolderJob;
use crate::audio::{Sink, Source};
use crate::edit::{Grouping, Performance};
use crate::error::Result;
use crate::label::Label;
use crate::live::Bounce;
use crate::model::Model;
use crate::render::{StemMeter, Summary};

/// The share of the time that the first pass takes, which finds out what stems there will be.
const SURVEY_SHARE: f32 = 0.4;

pub fn write_stems(
    job: &mut FolderJob,
    source: &mut dyn Source,
    start: Option<&Model>,
    grouping: &Grouping,
) -> Result<(Option<Model>, Summary)> {
    let bounce = Bounce { settings: job.settings, start };
    job.folder.require_space(job.format.least_bytes())?;
    let (mut labels, model) = bounce.survey(source, &job.console.part("Analysing", 0.0..SURVEY_SHARE))?;
    labels.retain(|&label| label != Label::Soloist || *grouping == Grouping::Sources);
    let buses = grouping.buses(&labels, &Performance::default());
    let outputs = Vec::from_iter(buses[..buses.len() - 1].iter().map(|bus| &bus.labels[..]));
    let mut writers = job.begin_stems(&buses)?;
    let mut meter = StemMeter::new(source.spec(), job.settings, &buses);
    bounce.separate(source, &outputs, &job.console.part("Separating", SURVEY_SHARE..1.0), &mut |stems| {
        meter.add(stems);
        writers.iter_mut().zip(stems).try_for_each(|(writer, stem)| writer.write(stem))
    })?;
    writers.into_iter().try_for_each(|writer| job.console.finish(writer))?;
    let summary = meter.summary(model.as_ref());
    Ok((model, summary))
}
