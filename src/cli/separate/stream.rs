//! `separate --stream`: the live engine's stems, written to files.

use super::Job;
use crate::audio::{Sink, Source};
use crate::error::Result;
use crate::files;
use crate::label::Label;
use crate::live::Bounce;
use crate::model::Model;
use crate::offline::{StemMeter, Summary};

pub fn write_stems(
    job: &mut Job,
    source: &mut dyn Source,
    start: Option<Model>,
) -> Result<(Option<Model>, Summary)> {
    let bounce = Bounce { settings: job.settings, start: start.as_ref() };
    job.require_space_for(1)?;
    let (routed, model) = bounce.survey(source, &job.console.stage("Listening"))?;
    let labels = [&routed[..], &[Label::Residual]].concat();
    let names = files::stem_file_names(&labels);
    job.require_space_for(names.len())?;
    let mut writers =
        names.iter().map(|name| job.folder.wav(name, job.format)).collect::<Result<Vec<_>>>()?;
    let mut meter = StemMeter::new(source.spec(), job.settings, &labels);
    bounce.separate(source, &routed, &job.console.stage("Separating"), &mut |stems| {
        meter.add(stems);
        writers.iter_mut().zip(stems).try_for_each(|(writer, stem)| writer.write(stem))
    })?;
    for (writer, name) in writers.into_iter().zip(&names) {
        job.console.finish(writer, &job.path.join(name))?;
    }
    let summary = meter.summary(model.as_ref());
    Ok((model, summary))
}
