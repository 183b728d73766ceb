//! Live, phases for a rebuilt band. A partial that was sounding runs on in phase, and a new one
//! starts at the frequency of its peak.
//!
//! Phases advance at each peak's frequency, as in the phase-locked vocoder of Laroche and Dolson, 1999.

use std::f32::consts::TAU;
use std::ops::Range;

use super::phase::unit;
use crate::dsp::envelope::vertex;
use crate::dsp::{Complex, Framing};

/// A peak is a new partial if its power has grown this many times in a frame.
const NEW_PARTIAL: f32 = 2.0;

/// One channel's phases, from frame to frame. Only `new` and `clone` allocate.
#[derive(Clone)]
pub struct Partials {
    /// The last output spectrum.
    last: Vec<Complex>,
    /// `last` times the conjugate of the spectrum before it, whose angle is each bin's phase advance.
    turns: Vec<Complex>,
    /// A new partial's phase turns by this from one bin to the next.
    slope: Complex,
    /// The hop, as a share of the window.
    hop_share: f32,
}

impl Partials {
    pub fn new(framing: Framing, bins: usize) -> Self {
        // A new partial lies midway between the middle of what is analysed and of what is resynthesised.
        let centre = 0.5 * (framing.centre_share() + 1.0 - 0.5 * framing.span as f32 / framing.size as f32);
        Self {
            last: vec![Complex::ZERO; bins],
            turns: vec![Complex::ZERO; bins],
            slope: Complex::cis(-TAU * centre),
            hop_share: framing.hop as f32 / framing.size as f32,
        }
    }

    pub fn reset(&mut self) {
        self.last.fill(Complex::ZERO);
        self.turns.fill(Complex::ZERO);
    }

    /// Takes the next frame's `spectrum`, and rebuilds its `missing` bins with the squares of `levels` as
    /// magnitudes.
    pub fn rebuild(&mut self, spectrum: &mut [Complex], missing: Range<usize>, levels: &[f32]) {
        let mut first = missing.start;
        while first < missing.end {
            let (peak, end) = next_peak(&levels[..missing.end], first);
            if NEW_PARTIAL * self.last[peak].norm_sqr() < levels[peak].powi(4)
                || self.turns[peak] == Complex::ZERO
            {
                self.start(levels, peak, first..end);
            }
            // The bins of one partial turn together.
            let turn = unit(self.turns[peak]);
            (first..end).for_each(|bin| spectrum[bin] = unit(self.last[bin]) * turn * levels[bin].powi(2));
            first = end;
        }
        for ((last, turn), now) in self.last.iter_mut().zip(&mut self.turns).zip(&*spectrum) {
            (*last, *turn) = (*now, now * last.conj());
        }
    }

    /// Sets the previous phases and the phase advance of a new partial, whose `bins` lie around `peak`.
    fn start(&mut self, levels: &[f32], peak: usize, bins: Range<usize>) {
        let [below, above] =
            [peak.wrapping_sub(1), peak + 1].map(|bin| levels.get(bin).copied().unwrap_or(0.0));
        let offset = vertex([below, levels[peak], above]);
        self.turns[peak] =
            Complex::cis(TAU * ((peak as f32 + offset.clamp(-0.5, 0.5)) * self.hop_share).fract());
        let mut phase = Complex::ONE;
        for last in &mut self.last[bins] {
            (*last, phase) = (phase, phase * self.slope);
        }
    }
}

/// For the peak of `levels` that begins at bin `first`: its highest bin, and the first bin of the next peak.
fn next_peak(levels: &[f32], first: usize) -> (usize, usize) {
    let top =
        (first..levels.len() - 1).find(|&bin| levels[bin + 1] < levels[bin]).unwrap_or(levels.len() - 1);
    (top, (top + 1..levels.len()).find(|&bin| levels[bin] > levels[bin - 1]).unwrap_or(levels.len()))
}
