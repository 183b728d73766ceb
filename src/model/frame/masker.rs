//! Filters for one frame at a time, from the frames so far.

use super::dictionary::{HAMMER_STEM, LIVE_STEMS, LiveDictionary, RESIDUAL_STEM};
use super::fit::FrameFit;
use super::pedal::PedalLimit;
use crate::dsp::envelope::highest;
use crate::dsp::kernels::{add_scaled, into_ratios, row};
use crate::dsp::pitch::KEY_COUNT;
use crate::dsp::{Analyser, Bands, Complex};
use crate::model::dictionary::Part;
use crate::model::fit::KeyLevels;
use crate::model::noises::into_kept_shares;
use crate::model::scales::{NEGLIGIBLE_SHARE, PHRASE_SECONDS, STEP_SECONDS};
use crate::model::wiener::{Covariance, Filter, Masks, SpatialCovariances};
use crate::settings::Attacks;

/// Only this many of the loudest stems get masks, which bounds the work. A piano under the pedal seldom has 30.
const MOST_SOUNDING: usize = 32;
/// A stem under this share of the loudest dominates no band, so its spatial covariance is not updated.
const FOLLOWED_SHARE: f32 = 0.03;
/// Without look-ahead the estimates are rougher, so the masks' exponent is multiplied by this. With a soloist, or
/// templates that are in doubt, it is multiplied by up to the cube of this.
const SOFTNESS: f32 = 0.88;
/// A new note takes about this many updates to grow, at the usual time between frames.
const USUAL_UPDATES: f32 = 10.0;

/// Fits a dictionary to each new frame. Only `new` allocates.
///
/// For each frame call [`Self::begin`], [`Self::update`] some times, [`Self::explain`] and
/// [`Self::finish`]; then [`Self::whiten`] and any number of [`Self::mix`]; and last [`Self::follow_covariances`].
pub struct Masker {
    pub dictionary: Box<LiveDictionary>,
    /// The frame's power in each band.
    pub power: Vec<f32>,
    pub masks: Masks,
    /// What the hammers explain, and then their share of each band inside the keys' masks.
    pub hammers: Vec<f32>,
    fit: FrameFit,
    stereo: Option<Stereo>,
    pedal: PedalLimit,
    scratch: Vec<f32>,
}

/// What only two channels have.
struct Stereo {
    spatial: SpatialCovariances,
    /// The frame's `x xᴴ`.
    products: Vec<f32>,
    total: Covariance,
}

impl Masker {
    /// Updates that a frame needs, if the last was this many seconds before.
    pub fn updates(frame_seconds: f32) -> usize {
        (USUAL_UPDATES * (frame_seconds / STEP_SECONDS).sqrt()).round().max(1.0) as usize
    }

    pub fn new(dictionary: Box<LiveDictionary>, bands: &Bands, channels: usize) -> Self {
        let stereo = || Stereo {
            spatial: SpatialCovariances::new(
                LIVE_STEMS,
                bands.len(),
                bands.framing().hop_seconds() / PHRASE_SECONDS,
            ),
            products: vec![1.0; 4 * bands.len()],
            total: Covariance::zeros(bands.len()),
        };
        Self {
            masks: Masks::new(RESIDUAL_STEM, bands.len(), dictionary.exponent),
            dictionary,
            power: vec![0.0; bands.len()],
            hammers: vec![0.0; bands.len()],
            fit: FrameFit::new(
                bands.len(),
                bands.framing().hop_seconds(),
                Self::updates(bands.framing().hop_seconds()),
            ),
            stereo: (channels == 2).then(stereo),
            pedal: PedalLimit::new(bands),
            scratch: vec![0.0; bands.len()],
        }
    }

    /// Forgets the frames so far.
    pub fn reset(&mut self) {
        self.fit.reset();
        self.pedal.reset();
        self.stereo
            .iter_mut()
            .for_each(|stereo| (0..LIVE_STEMS).for_each(|stem| stereo.spatial.forget(stem)));
    }

    /// Exchanges the dictionary for `other`, between frames.
    pub fn exchange(&mut self, other: &mut Box<LiveDictionary>) {
        std::mem::swap(&mut self.dictionary, other);
        self.fit.change_dictionary();
        for stem in (0..LIVE_STEMS).filter(|&stem| self.dictionary.labels[stem] != other.labels[stem]) {
            self.stereo.iter_mut().for_each(|stereo| stereo.spatial.forget(stem));
        }
    }

    /// Tells it which keys the user says are being played, so that they are not pruned in the coming frames.
    pub fn expect(&mut self, keys: [bool; KEY_COUNT]) {
        self.fit.named = keys;
    }

    /// Takes the frame that `analyser` holds.
    pub fn begin(&mut self, analyser: &mut Analyser, bands: &Bands) {
        match &mut self.stereo {
            Some(Stereo { products, .. }) => {
                analyser.products(bands, products);
                let channels = products.iter().zip(&products[bands.len()..]);
                self.power
                    .iter_mut()
                    .zip(channels)
                    .for_each(|(power, (left, right))| *power = 0.5 * (left + right));
            }
            None => analyser.power(bands, &mut self.power),
        }
        self.fit.begin(&mut self.dictionary, &self.power);
    }

    pub fn update(&mut self) {
        self.fit.update(&mut self.dictionary);
    }

    /// Adds up what each stem explains.
    pub fn explain(&mut self, attacks: Attacks) {
        let (levels, dictionary) = (&self.fit.levels, &self.dictionary);
        let mut ranked = *levels;
        let first_unheard = *ranked.select_nth_unstable_by(MOST_SOUNDING, |a, b| b.total_cmp(a)).1;
        let least = first_unheard.max(NEGLIGIBLE_SHARE * highest(levels));
        self.masks.clear();
        self.masks.exponent = dictionary.exponent;
        self.hammers.fill(0.0);
        for (index, (entry, &activation)) in
            dictionary.entries.iter().zip(&dictionary.activations).enumerate()
        {
            if activation == 0.0 || levels[entry.stem] <= least {
                continue;
            }
            add_scaled(self.masks.explained(entry.stem), activation, dictionary.templates.row(index));
            if entry.role.part == Part::Attack && entry.stem < KEY_COUNT {
                let hammer = row(&dictionary.hammers, entry.stem);
                if attacks == Attacks::Apart {
                    add_scaled(self.masks.explained(entry.stem), -activation, hammer);
                    add_scaled(self.masks.explained(HAMMER_STEM), activation, hammer);
                } else {
                    add_scaled(&mut self.hammers, activation, hammer);
                }
            }
        }
    }

    /// Works out the masks.
    pub fn finish(&mut self, sharpness: f32) {
        let (observed, exponent) = (&self.fit.observed, self.dictionary.exponent);
        self.scratch.copy_from_slice(self.masks.sum());
        if let Some(pedal) = self.dictionary.pedal {
            let [keys, all] = [KEY_COUNT, LIVE_STEMS].map(|end| self.fit.levels[..end].iter().sum::<f32>());
            let explained = [self.masks.mask(pedal), &self.scratch];
            self.pedal.follow([&self.power, observed], exponent, explained, keys / (all + f32::MIN_POSITIVE));
        }
        into_ratios(&mut self.scratch, &self.hammers, f32::MIN_POSITIVE);
        std::mem::swap(&mut self.scratch, &mut self.hammers);
        let doubt = if self.dictionary.soloist.is_some() { 1.0 } else { self.dictionary.doubt };
        let softness = SOFTNESS.powf(1.0 + 2.0 * doubt);
        self.masks.weigh(observed, softness * sharpness);
        // The pedal's mask is fixed before the room's is raised. Its limit already leaves the room's level, so the room
        // takes from the other stems.
        let pedal = self.dictionary.pedal.filter(|&stem| self.masks.is_sounding(stem));
        pedal.inspect(|&pedal| self.masks.limit_to_mask(pedal, &mut self.pedal.shares));
        if let Some((stem, level)) = &self.dictionary.room {
            self.scratch.copy_from_slice(level);
            into_kept_shares(&mut self.scratch, observed, exponent);
            self.masks.give_at_least(*stem, &self.scratch);
        }
        pedal.inspect(|&pedal| self.masks.give(pedal, &self.pedal.shares));
        self.masks.finish();
    }

    /// Makes the frame's `spectra` ready for any filter.
    pub fn whiten(&mut self, bands: &Bands, spectra: &mut [Complex]) {
        if let Some(Stereo { spatial, total, .. }) = &mut self.stereo {
            total.whiten(&self.masks, &spatial.estimates, bands, spectra);
        }
    }

    /// Adds a stem to `filter`, with a gain that is greater by `hammer_gain` where a hammer strikes.
    pub fn mix(&self, stem: usize, gain: f32, hammer_gain: f32, filter: &mut Filter) {
        let gains = self.hammers.iter().map(|share| gain + hammer_gain * share);
        filter.add(
            gains,
            self.masks.mask(stem),
            self.stereo.as_ref().map(|stereo| &stereo.spatial.estimates[stem]),
        );
    }

    /// Learns from this frame where the stems are.
    pub fn follow_covariances(&mut self) {
        let Some(Stereo { spatial, products, .. }) = &mut self.stereo else { return };
        let (levels, least) = (&self.fit.levels, FOLLOWED_SHARE * highest(&self.fit.levels));
        spatial.observe(products);
        for (stem, mask) in
            self.masks.sounding().filter(|&(stem, _)| levels[stem] > least || stem == HAMMER_STEM)
        {
            spatial.accumulate(stem, mask);
            spatial.estimate(stem);
        }
    }

    /// The soloist's stem and the key that it is on, if there is a soloist.
    pub fn soloist(&self) -> Option<(usize, usize)> {
        self.dictionary.soloist.as_ref().map(|rows| (rows.stem, self.fit.line.key))
    }

    /// The sounding stems that make up a key: the key's, and the soloist's while it is on that key.
    pub fn on_key(&self, key: usize) -> impl Iterator<Item = usize> {
        self.stems_of(key).filter(|&stem| self.masks.is_sounding(stem))
    }

    /// The summed activations of the same stems.
    pub fn level(&self, key: usize) -> f32 {
        self.stems_of(key).map(|stem| self.fit.levels[stem]).sum()
    }

    fn stems_of(&self, key: usize) -> impl Iterator<Item = usize> {
        let soloist = self.soloist().filter(|&(_, on_key)| on_key == key);
        std::iter::once(key).chain(soloist.map(|(stem, _)| stem))
    }

    pub fn key_levels(&self) -> KeyLevels {
        self.fit.key_levels(&self.dictionary)
    }
}
