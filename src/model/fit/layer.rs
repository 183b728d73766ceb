//! What the note-event fit works on: some templates of one voice, and the constraint on their levels.

use std::ops::Range;

use ndarray::{Array2, ArrayViewMut1, s};

use super::spectrogram::Spectrogram;
use super::templates::AgedTemplates;
use super::timing::Timing;
use crate::dsp::envelope::without_spikes;
use crate::model::scales::{NEGLIGIBLE_SHARE, NOTE_SECONDS};

/// The numerator and the denominator of a level's update in one frame, the first times that level. The best
/// level for some frames together is the sum of the first over the sum of the second.
pub type Parts = [f32; 2];

/// How a layer's templates follow the recording. Layers are fitted in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Adaptation {
    /// For a sound that lies under the notes, and starts far from its template. It is learnt at every update, but only
    /// where it is exposed, and a band that stands far out of it counts for little.
    WhereExposed,
    /// At every other update.
    Gradual,
    Never,
}

/// A key as it is struck, a key as it is held, a soloist's note, or one template of any other sound.
pub struct Layer {
    /// The number of the mask that its sound goes to.
    pub mask: usize,
    /// The mask that takes its attack, if that is kept apart.
    pub attack_mask: Option<usize>,
    pub templates: AgedTemplates,
    pub adaptation: Adaptation,
    /// Layers that have the same number here share a timbre.
    pub timbre: Option<usize>,
    /// Layers that have the same number here are one string, and keep the same templates.
    pub string: Option<usize>,
    pub timing: Timing,
    /// The runs of frames in which its level can only fall.
    pub decays: Vec<Range<usize>>,
    pub ceiling: Option<f32>,
    /// Where its levels start, with a row for each frame. A zero stays a zero, and costs nothing.
    pub levels: Array2<f32>,
    /// Laid out as `levels`: the row of the templates that each has, which may lie between two.
    pub ages: Array2<f32>,
}

impl Layer {
    /// With levels that start as given, each on the first template.
    pub fn new(mask: usize, templates: AgedTemplates, timing: Timing, levels: Array2<f32>) -> Self {
        Self {
            mask,
            attack_mask: None,
            templates,
            adaptation: Adaptation::Gradual,
            timbre: None,
            string: None,
            timing,
            decays: Vec::new(),
            ceiling: None,
            ages: Array2::zeros(levels.dim()),
            levels,
        }
    }

    /// With a free level for each of its templates, such as the combs of a held note.
    pub fn of_choices(mask: usize, templates: AgedTemplates, levels: Array2<f32>) -> Self {
        let ages = Array2::from_shape_fn(levels.dim(), |(_, template)| template as f32);
        Self { ages, ..Self::new(mask, templates, Timing::Free, levels) }
    }

    /// Moves the `levels` that are not zero to the best that the update's `parts` allow. `has_contrast` is
    /// [`Timing::contrast`] of all the layers.
    pub(super) fn update(
        &self,
        mut levels: ArrayViewMut1<f32>,
        parts: &[Parts],
        observed: &Spectrogram,
        has_contrast: bool,
    ) {
        let (reach, most) = (usize::from(self.timing == Timing::Smooth), self.ceiling.unwrap_or(f32::MAX));
        for (frame, level) in levels.iter_mut().enumerate().filter(|(_, level)| **level > 0.0) {
            let near = &parts[frame.saturating_sub(reach)..parts.len().min(frame + reach + 1)];
            let [up, down] = [0, 1].map(|side| near.iter().map(|parts| parts[side]).sum::<f32>());
            *level = (up / (down + f32::MIN_POSITIVE)).max(observed.tiny).min(most);
        }
        for decay in &self.decays {
            isotonic_regression(&parts[decay.clone()], levels.slice_mut(s![decay.clone()]));
        }
        if has_contrast && matches!(self.timing, Timing::Brief | Timing::Lasting) {
            let lasting = without_spikes(levels.view(), observed.frames_in(NOTE_SECONDS));
            levels.zip_mut_with(&lasting, |level, lasting| {
                *level /= 1.0 + self.timing.slope(lasting / level.max(f32::MIN_POSITIVE));
            });
        }
    }
}

/// Sets `levels` to the best that never rise, by pooling adjacent violators (Ayer and others, 1955).
/// The note is over where they have become negligible.
fn isotonic_regression(parts: &[Parts], mut levels: ArrayViewMut1<f32>) {
    let mut end = parts.iter().take_while(|[_, down]| *down > 0.0).count();
    let mut pools: Vec<(usize, f32, f32)> = Vec::new();
    for (mut first, &[mut up, mut down]) in parts[..end].iter().enumerate() {
        while let Some(lower) = pools.pop_if(|earlier| earlier.1 / earlier.2 < up / down) {
            (first, up, down) = (lower.0, up + lower.1, down + lower.2);
        }
        pools.push((first, up, down));
    }
    let over = pools.first().map_or(0.0, |(_, up, down)| NEGLIGIBLE_SHARE * up / down);
    levels.fill(0.0);
    for &(first, up, down) in pools.iter().rev() {
        levels.slice_mut(s![first..end]).fill(if up / down > over { up / down } else { 0.0 });
        end = first;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_swell_is_levelled_by_weight_and_a_faint_tail_is_ended() {
        let (parts, mut levels) = (
            [[8.0, 1.0], [2.0, 1.0], [18.0, 3.0], [1.0, 1.0], [1e-3, 1.0], [0.0, 0.0]],
            ndarray::Array1::ones(6),
        );
        isotonic_regression(&parts, levels.view_mut());
        assert_eq!(levels.to_vec(), [8.0, 5.0, 5.0, 1.0, 0.0, 0.0]);
    }
}
