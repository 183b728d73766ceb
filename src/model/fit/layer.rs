//! What the note-event fit works on: some templates of one voice, and the constraint on their levels.

use std::ops::Range;

use ndarray::Array2;

use super::templates::AgedTemplates;
use super::timing::Timing;

/// How a layer's templates adapt to the recording. The fit sorts its layers in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Adaptation {
    /// For a background sound such as the pedal's rumble, whose built-in template is only a rough guess. It adapts at every
    /// iteration, but each band counts by the sound's share of it, so that it does not learn the notes that cover it.
    WhereExposed,
    /// At every other iteration.
    Gradual,
    Never,
}

/// A struck key, a held key, one of a soloist's notes, or one template of any other sound.
pub struct Layer {
    /// The index of the mask that its sound goes to.
    pub mask: usize,
    /// The mask that takes its attack, if attacks have a stem.
    pub attack_mask: Option<usize>,
    pub templates: AgedTemplates,
    pub adaptation: Adaptation,
    /// Layers that have the same number here share a timbre.
    pub timbre: Option<usize>,
    /// Layers that have the same number here are one piano string played by different hands, and keep the same templates.
    pub string: Option<usize>,
    pub timing: Timing,
    /// The runs of frames in which its level can only fall.
    pub decays: Vec<Range<usize>>,
    /// The highest level that it may have.
    pub ceiling: Option<f32>,
    /// Its starting levels, with a row for each frame. A zero stays a zero, and costs nothing.
    pub levels: Array2<f32>,
    /// Laid out as `levels`: the row of the templates that each level scales. A fraction blends two rows.
    pub ages: Array2<f32>,
}

impl Layer {
    /// A layer whose `levels` all scale its first template.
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

    /// A layer with a free level for each of its templates, such as the combs of a held note.
    pub fn of_choices(mask: usize, templates: AgedTemplates, levels: Array2<f32>) -> Self {
        let ages = Array2::from_shape_fn(levels.dim(), |(_, template)| template as f32);
        Self { ages, ..Self::new(mask, templates, Timing::Free, levels) }
    }
}
