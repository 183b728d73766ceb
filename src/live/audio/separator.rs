//! Separate mode on the audio thread: patch, analyse, fit, mask, resynthesise.

use std::ops::Range;
use std::sync::Arc;

use super::block::Block;
use super::corrector::Corrector;
use super::mixdown::Mixdown;
use super::mixer::Mixer;
use super::patcher::{PatchStatus, Patcher};
use crate::dsp::pitch::KEY_COUNT;
use crate::dsp::{Agenda, Bands, Overlap, Work};
use crate::label::{Kind, Label};
use crate::live::shared::controls::Steering;
use crate::live::shared::feed::Feed;
use crate::live::shared::format::Format;
use crate::live::shared::patch::{MOST_CHANNELS, StemSet};
use crate::live::shared::slots::Slots;
use crate::live::shared::state::EngineState;
use crate::model::{KeyState, LiveDictionary, Masker, NoteFollower};
use crate::restore::DropoutDetector;
use crate::settings::Settings;

/// A sample past this, 24 dB over full scale, is a glitch whose frames would swamp the model.
const GLITCH_SAMPLE: f32 = 16.0;

/// The keys that are moved are shared among this many steps.
const MOVING_STEPS: usize = 4;

/// A model's live dictionary, built for the audio thread, and the slots of its stems.
pub struct Separation {
    dictionary: Box<LiveDictionary>,
    slots: Slots,
}

impl Separation {
    pub fn new(state: &EngineState, bands: &Bands, settings: &Settings) -> Box<Self> {
        let dictionary = Box::new(LiveDictionary::new(state.model.as_deref(), bands, settings));
        Box::new(Self { dictionary, slots: state.slots })
    }
}

/// The steps of the work on one frame, in order. The agenda spreads them over several callbacks.
#[derive(Clone, Copy)]
enum FrameStep {
    TakeControls,
    Window {
        channel: usize,
    },
    Analyse {
        channel: usize,
    },
    Observe,
    Fit,
    Explain,
    Mask,
    Whiten,
    /// Shifts the pitch of a part of the keys that are moved.
    Move {
        part: usize,
    },
    Mix {
        output: usize,
    },
    Synthesise {
        output: usize,
        channel: usize,
    },
    FollowNotes,
    FollowCovariances,
    Teach,
}

impl Work for FrameStep {
    fn cost(self) -> usize {
        match self {
            Self::Analyse { .. } | Self::Observe | Self::Whiten | Self::Synthesise { .. } => Self::EVERY_BIN,
            Self::Explain | Self::Mask => 3,
            Self::TakeControls | Self::Window { .. } | Self::Fit | Self::Move { .. } | Self::Mix { .. } => 2,
            _ => 1,
        }
    }
}

/// Delays its input by the framing's span, and shares it out among the outputs.
///
/// Gains and models change between frames, so the overlap of the windows fades each change in.
pub struct Separator {
    pub masker: Masker,
    pub feed: Feed,
    /// The state of each key, delayed about as much as the audio is with the default window. It changes as a
    /// frame's output falls due.
    pub keys: [KeyState; KEY_COUNT],
    pub doubtful_keys: [KeyState; KEY_COUNT],
    /// The number of samples by which the keys then lag the input.
    pub keys_lag: usize,
    /// The model to switch to at the next frame.
    incoming: Option<Box<Separation>>,
    /// The model that was replaced, until the engine sends it to the worker to be freed.
    pub retired: Option<Box<Separation>>,
    slots: Slots,
    channels: usize,
    bands: Arc<Bands>,
    agenda: Agenda<FrameStep>,
    overlap: Overlap,
    follower: NoteFollower,
    dropouts: DropoutDetector,
    /// The samples that must still pass before the window is free of damage.
    damaged_for: usize,
    patcher: Patcher,
    /// The patcher's status for the last frame, until the engine takes it.
    pub patched: Option<PatchStatus>,
    /// The stems whose patches the live mask stands in for.
    unpatched: StemSet,
    corrector: Corrector,
    mixdown: Mixdown,
    /// The settings when the current frame's input was complete.
    settings: Settings,
    /// Whether the current frame goes to the worker to be learnt from.
    teaches: bool,
}

impl Separator {
    pub fn new(format: Format, bands: Arc<Bands>, state: &EngineState, settings: &Settings) -> Self {
        let (framing, channels) = (bands.framing(), format.channels);
        let mut urgent = vec![FrameStep::TakeControls];
        urgent.extend(
            (0..channels).flat_map(|channel| [FrameStep::Window { channel }, FrameStep::Analyse { channel }]),
        );
        urgent.push(FrameStep::Observe);
        urgent.extend(vec![FrameStep::Fit; Masker::updates(framing.hop_seconds())]);
        urgent.extend([FrameStep::Explain, FrameStep::Mask, FrameStep::Whiten]);
        urgent.extend((0..MOVING_STEPS).map(|part| FrameStep::Move { part }));
        for output in 0..=format.extra_outputs {
            urgent.push(FrameStep::Mix { output });
            urgent.extend((0..channels).map(|channel| FrameStep::Synthesise { output, channel }));
        }
        urgent.push(FrameStep::FollowNotes);
        let Separation { dictionary, slots } = *Separation::new(state, &bands, settings);
        let follower = NoteFollower::new(framing.hop_seconds());
        let before_centre = (1.0 - framing.centre_share()) * framing.size as f32;
        Self {
            masker: Masker::new(dictionary, &bands, channels),
            feed: Feed::new(framing, bands.len(), bands.live_decimation(), state.model.is_some()),
            keys: [KeyState::default(); KEY_COUNT],
            doubtful_keys: [KeyState::default(); KEY_COUNT],
            keys_lag: framing.slack + before_centre as usize + follower.lag_frames() * framing.hop,
            corrector: Corrector::new(framing, follower.lag_frames()),
            patcher: Patcher::new(framing, channels),
            patched: None,
            unpatched: StemSet::default(),
            incoming: None,
            retired: None,
            slots,
            channels,
            agenda: Agenda::new(framing, urgent, vec![FrameStep::FollowCovariances, FrameStep::Teach]),
            overlap: Overlap::new(framing, channels, format.output_lanes()),
            follower,
            dropouts: DropoutDetector::new(format.rate, channels),
            damaged_for: 0,
            mixdown: Mixdown::new(&bands, format),
            settings: *settings,
            teaches: false,
            bands,
        }
    }

    pub fn bands(&self) -> Arc<Bands> {
        Arc::clone(&self.bands)
    }

    /// Changes the model from the next frame on, and returns any that was still waiting.
    pub fn install(&mut self, separation: Box<Separation>) -> Option<Box<Separation>> {
        self.incoming.replace(separation)
    }

    pub fn reset(&mut self) {
        self.agenda.reset();
        self.overlap.reset();
        self.masker.reset();
        self.follower.reset();
        self.dropouts.reset();
        self.patcher.reset();
        self.corrector.reset();
        (self.keys, self.doubtful_keys) = (self.follower.keys(), self.follower.doubtful_keys());
        self.damaged_for = 0;
    }

    /// Whether the last frame's output is done, and the next frame is not yet complete.
    pub fn is_between_frames(&self) -> bool {
        self.samples_to_output() > self.bands.framing().slack
    }

    /// The samples until the next frame's output is due.
    pub fn samples_to_output(&self) -> usize {
        self.agenda.samples_to_output()
    }

    pub fn process(&mut self, input: &Block, steering: Steering, output: &mut Block) {
        output.resize(input.samples());
        let mut rest = 0..input.samples();
        while let Some(piece) = self.agenda.next_piece(&mut rest) {
            self.exchange(input, piece, output);
            while let Some(step) = self.agenda.next_step() {
                match step {
                    FrameStep::TakeControls => {
                        self.patch(steering, rest.start);
                        self.take_controls(steering, rest.start);
                    }
                    FrameStep::Window { channel } => self.overlap.window(channel),
                    FrameStep::Analyse { channel } => self.overlap.analyser.transform(channel),
                    FrameStep::Observe => self.masker.begin(&mut self.overlap.analyser, &self.bands),
                    FrameStep::Fit => self.masker.update(),
                    FrameStep::Explain => self.masker.explain(self.settings.attacks),
                    FrameStep::Mask => self.masker.finish(self.settings.mask_sharpness),
                    FrameStep::Whiten => self.whiten(steering),
                    FrameStep::Move { part } => self.move_keys(part),
                    FrameStep::Mix { output } => self.mixdown.mix(&self.masker, output),
                    FrameStep::Synthesise { output, channel } => self.synthesise(output, channel),
                    FrameStep::FollowNotes => self.follow_notes(),
                    FrameStep::FollowCovariances => self.masker.follow_covariances(),
                    FrameStep::Teach if self.teaches => self.feed.offer(&self.masker.power),
                    FrameStep::Teach => {}
                }
            }
        }
    }

    fn exchange(&mut self, input: &Block, piece: Range<usize>, output: &mut Block) {
        for (channel, lane) in input.iter().enumerate() {
            let samples = &lane[piece.clone()];
            self.overlap.write(channel, samples.iter().copied());
            if self.dropouts.feed(channel, samples)
                || samples.iter().fold(false, |glitch, sample| glitch | (sample.abs() > GLITCH_SAMPLE))
            {
                self.damaged_for = self.bands.framing().size + self.bands.framing().hop;
            }
        }
        output
            .iter_mut()
            .enumerate()
            .for_each(|(lane, samples)| self.overlap.read(lane, &mut samples[piece.clone()]));
        self.overlap.advance(piece.len());
    }

    /// Patches the newest hop of the frame that ends `offset` samples into the block.
    fn patch(&mut self, Steering { plans, playhead, .. }: Steering, offset: usize) {
        let mut newest = self.overlap.newest();
        let mut lanes: [&mut [f32]; MOST_CHANNELS] =
            std::array::from_fn(|_| newest.next().unwrap_or_default());
        let outcome = lanes
            .get_mut(..self.channels)
            .map(|lanes| self.patcher.patch(lanes, &plans.patches, playhead, offset));
        (self.unpatched, self.patched) = (outcome.unwrap_or_default().unpatched, outcome);
    }

    /// Switches to any new model, and reads the controls and the edits for that frame.
    fn take_controls(&mut self, Steering { controls, held, plans, playhead }: Steering, offset: usize) {
        if let Some(mut separation) = self.incoming.take_if(|_| self.retired.is_none()) {
            self.masker.exchange(&mut separation.dictionary);
            (self.slots, self.retired) = (separation.slots, Some(separation));
        }
        let (mixer, outputs) =
            (Mixer::new(controls, &self.slots, held), self.overlap.lanes() / self.channels);
        for (route, label) in self.mixdown.routes.iter_mut().zip(self.masker.dictionary.labels) {
            *route = mixer.route(label.unwrap_or(Label::Residual)).within(outputs);
        }
        self.mixdown.soloist = mixer.soloist_route().within(outputs);
        self.corrector.begin(playhead, offset, |label| plans.cue(label, self.unpatched), &mut self.masker);
        self.mixdown.attacks_gain = controls.settings.kind_gain(Kind::Hammer);
        self.damaged_for = self.damaged_for.saturating_sub(self.bands.framing().hop);
        (self.settings, self.teaches) = (controls.settings, self.damaged_for == 0 && !controls.freeze);
    }

    fn whiten(&mut self, steering: Steering) {
        self.corrector.correct(
            |label| steering.plans.cue(label, self.unpatched),
            &self.masker,
            &self.keys,
            &mut self.mixdown.routes,
        );
        self.mixdown.route_soloist(&self.masker);
        self.mixdown.whiten(&mut self.masker, &self.corrector.fates, &self.overlap.analyser, &self.bands);
    }

    fn move_keys(&mut self, part: usize) {
        let Corrector { fates, shifts, .. } = &mut self.corrector;
        let moving =
            (0..KEY_COUNT).filter(|&key| fates[key].moves != 0.0 && self.masker.on_key(key).count() > 0);
        for key in moving.skip(part).step_by(MOVING_STEPS) {
            self.mixdown.move_key(&self.masker, &self.bands, key, fates[key], &mut shifts[key]);
        }
    }

    fn synthesise(&mut self, output: usize, channel: usize) {
        if let Some(spectrum) = self.mixdown.spectrum(&self.overlap.analyser, &self.bands, channel) {
            self.overlap.synthesise(output * self.channels + channel, spectrum);
        }
    }

    fn follow_notes(&mut self) {
        self.follower.push(&self.masker.key_levels());
        (self.keys, self.doubtful_keys) = (self.follower.keys(), self.follower.doubtful_keys());
    }
}
