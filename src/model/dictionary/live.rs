//! What the audio thread explains a frame with: the groups that the worker has kept.
//!
//! A pruned group has no part in the updates. All that is left of it is a [`Probe`]: a few of its strongest
//! bands, in which the audio thread looks whether the sound has begun.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, Axis, Zip};

use super::model::{ADDITIVE_EXPONENT, EXPONENT, Model, Part, Role};
use super::partials::partials_hz;
use super::{combs, keys, noises};
use crate::airls::Threads;
use crate::airls::matrix::Matrix;
use crate::dsp::kernels::{normalise, raised};
use crate::dsp::pitch::{KEY_COUNT, KEYS, key_index, semitones};
use crate::dsp::{Bands, partial_edges};
use crate::label::Label;
use crate::model::scales::QUIET_SHARE;
use crate::settings::{MAX_COMPONENTS, Settings};

/// The stems have fixed places: the keys, the hammers, the pedal, any others, and the residual.
pub const HAMMER_STEM: usize = KEY_COUNT;
const PEDAL_STEM: usize = HAMMER_STEM + 1;
/// Room for every drum and `other` stem that grouping can make, and for those of an old model.
const FREE_STEMS: usize = 22;
pub const RESIDUAL_STEM: usize = PEDAL_STEM + 1 + FREE_STEMS;
pub const LIVE_STEMS: usize = RESIDUAL_STEM + 1;
/// Those of the largest model, and four for each key and for the pedal.
pub const MOST_ENTRIES: usize = *MAX_COMPONENTS.end() + 4 * (KEY_COUNT + 1);

/// The bands of a probe: the main lobes of about five partials.
const PROBED_BANDS: usize = 16;
/// Where templates are in doubt, frames are fitted as power raised to this. Then a key shows by which of its partials
/// are there more than by how strong they are, and the keys at their pitches do not take the strong ones.
const ROBUST_EXPONENT: f32 = 0.31;

/// What goes with one template.
#[derive(Clone, Copy)]
pub struct Entry {
    pub role: Role,
    pub stem: usize,
    pub is_pruned: bool,
    /// The sum of the magnitudes that the template stands for.
    pub magnitude: f32,
}

/// A pruned group.
pub struct Probe {
    pub stem: usize,
    pub entries: Range<usize>,
    /// The strongest bands of its first template, each with its value.
    pub peaks: Vec<(usize, f32)>,
}

/// Built by the worker, and only read by the audio thread.
pub struct LiveDictionary {
    /// Of each stem that has a template.
    pub labels: [Option<Label>; LIVE_STEMS],
    /// For each key, the bins at which its partials' bands begin, for a note that is moved.
    pub partial_edges: Vec<Vec<usize>>,
    pub(in crate::model) entries: Vec<Entry>,
    /// A row for each entry, which sums to one.
    pub(in crate::model) templates: Matrix,
    /// A row for each key: what its attack template has over its sustain, which is the hammer's noise.
    pub(in crate::model) hammers: Array2<f32>,
    pub(in crate::model) probes: Vec<Probe>,
    /// The templates describe power raised to this.
    pub(in crate::model) exponent: f32,
    /// From 0 to 1: how far the sound may stray from them, as held notes do. With no model it is even.
    pub(in crate::model) doubt: f32,
}

/// Templates in the making, each with its role and whether it has been pruned.
type Rows = Vec<(Role, Array1<f32>, bool)>;

impl LiveDictionary {
    /// With no `model` every key counts as pruned, and is at the tuning of `settings`.
    pub fn new(model: Option<&Model>, bands: &Bands, settings: &Settings) -> Self {
        let model = model.filter(|model| model.components() > 0);
        let doubt = model.map_or(0.5, |model| model.held);
        let raw = model.map(|model| model.exponent).filter(|&exponent| exponent != EXPONENT);
        let exponent = raw.unwrap_or(ADDITIVE_EXPONENT + doubt * (ROBUST_EXPONENT - ADDITIVE_EXPONENT));
        let learnt = model.map_or_else(Vec::new, |model| model.on(bands, exponent).components);
        let mut rows: Rows =
            learnt.into_iter().map(|component| (component.role, component.template, false)).collect();
        // The hammers are in the keys' attack templates.
        rows.retain(|(role, ..)| role.label != Label::Hammer);
        add_built_in(&mut rows, model, bands, settings, exponent);
        if doubt > QUIET_SHARE {
            add_combs(&mut rows, tuning(model, settings), bands, exponent);
        }
        rows.sort_by_key(|(role, ..)| (role.label, role.part));

        let mut templates = Array2::from_shape_fn((rows.len(), bands.len()), |(row, band)| rows[row].1[band]);
        normalise(&mut templates);
        let hammers = hammers(&rows, &templates);
        let magnitudes = raised(templates.view(), 0.5 / exponent).sum_axis(Axis(1));
        let mut labels = [None; LIVE_STEMS];
        (labels[HAMMER_STEM], labels[RESIDUAL_STEM]) = (Some(Label::Hammer), Some(Label::Residual));
        let entry = |(&(role, _, is_pruned), magnitude): (&(Role, _, bool), f32)| Entry {
            role,
            stem: seat(role.label, &mut labels),
            is_pruned,
            magnitude,
        };
        let entries: Vec<Entry> = rows.iter().zip(magnitudes).map(entry).collect();
        let probes = probes(&entries, &templates);
        let (edges_hz, framing) = (bands.edges_hz(), bands.framing());
        let key_edges = |key: u8| {
            let sustain =
                rows.iter().find(|(role, ..)| role.label == Label::Note(key)).map(|row| row.1.view());
            let partials_hz = partials_hz(sustain, &edges_hz, f32::from(key) + tuning(model, settings));
            partial_edges(&partials_hz, framing.bin_hz(), framing.bins())
        };
        Self {
            labels,
            partial_edges: KEYS.map(key_edges).collect(),
            entries,
            templates: Matrix::of(templates.view()),
            hammers,
            probes,
            exponent,
            doubt,
        }
    }

    /// The sum of a stem's templates.
    pub fn outline(&self, stem: usize) -> Array1<f32> {
        if stem == HAMMER_STEM {
            return self.hammers.sum_axis(Axis(0));
        }
        let counts: Array1<f32> = self.entries.iter().map(|entry| f32::from(entry.stem == stem)).collect();
        counts.dot(&self.templates.view())
    }
}

/// Adds the attack of each key that lacks one. Unless the stems are raw, every sound that `model` lacks is added as
/// pruned. Such a key may be on any instrument, so it has a comb too.
fn add_built_in(rows: &mut Rows, model: Option<&Model>, bands: &Bands, settings: &Settings, exponent: f32) {
    let tuning = tuning(model, settings);
    let learnt = Vec::from_iter(rows.iter().map(|(role, ..)| (role.label, role.part)));
    let has = |label: Label, part: Part| learnt.contains(&(label, part));
    let mut add = |label: Label, part: Part, template: Array1<f32>| {
        let is_new = !has(label, Part::Sustain);
        if !has(label, part) && (settings.group || !is_new) {
            let is_pruned = is_new && (model.is_some() || label != Label::Pedal);
            rows.push((Role { part, ..label.into() }, template.powf(exponent / EXPONENT), is_pruned));
        }
    };
    let lacking = Vec::from_iter(KEYS.filter(|&key| !has(Label::Note(key), Part::Attack)));
    for (&key, [sustain, attack]) in
        lacking.iter().zip(keys::piano(&lacking, bands, tuning, None, Threads::Caller))
    {
        let [_, comb, _] = combs::about(f32::from(key) + tuning, bands);
        for (part, template) in [(Part::Sustain, sustain), (Part::Sustain, comb), (Part::Attack, attack)] {
            add(Label::Note(key), part, template);
        }
    }
    noises::pedal(bands).into_iter().for_each(|template| add(Label::Pedal, Part::Sustain, template));
}

/// Gives each key a comb with a weak fundamental, since the next player to take that pitch may have one.
fn add_combs(rows: &mut Rows, tuning: f32, bands: &Bands, exponent: f32) {
    let attacks = rows.iter().filter(|(role, ..)| role.part == Part::Attack);
    let combs = attacks.filter_map(|&(role, _, is_pruned)| {
        let comb = combs::across(f32::from(role.label.midi()?) + tuning, 1, bands).sum_axis(Axis(0));
        Some((Role { part: Part::Comb, ..role }, comb.powf(exponent / EXPONENT), is_pruned))
    });
    rows.extend(Vec::from_iter(combs));
}

fn tuning(model: Option<&Model>, settings: &Settings) -> f32 {
    model.filter(|model| model.has_notes()).map_or(semitones(settings.tuning_hz), |model| model.tuning)
}

/// The stem of a `label`, which it takes among the `labels` if it is new. Without room it is the residual.
fn seat(label: Label, labels: &mut [Option<Label>; LIVE_STEMS]) -> usize {
    let free = || (PEDAL_STEM + 1..RESIDUAL_STEM).find(|&stem| labels[stem].is_none_or(|held| held == label));
    let stem = match label {
        Label::Pedal => Some(PEDAL_STEM),
        Label::Residual => None,
        _ => label.midi().and_then(key_index).or_else(free),
    };
    stem.inspect(|&stem| labels[stem] = Some(label)).unwrap_or(RESIDUAL_STEM)
}

/// Each attack template less its first sustain, scaled to meet it at the strongest partial.
fn hammers(rows: &Rows, templates: &Array2<f32>) -> Array2<f32> {
    let mut hammers = Array2::zeros((KEY_COUNT, templates.ncols()));
    for (row, (role, ..)) in rows.iter().enumerate().filter(|(_, (role, ..))| role.part == Part::Attack) {
        let first = rows.partition_point(|(other, ..)| other.label < role.label);
        let (sustain, attack) = (templates.row(first), templates.row(row));
        if let (Some(key), [(peak, top), ..]) =
            (role.label.midi().and_then(key_index), &strongest(sustain)[..])
        {
            let scale = attack[*peak] / top.max(f32::MIN_POSITIVE);
            Zip::from(hammers.row_mut(key)).and(attack).and(sustain).for_each(|hammer, attack, sustain| {
                *hammer = (attack - scale * sustain).max(0.0);
            });
        }
    }
    hammers
}

fn probes(entries: &[Entry], templates: &Array2<f32>) -> Vec<Probe> {
    let mut end = 0;
    let groups = entries.chunk_by(|a, b| a.stem == b.stem).map(|group| {
        end += group.len();
        end - group.len()..end
    });
    let pruned = groups.filter(|rows| entries[rows.start].is_pruned);
    pruned
        .map(|rows| Probe {
            stem: entries[rows.start].stem,
            peaks: strongest(templates.row(rows.start)),
            entries: rows,
        })
        .collect()
}

/// The bands of a probe, from the strongest down.
fn strongest(template: ArrayView1<f32>) -> Vec<(usize, f32)> {
    let mut bands = Vec::from_iter(template.iter().copied().enumerate());
    bands.sort_by(|a, b| b.1.total_cmp(&a.1));
    bands[..bands.len().min(PROBED_BANDS)].to_vec()
}
