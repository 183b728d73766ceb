//! Finds phases for the magnitudes of a hole, that continue the sound around it.
//!
//! It alternates between the wanted magnitudes and the nearest spectrogram that a signal can have (Griffin and Lim,
//! 1984).

use std::ops::Range;

use ndarray::{Array2, ArrayView1, ArrayView2, Zip, s};

use crate::dsp::Complex;
use crate::restore::spectrogram::Spectrogram;

/// Rounds of the Griffin–Lim iteration.
const ROUNDS: usize = 30;

/// The phase of `value`, as a number of magnitude one.
#[inline]
pub fn unit(value: Complex) -> Complex {
    let power = value.norm_sqr();
    if power.is_normal() { value / power.sqrt() } else { Complex::ONE }
}

/// The signal to add so that `frames` × `bins` of `spectra` take on `magnitudes`, and the sample at which that
/// signal starts. A cell with a gain in `kept` is scaled by that gain instead. The signal reaches no further than
/// those frames do.
pub fn correction(
    spectrogram: &mut Spectrogram,
    spectra: ArrayView2<Complex>,
    (frames, bins): (Range<usize>, Range<usize>),
    magnitudes: ArrayView2<f32>,
    kept: ArrayView2<Option<f32>>,
) -> (isize, Vec<f32>) {
    let (hop, lead) = (spectrogram.framing.hop, spectrogram.lead());
    let damaged = spectra.slice(s![frames.clone(), bins.clone()]);
    // The correction is analysed in a separate spectrogram, in which the hole starts at the first whole frame.
    let length = frames.len() * hop + lead;
    let cells = s![spectrogram.whole_frames(length), bins.clone()];
    let shape = (spectrogram.whole_frames(length).end, spectra.ncols());

    let mut aim = Array2::from_shape_fn(damaged.dim(), |(frame, bin)| {
        carried_in(spectra.column(bins.start + bin), &frames, frame)
    });
    let mut signal = Vec::new();
    for _ in 0..if kept.iter().all(Option::is_some) { 1 } else { ROUNDS } {
        let mut change = Array2::zeros(shape);
        Zip::from(change.slice_mut(cells)).and(&aim).and(magnitudes).and(damaged).and(kept).for_each(
            |change, aim, magnitude, damaged, kept| {
                *change = kept.map_or_else(|| unit(*aim) * magnitude, |gain| gain * damaged) - damaged;
            },
        );
        signal = spectrogram.synthesise(change, length);
        aim = &spectrogram.analyse(&signal).slice(cells) + &damaged;
    }
    ((frames.start * hop) as isize - lead as isize, signal)
}

/// One bin's value at `offset` into the hole, if its partials ran on steadily from both sides.
fn carried_in(bin: ArrayView1<Complex>, hole: &Range<usize>, offset: usize) -> Complex {
    let from = |side: ArrayView1<Complex>, steps: usize| {
        let Some(nearest) = side.first() else { return Complex::ZERO };
        let turn = side.get(1).map_or(Complex::ONE, |further| unit(nearest * further.conj()));
        nearest * turn.powu(steps as u32) / steps as f32
    };
    from(bin.slice(s![..hole.start;-1]), offset + 1) + from(bin.slice(s![hole.end..]), hole.len() - offset)
}
