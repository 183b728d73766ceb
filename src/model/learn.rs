//! From a passage of power frames to a model: prune, then group and label, then refine.

use ndarray::{Array2, ArrayView2, Axis};

use super::fit::{Fit, Observed, normalise};
use super::kernels::raised;
use super::piano::Piano;
use super::templates::{Component, Role};
use super::{Bands, Model, prune, unpitched};
use crate::airls::{Factors, Threads};
use crate::audio::Progress;
use crate::dsp::pitch::{peaks, tuning};
use crate::error::Result;
use crate::label::Label;
use crate::settings::Settings;

/// Refinement works on power raised to this: magnitude^0.7, which balances loud and faint partials.
const REFINED_EXPONENT: f32 = 0.35;
/// The refinement of drums and mixes: updates of the activations alone, and then of the templates too.
const UNPITCHED_ITERATIONS: [usize; 2] = [10, 20];

/// The conditions that a model is learnt under.
#[derive(Clone, Copy)]
pub struct Lesson<'a> {
    pub bands: &'a Bands,
    pub settings: &'a Settings,
    /// The time between the frames that it is given.
    pub frame_seconds: f32,
    pub threads: Threads,
    /// Asked now and then whether to go on.
    pub progress: Progress<'a>,
}

/// What one passage teaches.
#[derive(Clone, Debug)]
pub struct Learnt {
    pub model: Model,
    /// The number of components at the start of pruning, and after each iteration.
    pub pruning: Vec<usize>,
    /// Pitches that sounded, but only as another note's partial might.
    pub(super) doubted: Vec<u8>,
}

impl Lesson<'_> {
    /// Learns from `power`, which has a row for each frame. Notes are named as in `earlier`, which
    /// matters for a piano that is tuned halfway between two keys.
    pub fn learn(&self, power: ArrayView2<f32>, earlier: Option<&Model>) -> Result<Learnt> {
        self.threads.enter(|| {
            let compressed = raised(power, self.settings.compression);
            if compressed.iter().all(|&value| value == 0.0) {
                let model = Model::new(
                    Vec::new(),
                    self.bands.edges_hz(),
                    REFINED_EXPONENT,
                    0.0,
                    self.settings.attacks,
                );
                return Ok(Learnt { model, pruning: Vec::new(), doubted: Vec::new() });
            }
            let factors = self.prune(compressed.view())?;
            if !self.settings.group || factors.rank() == 0 {
                return Ok(self.unrefined(&factors, ranked_labels(&factors), 0.0));
            }

            let observed = Observed::new(power, REFINED_EXPONENT, self.threads);
            if let Some(tuning) = self.tuning(&factors, earlier)
                && let Some(Piano { fit, doubted }) = self.piano(power, &observed, &factors, tuning)?
            {
                return Ok(Learnt { doubted, ..self.refined(&factors, &fit, tuning) });
            }
            let factors = self.prune_unpitched(compressed.view())?;
            Ok(self.refined(&factors, &self.unpitched(&observed, &factors), 0.0))
        })
    }

    /// The tuning that the templates' peaks agree on, with large components counting most.
    fn tuning(&self, factors: &Factors, earlier: Option<&Model>) -> Option<f32> {
        let peaks = factors.v.columns().into_iter().flat_map(|template| {
            peaks(&(&template * template.dot(&template).sqrt()).to_vec(), self.bands.centres_hz())
        });
        tuning(peaks, earlier.map_or(0.0, |model| model.tuning))
    }

    fn unpitched(&self, observed: &Observed, factors: &Factors) -> Fit {
        let compression = self.settings.compression;
        let labels = unpitched::group(factors, self.bands.centres_hz(), compression, self.frame_seconds);
        let templates = raised(prune::templates(factors).view(), observed.exponent / compression);
        let mut fit = Fit::new(labels.into_iter().map(Role::from).collect(), templates, observed);
        fit.activate(observed, UNPITCHED_ITERATIONS[0]);
        fit.adapt(observed, UNPITCHED_ITERATIONS[1]);
        fit
    }

    /// The model of `fit`, or if refinement is off, the pruned components under its labels.
    fn refined(&self, factors: &Factors, fit: &Fit, tuning: f32) -> Learnt {
        if self.settings.refine {
            self.learnt(factors, fit, REFINED_EXPONENT, tuning)
        } else {
            self.unrefined(factors, nearest_labels(factors, fit), tuning)
        }
    }

    /// The components as pruning left them.
    fn unrefined(&self, factors: &Factors, labels: Vec<Label>, tuning: f32) -> Learnt {
        let mut templates = prune::templates(factors);
        let activations = &factors.u * &templates.sum_axis(Axis(1));
        normalise(&mut templates);
        let fit = Fit { roles: labels.into_iter().map(Role::from).collect(), templates, activations };
        self.learnt(factors, &fit, self.settings.compression, tuning)
    }

    fn learnt(&self, factors: &Factors, fit: &Fit, exponent: f32, tuning: f32) -> Learnt {
        let evidence = fit.activations.sum_axis(Axis(0)) * self.frame_seconds;
        let components = (0..fit.roles.len())
            .map(|index| Component {
                role: fit.roles[index],
                template: fit.templates.row(index).to_owned(),
                evidence: evidence[index],
                trust: 1.0,
            })
            .filter(|component| component.template.sum() > 0.0);
        let model =
            Model::new(components.collect(), self.bands.edges_hz(), exponent, tuning, self.settings.attacks);
        Learnt { model, pruning: factors.rank_history.clone(), doubted: Vec::new() }
    }
}

/// A stem for each component, numbered from the largest.
fn ranked_labels(factors: &Factors) -> Vec<Label> {
    let sizes = factors.u.map_axis(Axis(0), |column| column.dot(&column));
    let mut order: Vec<usize> = (0..sizes.len()).collect();
    order.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
    (0..sizes.len())
        .map(|index| Label::Other(1 + order.iter().take_while(|&&other| other != index).count() as u16))
        .collect()
}

/// For each pruned component, the label of the refined one that it overlaps most in time and frequency.
fn nearest_labels(factors: &Factors, refined: &Fit) -> Vec<Label> {
    let unit = |columns: ArrayView2<f32>| -> Array2<f32> {
        &columns / &columns.map_axis(Axis(0), |column| column.dot(&column).sqrt().max(f32::MIN_POSITIVE))
    };
    let overlap = factors.u.t().dot(&unit(refined.activations.view()))
        * factors.v.t().dot(&unit(refined.templates.t()));
    let nearest = |row: ndarray::ArrayView1<f32>| {
        let best = row.iter().zip(&refined.roles).max_by(|a, b| a.0.total_cmp(b.0));
        best.map_or(Label::Residual, |(_, role)| role.label)
    };
    overlap.rows().into_iter().map(nearest).collect()
}
