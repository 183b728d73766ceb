//! Masks for a stretch of a file, where each frame can be judged by those before and after it.

use ndarray::{Array2, ArrayView2, Axis};

use super::ageing::Aged;
use super::fit::{Fit, Observed};
use super::kernels::row;
use super::wiener::Wiener;
use super::{Bands, Model};
use crate::airls::Threads;
use crate::label::Kind;

/// Updates of the activations, from an equal split, when ageing goes on from there.
const ROUGH_ITERATIONS: usize = 8;
/// And when it does not. Free templates are more alike than combs, and take longer to tell apart.
const ITERATIONS: usize = 40;
/// The piano, or the rest, is absent from a passage where it explains under this share of the other.
const ABSENT_SHARE: f32 = 0.5;

/// A model fitted to some frames.
pub struct Passage {
    observed: Observed,
    aged: Aged,
    stems: usize,
}

impl Passage {
    /// `power` has a row for each frame. If `refine`, the templates follow each note as it decays.
    pub fn new(model: &Model, bands: &Bands, power: ArrayView2<f32>, refine: bool) -> Self {
        Threads::Pool.enter(|| {
            let model = model.on(bands);
            let observed = Observed::new(power, model.exponent, Threads::Pool);
            let mut fit = Fit::new(model.roles(), model.templates(), &observed);
            let ages = refine && model.has_notes();
            fit.activate(&observed, if ages { ROUGH_ITERATIONS } else { ITERATIONS });
            if silence_the_minority(&mut fit) {
                fit.activate(&observed, ITERATIONS);
            }
            let mut aged = Aged::new(&model, &fit, bands.framing().hop_seconds());
            if ages {
                aged.adapt(&observed);
            }
            Self { observed, aged, stems: model.labels().len() }
        })
    }

    /// The masks for some of its frames, written to `masks`: for each frame, each stem and then the
    /// residual, and for each of those each band.
    pub fn masks(&self, first_frame: usize, sharpness: f32, masks: &mut [f32]) {
        let values: &Array2<f32> = &self.observed.values;
        let mut wiener = Wiener::new(self.stems, values.ncols(), self.observed.exponent);
        for (frame, masks) in (first_frame..).zip(masks.chunks_mut(wiener.masks().len())) {
            wiener.clear();
            for (stem, gain, template) in self.aged.terms(frame) {
                wiener.explain(stem, gain, template);
            }
            wiener.finish(row(values, frame), sharpness);
            masks.copy_from_slice(wiener.masks());
        }
    }
}

/// A recording may have a piano in some passages and drums or speech in others, and each would take
/// from the other. Silences whichever is absent here, and returns whether one was.
fn silence_the_minority(fit: &mut Fit) -> bool {
    let sums = fit.activations.sum_axis(Axis(0));
    let explained = |kinds: &[Kind]| -> f32 {
        fit.roles
            .iter()
            .zip(&sums)
            .filter(|(role, _)| kinds.contains(&role.label.kind()))
            .map(|(_, sum)| sum)
            .sum()
    };
    let (notes, rest) = (explained(&[Kind::Note]), explained(&[Kind::Drum, Kind::Other]));
    if notes == 0.0 || rest == 0.0 || notes.min(rest) > ABSENT_SHARE * notes.max(rest) {
        return false;
    }
    let absent: &[Kind] =
        if notes < rest { &[Kind::Note, Kind::Hammer, Kind::Pedal] } else { &[Kind::Drum, Kind::Other] };
    fit.roles
        .iter_mut()
        .filter(|role| absent.contains(&role.label.kind()))
        .for_each(|role| role.ceiling = Some(0.0));
    true
}
