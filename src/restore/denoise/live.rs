//! The denoiser for the audio thread. It sends each frame to the worker, and gets back the low-rank spectra that
//! survive pruning.

use super::floor::{FloorTracker, Tones};
use super::gain::{DenoiseControls, noise_share};
use super::prior::PriorSnr;
use super::profile::{NoiseLearner, NoiseProfile};
use super::survivors::Survivors;
use crate::dsp::{Agenda, Complex, Framing, Overlap, Work};
use crate::restore::scales::{CONTEXT_SECONDS, NOTE_SECONDS};

/// For this many moments from the start, the floor is updated with every moment.
const EARLY_MOMENTS: usize = 9;
/// The floor is updated once in this many moments: about four times a second.
const MOMENTS_A_FLOOR: usize = 3;
/// The first update takes this many times as many steps a frame.
const FIRST_HASTE: usize = 4;
/// The length of the crossfade when the output switches between the kept and the removed sound.
const CROSSFADE_SECONDS: f32 = 0.02;

/// The work on a frame. The number is a channel.
#[derive(Clone, Copy)]
enum DenoiseStep {
    TakeControls,
    Window(usize),
    Analyse(usize),
    Weigh(usize),
    Fit(usize),
    Filter(usize),
    Synthesise(usize),
    Remember(usize),
    RefreshFloor(usize),
    Report,
}

impl Work for DenoiseStep {
    fn cost(self) -> usize {
        match self {
            Self::RefreshFloor(_) | Self::Report => 1,
            _ => Self::EVERY_BIN,
        }
    }
}

/// Delays its input by the framing's span, and gives the same output for any block length.
/// Only [`Self::new`] allocates.
pub struct LiveDenoiser {
    framing: Framing,
    agenda: Agenda<DenoiseStep>,
    /// Analyses the input and resynthesises the noise. The noise is subtracted from the delayed input, so where
    /// nothing is removed the output is exact.
    overlap: Overlap,
    channels: Vec<Channel>,
    survivors: Box<Survivors>,
    /// The last frame of every channel, for the worker.
    report: Vec<f32>,
    profile: Option<NoiseProfile>,
    /// The profile in the bins of this framing.
    learnt_floor: Vec<f32>,
    learning: bool,
    /// The controls as they were when the current frame was complete.
    frame_controls: Option<DenoiseControls>,
    /// The current frame's power in each bin, as a multiple of the floor.
    ratios: Vec<f32>,
    /// The spectrum to subtract from the current frame.
    noise: Vec<Complex>,
    noise_samples: Vec<f32>,
    /// The sums of the squares of the input, and of what was removed from it.
    energies: [f64; 2],
}

struct Channel {
    tracker: FloorTracker,
    learner: NoiseLearner,
    prior: PriorSnr,
    power: Vec<f32>,
    /// The position of the crossfade, from 0 for the kept sound to 1 for the removed. None until the first sample.
    crossfade: Option<f32>,
}

impl LiveDenoiser {
    /// It removes nothing until it has heard a fraction of a second, or is given a profile.
    pub fn new(framing: Framing, channels: usize) -> Self {
        let (mut urgent, mut upkeep) = (vec![DenoiseStep::TakeControls], vec![DenoiseStep::Report]);
        let channel = |_| Channel {
            tracker: FloorTracker::new(framing, CONTEXT_SECONDS, NOTE_SECONDS),
            learner: NoiseLearner::new(framing),
            prior: PriorSnr::new(framing),
            power: vec![0.0; framing.bins()],
            crossfade: None,
        };
        let states: Vec<Channel> = (0..channels).map(channel).collect();
        for (channel, state) in states.iter().enumerate() {
            use DenoiseStep::{Analyse, Filter, Fit, Synthesise, Weigh, Window};
            urgent.extend([Window, Analyse, Weigh, Fit, Filter, Synthesise].map(|step| step(channel)));
            upkeep.push(DenoiseStep::Remember(channel));
            upkeep.extend(vec![DenoiseStep::RefreshFloor(channel); state.tracker.steps_a_frame()]);
        }
        Self {
            framing,
            agenda: Agenda::new(framing, urgent, upkeep),
            overlap: Overlap::new(framing, channels, channels),
            channels: states,
            survivors: Box::default(),
            report: vec![0.0; Self::report_width(framing, channels)],
            profile: None,
            learnt_floor: vec![0.0; framing.bins()],
            learning: false,
            frame_controls: None,
            ratios: vec![0.0; framing.bins()],
            noise: vec![Complex::ZERO; framing.bins()],
            noise_samples: vec![0.0; framing.hop],
            energies: [0.0; 2],
        }
    }

    /// How many values [`Self::process`] reports for each frame.
    pub fn report_width(framing: Framing, channels: usize) -> usize {
        channels * PriorSnr::width(framing)
    }

    /// Installs newer `survivors`, and returns the old ones for the worker to free.
    pub fn replace(&mut self, survivors: Box<Survivors>) -> Box<Survivors> {
        std::mem::replace(&mut self.survivors, survivors)
    }

    /// Clears the audio, and keeps what is known of the noise.
    pub fn reset(&mut self) {
        self.agenda.reset();
        self.overlap.reset();
        for channel in &mut self.channels {
            channel.prior.reset();
            channel.crossfade = None;
        }
    }

    /// The learnt profile. It changes in the first call to [`Self::process`] after Learn goes off.
    pub fn profile(&self) -> Option<NoiseProfile> {
        self.profile
    }

    /// Uses `profile` as the floor from here on. With None, the floor is tracked in the input.
    pub fn set_profile(&mut self, profile: Option<NoiseProfile>) {
        self.profile = profile;
        if let Some(profile) = profile {
            profile.to_floor(self.framing, &mut self.learnt_floor);
        }
    }

    /// The noise power in each bin of a channel.
    pub fn floor(&self, channel: usize) -> &[f32] {
        match self.channels.get(channel) {
            Some(channel) if self.profile.is_none() => channel.tracker.floor(),
            _ => &self.learnt_floor,
        }
    }

    /// The hum and the whistle in a channel's tracked floor.
    pub fn tones(&self, channel: usize) -> Tones {
        self.channels.get(channel).map(|channel| channel.tracker.tones()).unwrap_or_default()
    }

    /// The sums of the squares of all the input so far, and of what was removed from it.
    pub fn energies(&self) -> [f64; 2] {
        self.energies
    }

    /// Processes a block in place. Each frame goes to `report`, for the next [`Survivors`].
    pub fn process(
        &mut self,
        block: &mut [impl AsMut<[f32]>],
        controls: DenoiseControls,
        mut report: impl FnMut(&[f32]),
    ) {
        if std::mem::replace(&mut self.learning, controls.learn) && !controls.learn {
            let learnt = NoiseLearner::finish(self.channels.iter_mut().map(|channel| &mut channel.learner));
            self.set_profile(learnt.or(self.profile));
        }
        let mut rest = 0..block.first_mut().map_or(0, |samples| samples.as_mut().len());
        while let Some(piece) = self.agenda.next_piece(&mut rest) {
            for (channel, samples) in block.iter_mut().enumerate().take(self.channels.len()) {
                self.exchange(channel, &mut samples.as_mut()[piece.clone()], controls.removed_only);
            }
            self.overlap.advance(piece.len());
            while let Some(step) = self.agenda.next_step() {
                self.perform(step, controls, &mut report);
            }
        }
    }

    fn exchange(&mut self, channel: usize, samples: &mut [f32], removed_only: bool) {
        let (target, step) =
            (f32::from(removed_only), (CROSSFADE_SECONDS * self.framing.rate as f32).recip());
        let (crossfade, noise) = (
            self.channels[channel].crossfade.get_or_insert(target),
            &mut self.noise_samples[..samples.len()],
        );
        self.overlap.read(channel, noise);
        let delayed = self.overlap.write(channel, samples.iter().copied());
        for ((sample, input), noise) in samples.iter_mut().zip(delayed).zip(&*noise) {
            self.energies =
                [self.energies[0] + f64::from(input * input), self.energies[1] + f64::from(noise * noise)];
            *crossfade += (target - *crossfade).clamp(-step, step);
            *sample = (1.0 - *crossfade) * (input - noise) + *crossfade * noise;
        }
    }

    fn perform(&mut self, step: DenoiseStep, controls: DenoiseControls, report: &mut impl FnMut(&[f32])) {
        match step {
            DenoiseStep::TakeControls => self.frame_controls = Some(controls),
            DenoiseStep::Window(channel) => self.overlap.window(channel),
            DenoiseStep::Analyse(channel) => self.overlap.analyser.transform(channel),
            DenoiseStep::Weigh(channel) => self.weigh(channel),
            DenoiseStep::Fit(channel) => {
                self.channels[channel].prior.take(&self.ratios, &self.survivors, channel)
            }
            DenoiseStep::Filter(channel) => self.keep_noise(channel),
            DenoiseStep::Synthesise(channel) => self.overlap.synthesise(channel, &self.noise),
            DenoiseStep::Report => {
                let width = self.report.len() / self.channels.len();
                for (values, channel) in self.report.chunks_mut(width).zip(&self.channels) {
                    channel.prior.copy_excess(values);
                }
                report(&self.report);
            }
            DenoiseStep::Remember(channel) => {
                let Channel { tracker, power, .. } = &mut self.channels[channel];
                let is_new = tracker.hear(self.overlap.analyser.spectrum(channel), power);
                let heard = tracker.remembered().end;
                if is_new && (heard < EARLY_MOMENTS || heard.is_multiple_of(MOMENTS_A_FLOOR)) {
                    tracker.begin(heard - 1..heard);
                }
            }
            DenoiseStep::RefreshFloor(channel) => {
                // With one moment the steps are short, and the first floor is wanted at once.
                let tracker = &mut self.channels[channel].tracker;
                for _ in 0..if tracker.remembered().end == 1 { FIRST_HASTE } else { 1 } {
                    tracker.step();
                }
            }
        }
    }

    fn weigh(&mut self, channel: usize) {
        let Channel { tracker, learner, power, .. } = &mut self.channels[channel];
        power
            .iter_mut()
            .zip(self.overlap.analyser.spectrum(channel))
            .for_each(|(power, bin)| *power = bin.norm_sqr());
        if self.learning && self.frame_controls.is_some_and(|controls| controls.learn) {
            learner.hear(power);
        }
        let floor = if self.profile.is_some() { &self.learnt_floor } else { tracker.floor() };
        for ((ratio, power), floor) in self.ratios.iter_mut().zip(&*power).zip(floor) {
            *ratio = power / floor;
        }
    }

    fn keep_noise(&mut self, channel: usize) {
        let most_removed = self.frame_controls.map_or(0.0, |controls| controls.most_removed());
        let bins = self.overlap.analyser.spectrum(channel).iter().zip(&self.channels[channel].prior.kept);
        // Two-step noise reduction (Plapous and others, 2006): the first Wiener filter's output is the second's a
        // priori SNR.
        for (noise, (bin, &kept)) in self.noise.iter_mut().zip(bins) {
            *noise = bin * noise_share(kept).min(most_removed);
        }
    }
}
