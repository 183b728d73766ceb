//! The dictionary that a passage is fitted with: a row for each template, and the groups that they form.

use std::ops::Range;

use ndarray::{Array1, Array2, Axis, s};

use super::role::{Family, Role};
use super::units::EXPONENT;
use crate::dsp::kernels::{normalise, raised};
use crate::label::Label;

/// Spectra at any scale, as power raised to [`EXPONENT`].
pub type Templates = Vec<(Role, Array1<f32>)>;

/// Templates, ordered by family and then by label.
#[derive(Clone)]
pub struct Dictionary {
    pub roles: Vec<Role>,
    /// A row for each role, which sums to one.
    pub templates: Array2<f32>,
}

impl Dictionary {
    /// Of some `rows` on so many `bands`, for power raised to `exponent`.
    pub fn new(mut rows: Templates, bands: usize, exponent: f32) -> Self {
        rows.sort_by_key(|(role, _)| (role.family(), role.label));
        let (mut roles, mut templates) = (Vec::new(), Array2::zeros((0, bands)));
        templates.reserve_rows(rows.len()).expect("the rows are in memory already");
        for (role, template) in rows {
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
        Self { roles, templates }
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

    /// The rows of the drums and the other sounds without a pitch.
    pub fn unpitched(&self) -> Range<usize> {
        self.family(Family::Drums).start..self.family(Family::Others).end
    }

    /// The rows of a key.
    pub fn stem(&self, label: Label) -> Range<usize> {
        let keys = &self.roles[self.family(Family::Keys)];
        keys.partition_point(|role| role.label < label)..keys.partition_point(|role| role.label <= label)
    }

    /// The same on only so many of its lowest `bands`.
    pub fn below(mut self, bands: usize) -> Self {
        self.templates = self.templates.slice(s![.., ..bands]).to_owned();
        for (role, template) in self.roles.iter_mut().zip(self.templates.rows()) {
            role.ceiling = role.ceiling.map(|ceiling| ceiling * template.sum());
        }
        self.templates += f32::MIN_POSITIVE.sqrt();
        normalise(&mut self.templates);
        self
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        Self {
            roles: rows.iter().map(|&row| self.roles[row]).collect(),
            templates: self.templates.select(Axis(0), rows),
        }
    }
}
