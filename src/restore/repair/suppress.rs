//! Turns down a noise that lies over the music in a marked band, such as a cough or a squeak.
//!
//! The templates that were learnt from the sound around the region are fitted to it, together with smooth spectra
//! that are confined to the band. So a note that begins under the noise is kept, if it is also heard before or
//! after. With `M` the power that the templates explain, `X` that of the whole fit and `V` that of the sound,
//!
//! ```text
//! gain = M / X · min(1, 4 X / V)
//! ```
//!
//! The first factor is a Wiener mask against the smooth noise. The second takes down a tone that nothing explains.
//! Fixing one source's templates follows Smaragdis, Raj and Shashanka, "Supervised and semi-supervised separation of sounds
//! from single-channel mixtures", 2007.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, Axis, Zip, s};

use crate::airls::GroupNmf;
use crate::dsp::kernels::normalise;

/// Iterations of the fit, in which only the activations change.
const ITERATIONS: usize = 20;
/// The smooth spectra are triangles in log frequency, this many to the octave.
const HATS_PER_OCTAVE: f32 = 3.0;
/// Added to a bin's index before its logarithm is taken, so that no triangle is as narrow as a partial.
const OFFSET_BINS: f32 = 18.0;
/// The music's power may be up to this many times its fit. Any more is turned down.
const MOST_RATIO: f32 = 4.0;

/// A gain for each frame of the `magnitudes`, in each of the marked `bins`. The music's `templates` are magnitudes too, in rows.
pub fn gains(magnitudes: ArrayView2<f32>, templates: ArrayView2<f32>, bins: &Range<usize>) -> Array2<f32> {
    let mut dictionary = templates.select(
        Axis(0),
        &Vec::from_iter((0..templates.nrows()).filter(|&row| templates.row(row).sum() > 0.0)),
    );
    let music = dictionary.nrows();
    hats(bins, magnitudes.ncols())
        .for_each(|hat| dictionary.push_row(hat.view()).expect("the bins are the same"));
    let mut dictionary = dictionary.as_standard_layout().into_owned();
    normalise(&mut dictionary);
    let Ok(fit) = GroupNmf::new(dictionary.view(), &[]).iterations(ITERATIONS).solve(magnitudes) else {
        return Array2::ones((magnitudes.nrows(), bins.len()));
    };
    let power = |rows: usize| {
        fit.activations.slice(s![.., ..rows]).dot(&fit.templates.slice(s![..rows, bins.clone()])).pow2()
    };
    Zip::from(&power(music))
        .and(&power(dictionary.nrows()))
        .and(magnitudes.slice(s![.., bins.clone()]))
        .map_collect(|music, all, magnitude| {
            music / (all.max(magnitude * magnitude / MOST_RATIO) + f32::MIN_POSITIVE)
        })
}

/// Triangles in log frequency over `count` bins. They sum to one in the marked `bins`, and are zero elsewhere.
fn hats(bins: &Range<usize>, count: usize) -> impl Iterator<Item = Array1<f32>> {
    let place = |bin: usize| {
        HATS_PER_OCTAVE * ((bin as f32 + OFFSET_BINS) / (bins.start as f32 + OFFSET_BINS)).log2()
    };
    let height = move |bin: usize, knot: usize| {
        if bins.contains(&bin) { (1.0 - (place(bin) - knot as f32).abs()).max(0.0) } else { 0.0 }
    };
    let all = (0..=place(bins.end).ceil() as usize)
        .map(move |knot| Array1::from_shape_fn(count, |bin| height(bin, knot)));
    all.filter(|hat| hat.sum() > 0.0)
}
