//! Live, rebuilds a band that is treated as missing.
//!
//! Recent undamaged frames serve as the templates of a masked fit of rank one: the frame that best
//! matches the bins that are left lends its band, turned so that each partial's phase runs on.

use std::ops::Range;

use super::phase::unit;
use crate::dsp::{Complex, Framing};

/// Bins of all remembered frames together: twelve seconds at 44.1 kHz, in 5 MB.
const MEMORY_BINS: usize = 1 << 18;
/// Frames are compared up to twice the band's top, and at least up to here, where notes differ most.
const LEAST_COMPARED_HZ: f32 = 4000.0;
/// A remembered band is made at most this many times louder.
const MOST_GAIN: f32 = 2.0;

#[derive(Clone)]
struct Template {
    /// The square roots of the magnitudes, so that quiet partials count too.
    levels: Vec<f32>,
    spectrum: Vec<Complex>,
    /// The frame before it, which shows how its phases were moving.
    previous: Vec<Complex>,
}

pub struct BandFiller {
    templates: Vec<Template>,
    /// The newest template is overwritten until it is a window later than the last.
    frames_per_template: usize,
    frames_heard: usize,
    least_compared: usize,
    levels: Vec<f32>,
    /// The last frame as it was put out.
    previous: Vec<Complex>,
    rebuilt: Vec<Complex>,
}

impl BandFiller {
    pub fn new(framing: Framing) -> Self {
        let (levels, silence) = (vec![0.0; framing.bins()], vec![Complex::ZERO; framing.bins()]);
        let template =
            Template { levels: levels.clone(), spectrum: silence.clone(), previous: silence.clone() };
        Self {
            templates: vec![template; (MEMORY_BINS / framing.bins()).clamp(16, 256)],
            frames_per_template: framing.size / framing.hop,
            frames_heard: 0,
            least_compared: (LEAST_COMPARED_HZ / framing.bin_hz()) as usize,
            levels,
            previous: silence.clone(),
            rebuilt: silence,
        }
    }

    /// Turns `spectrum` into what must be added to it, and says whether that is anything.
    pub fn change(&mut self, spectrum: &mut [Complex], missing: Option<Range<usize>>) -> bool {
        self.levels.iter_mut().zip(&*spectrum).for_each(|(level, bin)| *level = bin.norm_sqr().sqrt().sqrt());
        let Some(missing) = missing else {
            self.remember(spectrum);
            return false;
        };
        let band = missing.start.min(spectrum.len())..missing.end.min(spectrum.len());
        self.rebuild(band.clone());
        for (index, (bin, previous)) in spectrum.iter_mut().zip(&mut self.previous).enumerate() {
            *previous = if band.contains(&index) { self.rebuilt[index] } else { *bin };
            *bin = *previous - *bin;
        }
        true
    }

    fn remember(&mut self, spectrum: &[Complex]) {
        if self.levels.iter().any(|&level| level > 0.0) {
            let slot = self.frames_heard / self.frames_per_template % self.templates.len();
            let template = &mut self.templates[slot];
            template.levels.copy_from_slice(&self.levels);
            template.spectrum.copy_from_slice(spectrum);
            template.previous.copy_from_slice(&self.previous);
            self.frames_heard += 1;
        }
        self.previous.copy_from_slice(spectrum);
    }

    fn rebuild(&mut self, band: Range<usize>) {
        let bins = self.levels.len();
        let compared = [0..band.start, band.end..self.least_compared.max(2 * band.end).min(bins)];
        let inner = |a: &[f32], b: &[f32]| -> f32 {
            let part = |bins: &Range<usize>| {
                ndarray::aview1(&a[bins.clone()]).dot(&ndarray::aview1(&b[bins.clone()]))
            };
            compared.iter().map(part).sum()
        };
        let fits = self.templates.iter().map(|template| {
            let shared = inner(&template.levels, &self.levels);
            let activation = shared / inner(&template.levels, &template.levels).max(f32::MIN_POSITIVE);
            (template, activation, activation * shared)
        });
        let Some((template, activation, _)) = fits.max_by(|a, b| a.2.total_cmp(&b.2)) else { return };
        let gain = (activation * activation).min(MOST_GAIN);
        for bin in band {
            // The bins of one partial turn together.
            let nearby = bin.saturating_sub(1)..bins.min(bin + 2);
            let turn = nearby.map(|bin| self.previous[bin] * template.previous[bin].conj()).sum();
            self.rebuilt[bin] = template.spectrum[bin] * unit(turn) * gain;
        }
    }
}
