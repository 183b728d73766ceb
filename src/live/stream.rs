//! The library's interface for audio that arrives in blocks. The plugin and `--stream` use it too.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::audio::engine::Engine;
use super::audio::midi::KeyEvent;
use super::audio::pace::Pace;
use super::shared::controls::Controls;
use super::shared::format::Format;
use super::shared::session::Session;
use super::shared::slots::{RESIDUAL, SLOTS, Slots};
use super::shared::state::EngineState;
use crate::audio::Spec;
use crate::dsp::pitch::key_index;
use crate::error::{Error, Result};
use crate::label::Label;
use crate::model::Model;
use crate::restore::NoiseProfile;
use crate::settings::Settings;

const LEARNT_FORMAT: u32 = 1;

/// What [`Stream::save`] writes. `model` holds the text of a model file.
#[derive(Serialize, Deserialize)]
struct Learnt {
    unbraid_stream: u32,
    model: Option<String>,
    noise: Option<NoiseProfile>,
}

/// Separates, denoises or repairs audio as it arrives, as its settings' [`mode`](Settings::mode) says.
///
/// It starts from built-in templates, and its worker thread fits them to the sound as it goes. While the
/// worker is on time, the output does not depend on the size of the blocks.
///
/// Create, save, load and drop it off the audio thread. No other method allocates, frees, locks or panics,
/// except that refusing settings allocates the error.
///
/// ```
/// use unbraid::{Label, Settings, Stream};
///
/// // Stereo, with the pedal's noise on an output of its own.
/// let mut stream = Stream::new(48_000, 2, &[&[Label::Pedal]], Settings::default())?;
/// let (mut main, mut pedal) = ([[0.0; 256]; 2], [[0.0; 256]; 2]);
/// let mut is_down = [false; 128];
/// stream.process(&mut main, &mut pedal, |event| is_down[usize::from(event.key)] = event.velocity > 0.0)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Stream {
    pub(crate) engine: Engine,
    pub(crate) controls: Controls,
    format: Format,
}

/// The buffers given to [`Stream::process`] have the wrong shape. Nothing was done to them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BufferError {
    /// There are too many buffers or too few.
    #[error("expected {expected} buffers, but got {got}")]
    Count {
        /// The number of channels, multiplied for the extra outputs by the number of those.
        expected: usize,
        /// The number that was given.
        got: usize,
    },
    /// A buffer is not as long as the first.
    #[error("expected buffers of {expected} samples, but got one of {got}")]
    Length {
        /// The length of the first channel.
        expected: usize,
        /// The length of the buffer at fault.
        got: usize,
    },
}

impl Stream {
    /// Creates a stream for audio with this sample `rate` and number of `channels`.
    ///
    /// Each of the `extra_outputs` takes the stems that it lists, and the main output keeps the rest, so together they sum
    /// to the input. They may list any of the keys from A0 to C8, and up to 16 other stems, but none twice.
    pub fn new(rate: u32, channels: usize, extra_outputs: &[&[Label]], settings: Settings) -> Result<Self> {
        Self::from_state(EngineState::default(), rate, channels, extra_outputs, settings)
    }

    /// Like [`Self::new`], but starts from the model or noise profile in `state`.
    pub(crate) fn from_state(
        state: EngineState,
        rate: u32,
        channels: usize,
        extra_outputs: &[&[Label]],
        settings: Settings,
    ) -> Result<Self> {
        let spec = Spec { rate, channels, length: 0 };
        spec.check().map_err(|cause| Error::Invalid(format!("the stream is refused: {cause}")))?;
        settings.check().map_err(|cause| Error::Invalid(cause.to_string()))?;
        let (controls, slots) = routing(extra_outputs, settings).map_err(Error::Invalid)?;
        let (session, format) =
            (Arc::new(Session::default()), Format { rate, channels, extra_outputs: extra_outputs.len() });
        session.restore(EngineState { slots, ..state }, &controls.settings);
        Self::of_session(session, format, controls, Pace::RealTime)
    }

    /// Creates a stream for a plugin or the app, whose `session` outlives the stream and is shared with the
    /// editor.
    pub(crate) fn of_session(
        session: Arc<Session>,
        format: Format,
        controls: Controls,
        pace: Pace,
    ) -> Result<Self> {
        Ok(Self { engine: Engine::new(session, format, &controls.settings, pace)?, controls, format })
    }

    /// The delay of every output, in samples.
    pub fn latency(&self) -> usize {
        self.engine.latency()
    }

    /// Says whether the audio comes in real time, which is the default.
    ///
    /// In real time, [`Self::process`] keeps the last model when the worker is late. It waits for the worker
    /// only if the caller has run over 0.75 s ahead of the clock, and only for the excess. When not in real
    /// time it always waits, so the same input gives the same output.
    pub fn set_real_time(&mut self, is_real_time: bool) {
        self.engine.set_pace(if is_real_time { Pace::RealTime } else { Pace::File });
    }

    /// Changes the settings, unless one is out of range. Faders act from the next frame, and a new mode or
    /// window fades in. [`Self::latency`] changes once the new window has faded in.
    pub fn set_settings(&mut self, settings: Settings) -> Result<()> {
        settings.check().map_err(|cause| Error::Invalid(cause.to_string()))?;
        let wants_soloist = settings.wants_soloist || self.controls.soloist_output != 0;
        self.controls.settings = Settings { wants_soloist, ..settings };
        Ok(())
    }

    /// What it has learnt, as JSON that [`Self::load`] takes at any rate and in any later version.
    pub fn save(&self) -> String {
        let EngineState { model, noise, .. } = self.engine.session().state();
        let learnt =
            Learnt { unbraid_stream: LEARNT_FORMAT, model: model.map(|model| model.to_json()), noise };
        serde_json::to_string(&learnt).unwrap_or_default()
    }

    /// Restores what [`Self::save`] wrote, from the next block on. Text that is refused changes nothing.
    pub fn load(&mut self, saved: &str) -> Result<()> {
        let refusal = |cause: String| Error::Invalid(format!("what was saved is refused: {cause}"));
        let Learnt { unbraid_stream, model, noise } =
            serde_json::from_str(saved).map_err(|error| refusal(error.to_string()))?;
        if unbraid_stream != LEARNT_FORMAT {
            return Err(refusal(format!(
                "its format is {unbraid_stream}, and this version reads {LEARNT_FORMAT}"
            )));
        }
        let model = model.map(|json| Model::from_json(json.as_bytes())).transpose().map_err(refusal)?;
        let (session, reserved) = (self.engine.session(), self.controls.reserved());
        let mut state = EngineState { noise, ..session.state() };
        state.forget_model(reserved);
        model.into_iter().for_each(|model| state.set_model(model, reserved));
        session.restore(state, &self.controls.settings);
        Ok(())
    }

    /// Clears the audio in flight, as after a jump. What has been learnt stays.
    pub fn reset(&mut self) {
        self.engine.reset();
    }

    /// Processes a block of any length in place. `main` has a buffer for each channel, and gets the main
    /// output.
    ///
    /// `extra` has the channels of the first extra output, then those of the second, and so on. Pass an empty
    /// buffer for a channel that is not wanted. `on_key` is called for each note that begins or ends in the
    /// block.
    pub fn process<B: AsMut<[f32]>>(
        &mut self,
        main: &mut [B],
        extra: &mut [B],
        on_key: impl FnMut(KeyEvent),
    ) -> std::result::Result<(), BufferError> {
        let Format { channels, extra_outputs, .. } = self.format;
        for (expected, got) in [(channels, main.len()), (channels * extra_outputs, extra.len())] {
            if got != expected {
                return Err(BufferError::Count { expected, got });
            }
        }
        let (expected, length) = (main[0].as_mut().len(), |buffer: &mut B| buffer.as_mut().len());
        let mut lengths =
            main.iter_mut().map(length).chain(extra.iter_mut().map(length).filter(|&got| got > 0));
        if let Some(got) = lengths.find(|&got| got != expected) {
            return Err(BufferError::Length { expected, got });
        }
        self.engine.process(main, extra, &self.controls, on_key);
        Ok(())
    }
}

impl fmt::Debug for Stream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stream")
            .field("format", &self.format)
            .field("settings", &self.controls.settings)
            .finish()
    }
}

/// The controls and slots that send each stem to its output. Every key has a strip; other stems are given
/// slots.
fn routing(extra_outputs: &[&[Label]], settings: Settings) -> std::result::Result<(Controls, Slots), String> {
    let (mut controls, mut seated, mut routed) =
        (Controls { settings, ..Controls::default() }, Vec::new(), BTreeSet::new());
    controls.strips.iter_mut().for_each(|strip| strip.output = 0);
    for (labels, number) in extra_outputs.iter().zip(1_usize..) {
        let output =
            u8::try_from(number).map_err(|_| format!("expected {} extra outputs at most", u8::MAX))?;
        for &label in *labels {
            let route = match label {
                _ if !routed.insert(label) => return Err(format!("{label} is sent to an output twice")),
                Label::Note(key) => {
                    &mut controls.keys
                        [key_index(key).ok_or(format!("expected a key from A0 to C8, but got {label}"))?]
                    .output
                }
                Label::Soloist => &mut controls.soloist_output,
                Label::Residual => &mut controls.strips[RESIDUAL].output,
                _ if seated.len() == SLOTS => {
                    return Err(format!("expected {SLOTS} stems at most besides the keys"));
                }
                _ => {
                    seated.push(label);
                    &mut controls.strips[seated.len() - 1].output
                }
            };
            *route = output;
        }
    }
    controls.settings.wants_soloist |= controls.soloist_output != 0;
    Ok((Controls { pinned_slots: seated.len(), ..controls }, Slots::holding(&seated)))
}
