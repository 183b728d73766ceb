//! The dictionary that a passage is fitted with: a row for each template, and the groups that they form.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, Axis};

use super::model::{EXPONENT, Model, Part, Role};
use super::{combs, keys, noises};
use crate::airls::Threads;
use crate::dsp::Bands;
use crate::dsp::kernels::{normalise, raised};
use crate::label::{Drum, Label};

/// Sounds that the cost treats alike, in the order of the dictionary's rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    Keys,
    Pedal,
    Metronome,
    /// Drums, speech, and whatever else has no steady pitch.
    Unpitched,
    Floor,
    /// What nothing else explains. It gets no stem.
    Outliers,
}

impl Role {
    pub fn family(&self) -> Family {
        match self.label {
            _ if self.ceiling.is_some() => Family::Floor,
            Label::Note(_) | Label::Hammer => Family::Keys,
            Label::Pedal => Family::Pedal,
            Label::Drum(Drum::Metronome) => Family::Metronome,
            Label::Residual => Family::Outliers,
            Label::Drum(_) | Label::Noise | Label::Other(_) => Family::Unpitched,
        }
    }
}

/// Templates, ordered by family and then by label.
#[derive(Clone)]
pub struct Dictionary {
    pub roles: Vec<Role>,
    /// A row for each role, which sums to one.
    pub templates: Array2<f32>,
}

/// A dictionary in the making. Its templates describe power raised to [`EXPONENT`].
#[must_use]
pub struct Builder<'a> {
    bands: &'a Bands,
    rows: Vec<(Role, Array1<f32>)>,
}

impl Dictionary {
    /// It starts with only a template for outliers.
    pub fn on(bands: &Bands) -> Builder<'_> {
        Builder { bands, rows: vec![(Label::Residual.into(), noises::white(bands))] }
    }

    /// The rows of each group: all of a key's, the pedal's or a drum's, or a free column by itself.
    pub fn groups(&self) -> Vec<Range<usize>> {
        let mut end = 0;
        let range = |roles: &[Role]| {
            end += roles.len();
            end - roles.len()..end
        };
        self.roles.chunk_by(Role::is_grouped_with).map(range).collect()
    }

    /// The rows of a family.
    pub fn family(&self, family: Family) -> Range<usize> {
        self.roles.partition_point(|role| role.family() < family)
            ..self.roles.partition_point(|role| role.family() <= family)
    }

    /// The rows of a key.
    pub fn stem(&self, label: Label) -> Range<usize> {
        let keys = &self.roles[self.family(Family::Keys)];
        keys.partition_point(|role| role.label < label)..keys.partition_point(|role| role.label <= label)
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        Self {
            roles: rows.iter().map(|&row| self.roles[row]).collect(),
            templates: self.templates.select(Axis(0), rows),
        }
    }
}

impl Builder<'_> {
    /// Five templates for each of `keys`: the piano's as it rings and as it is struck, and three combs.
    /// The first two are those of `learnt`, if it has them.
    pub fn keys(mut self, keys: &[u8], tuning: f32, learnt: Option<&Model>, threads: Threads) -> Self {
        let piano = keys::piano(keys, self.bands, tuning, learnt, threads);
        let combs =
            threads.map(keys.len(), |index| combs::about(f32::from(keys[index]) + tuning, self.bands));
        for ((&key, [sustain, attack]), combs) in keys.iter().zip(piano).zip(combs) {
            let role = |part| Role { label: Label::Note(key), part, ceiling: None };
            self.rows.extend([(role(Part::Sustain), sustain), (role(Part::Attack), attack)]);
            self.rows.extend(combs.map(|comb| (role(Part::Comb), comb)));
        }
        self
    }

    /// Multiplies each band of the combs by its `gain`.
    pub fn bright(mut self, gain: ArrayView1<f32>) -> Self {
        self.rows.iter_mut().filter(|(role, _)| role.part == Part::Comb).for_each(|(_, comb)| *comb *= &gain);
        self
    }

    pub fn pedal(mut self) -> Self {
        self.rows.extend(noises::pedal(self.bands).map(|template| (Label::Pedal.into(), template)));
        self
    }

    pub fn metronome(mut self, templates: &[Array1<f32>]) -> Self {
        self.rows.extend(templates.iter().map(|own| (Label::Drum(Drum::Metronome).into(), own.clone())));
        self
    }

    /// Smooth bells that stand in for any sound without a pitch.
    pub fn unpitched(mut self) -> Self {
        let role = Role { label: Label::Other(0), part: Part::StandIn, ceiling: None };
        self.rows.extend(noises::unpitched(self.bands).map(|template| (role, template)));
        self
    }

    /// A steady noise of this `level`, unless that is zero.
    pub fn floor(mut self, level: ArrayView1<f32>) -> Self {
        let role = Role { ceiling: Some(level.sum()), ..Label::Noise.into() };
        self.rows.extend((level.sum() > 0.0).then(|| (role, level.to_owned())));
        self
    }

    /// The components of `model` that are in one of the `families`.
    pub fn learnt(mut self, model: &Model, families: &[Family]) -> Self {
        let components = model.on(self.bands, EXPONENT).components.into_iter();
        let chosen = components.filter(|component| families.contains(&component.role.family()));
        self.rows.extend(chosen.map(|component| (component.role, component.template)));
        self
    }

    /// The dictionary for power raised to `exponent`.
    pub fn build(mut self, exponent: f32) -> Dictionary {
        self.rows.sort_by_key(|(role, _)| (role.family(), role.label));
        let (mut roles, mut templates) = (Vec::new(), Array2::zeros((0, self.bands.len())));
        for (role, template) in self.rows {
            roles.push(role);
            templates.push_row(template.view()).expect("the bands are the same");
        }
        normalise(&mut templates);
        if exponent != EXPONENT {
            templates = raised(templates.view(), exponent / EXPONENT);
            for (role, template) in roles.iter_mut().zip(templates.rows()) {
                role.ceiling = role.ceiling.map(|ceiling| ceiling.powf(exponent / EXPONENT) * template.sum());
            }
            normalise(&mut templates);
        }
        Dictionary { roles, templates }
    }
}
