//! What the audio thread asks of the worker, and what comes of it.

use std::sync::Arc;

use super::chain::Chain;
use super::cues::Cues;
use super::feed::Claim;
use super::format::Format;
use super::separator::Separation;
use super::session::Session;
use super::slots::SLOTS;
use crate::audio::OnProgress;
use crate::dsp::{Bands, Framing};
use crate::error::Result;
use crate::restore::{Basis, Survivors};
use crate::settings::Settings;

pub enum Job {
    /// Changes the model of the session's `epoch`: learns from a batch, or with none forgets it.
    Refit { batch: Option<Claim>, bands: Arc<Bands>, settings: Settings, reserved: [bool; SLOTS], epoch: u64 },
    /// Finds what the lowest `bins` of Repair's frames are made of.
    Complete { batch: Claim, bins: usize },
    /// Finds what stands above the noise in Denoise's frames.
    Denoise { batch: Claim },
    /// Builds a chain for a new window.
    Rebuild { format: Format, settings: Settings },
    /// The only job that has no reply.
    Free(Reply),
}

/// Something that the worker builds for the audio thread, and takes back to free.
pub enum Reply {
    Separation(Box<Separation>),
    Basis(Box<Basis>),
    Survivors(Box<Survivors>),
    Chain(Box<Chain>),
    /// Only ever freed: the timeline hands these over.
    Cues(#[expect(dead_code, reason = "it is carried to be dropped")] Arc<Cues>),
    /// The job was overtaken by a restored model.
    Nothing,
    Failure,
}

impl Job {
    pub fn perform(self, session: &Session, progress: OnProgress) -> Result<Option<Reply>> {
        Ok(Some(match self {
            Self::Refit { batch, bands, settings, reserved, epoch } => {
                let previous = session.state().model;
                let refit = |batch: Claim| {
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
