//! What the worker does for each job.

use crate::audio::OnProgress;
use crate::dsp::Framing;
use crate::error::Result;
use crate::live::audio::separator::Separation;
use crate::live::shared::feed::FrameBatch;
use crate::live::shared::job::{Job, Reply};
use crate::live::shared::session::Session;
use crate::restore::{Basis, Survivors};

impl Job {
    pub fn perform(self, session: &Session, progress: OnProgress) -> Result<Option<Reply>> {
        Ok(Some(match self {
            Self::Refit { batch, bands, settings, reserved, epoch } => {
                let previous = session.state().model;
                let refit = |batch: FrameBatch| {
                    batch.with_spectrogram(|power| {
                        (session.refit)(previous.as_deref(), power, &bands, &settings, progress)
                    })
                };
                let model = batch.map(refit).transpose()?;
                let mut revision = session.revision();
                if revision.epoch != epoch {
                    return Ok(Some(Reply::Nothing));
                }
                match model {
                    Some(model) => revision.state.set_model(model, reserved),
                    None => revision.state.forget_model(reserved),
                }
                let state = revision.state.clone();
                drop(revision);
                Reply::Separation(Separation::new(&state, &bands, &settings))
            }
            Self::Complete { batch, bins } => Reply::Basis(Box::new(
                batch.with_spectrogram(|levels| Basis::complete(levels, bins, progress))?,
            )),
            Self::Denoise { batch } => {
                Reply::Survivors(Box::new(batch.with_spectrogram(|excess| Survivors::of(excess, progress))?))
            }
            Self::Rebuild { format, settings } => Reply::Chain(session.revision().chain(
                format,
                Framing::live(format.rate, &settings),
                &settings,
            )),
            Self::Free(reply) => {
                drop(reply);
                return Ok(None);
            }
        }))
    }
}
