//! The denoiser for the audio thread.

use super::floor::FloorTracker;
use super::gain::{DenoiseControls, noise_share};
use super::profile::{NoiseLearner, NoiseProfile};
use super::recent::RecentFrames;
use crate::airls::lane::WIDTH;
use crate::dsp::{Complex, Framing, sane};
use crate::restore::overlay::Overlay;

/// The floor is found in this much of the past.
const MEMORY_SECONDS: f32 = 12.0;
/// Remembered levels that are gone through for each sample of a hop. The floor is then renewed
/// about three times a second, whatever the framing.
const FLOOR_WORK_PER_SAMPLE: usize = 16;
/// The time that the output takes to swing between the kept and the removed.
const SWING_SECONDS: f32 = 0.02;

/// Delays its input by the framing's span, and gives the same output for any block length.
/// Only [`Self::new`] allocates.
pub struct LiveDenoiser {
    framing: Framing,
    channels: Vec<Channel>,
    profile: Option<NoiseProfile>,
    /// The profile in the bins of this framing.
    learnt_floor: Vec<f32>,
    learning: bool,
}

struct Channel {
    overlay: Overlay,
    filter: Filter,
    /// From 0, for what is kept, to 1, for what is removed. None until the first sample.
    swing: Option<f32>,
}

/// The work on each frame.
struct Filter {
    tracker: FloorTracker,
    learner: NoiseLearner,
    recent: RecentFrames,
    power: Vec<f32>,
    /// The power over the floor.
    ratios: Vec<f32>,
}

impl LiveDenoiser {
    /// It removes nothing until it has heard a fraction of a second, or is given a profile.
    pub fn new(framing: Framing, channels: usize) -> Self {
        let channel = |_| Channel {
            overlay: Overlay::new(framing),
            filter: Filter {
                tracker: FloorTracker::new(framing, MEMORY_SECONDS),
                learner: NoiseLearner::new(framing),
                recent: RecentFrames::new(framing),
                power: vec![0.0; framing.bins()],
                ratios: vec![0.0; framing.bins()],
            },
            swing: None,
        };
        let (channels, learnt_floor) = ((0..channels).map(channel).collect(), vec![0.0; framing.bins()]);
        Self { framing, channels, profile: None, learnt_floor, learning: false }
    }

    /// Clears the audio, and keeps what is known of the noise.
    pub fn reset(&mut self) {
        for channel in &mut self.channels {
            channel.overlay.reset();
            channel.filter.recent.reset();
            channel.filter.power.fill(0.0);
            channel.swing = None;
        }
    }

    /// The learnt profile. It changes in the first call to [`Self::process`] after Learn goes off.
    pub fn profile(&self) -> Option<NoiseProfile> {
        self.profile
    }

    /// Uses `profile` from here on, or with none, the floor that it finds itself.
    pub fn set_profile(&mut self, profile: Option<NoiseProfile>) {
        self.profile = profile;
        if let Some(profile) = profile {
            profile.to_floor(self.framing, &mut self.learnt_floor);
        }
    }

    /// The noise power in each bin of the first channel, for drawing.
    pub fn floor(&self) -> &[f32] {
        match self.channels.first() {
            Some(first) if self.profile.is_none() => first.filter.tracker.floor(),
            _ => &self.learnt_floor,
        }
    }

    /// Processes a block in place.
    pub fn process(&mut self, block: &mut [impl AsMut<[f32]>], controls: DenoiseControls) {
        if std::mem::replace(&mut self.learning, controls.learn) && !controls.learn {
            let learnt =
                NoiseLearner::finish(self.channels.iter_mut().map(|channel| &mut channel.filter.learner));
            self.set_profile(learnt.or(self.profile));
        }
        let learnt_floor = self.profile.is_some().then_some(self.learnt_floor.as_slice());
        let (target, step) =
            (f32::from(controls.removed_only), (SWING_SECONDS * self.framing.rate as f32).recip());
        let hop = self.framing.hop;
        for (index, (Channel { overlay, filter, swing }, samples)) in
            self.channels.iter_mut().zip(block).enumerate()
        {
            // The floor's upkeep falls between frames, and at other times in neighbouring channels.
            let [hear_at, refresh_at] = [1, 3].map(|fifths| (fifths + index % 2) * hop / 5);
            let swing = swing.get_or_insert(target);
            for sample in samples.as_mut() {
                let (input, noise) = overlay.exchange(sane(*sample), |spectrum| {
                    filter.keep_noise(spectrum, learnt_floor, controls);
                    true
                });
                if overlay.since_frame() == hear_at {
                    filter.tracker.hear(&filter.power);
                } else if overlay.since_frame() == refresh_at {
                    filter.tracker.refresh_some(FLOOR_WORK_PER_SAMPLE * hop);
                }
                *swing += (target - *swing).clamp(-step, step);
                *sample = (1.0 - *swing) * (input - noise) + *swing * noise;
            }
        }
    }
}

impl Filter {
    /// Leaves in `spectrum` what should be taken from the input.
    fn keep_noise(
        &mut self,
        spectrum: &mut [Complex],
        learnt_floor: Option<&[f32]>,
        controls: DenoiseControls,
    ) {
        self.power.iter_mut().zip(&*spectrum).for_each(|(power, bin)| *power = bin.norm_sqr());
        if controls.learn {
            self.learner.hear(&self.power);
        }
        let (ratios, most_removed) = (&mut self.ratios, controls.most_removed());
        let floor = learnt_floor.unwrap_or(self.tracker.floor());
        for ((ratio, power), floor) in ratios.iter_mut().zip(&self.power).zip(floor) {
            *ratio = power / floor;
        }
        let fitted = self.recent.fit(ratios);
        for ((bins, ratios), fitted) in spectrum.chunks_mut(WIDTH).zip(ratios.chunks(WIDTH)).zip(fitted) {
            for ((bin, &ratio), fitted) in bins.iter_mut().zip(ratios).zip(fitted.0) {
                *bin *= noise_share(ratio, fitted).min(most_removed);
            }
        }
    }
}
