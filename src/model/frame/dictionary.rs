//! What the audio thread explains a frame with: the groups that the worker has kept.
//!
//! A pruned group has no part in the updates. All that is left of it is a [`Probe`]: a few of its strongest
//! bands, in which the audio thread looks whether the sound has begun.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, Axis, Zip};

use super::soloist::{KEY_SLOPE, SoloistRows};
use crate::airls::Threads;
use crate::airls::matrix::Matrix;
use crate::dsp::kernels::{normalise, raised};
use crate::dsp::pitch::{KEY_COUNT, KEYS, key_index, semitones};
use crate::dsp::{Bands, partial_edges};
use crate::label::Label;
use crate::model::dictionary::partials::partials_hz;
use crate::model::dictionary::soloist::{Combs, Soloist};
use crate::model::dictionary::{ADDITIVE_EXPONENT, EXPONENT, Model, Part, Role};
use crate::model::fit::Timing;
use crate::model::odds::ODDS_EXPONENT;
use crate::model::scales::{BROAD_SLOPE, CAUTION, LAMBDA, QUIET_SHARE};
use crate::model::sources::{KINDS, Standby, kind_of};
use crate::settings::Settings;

/// The stems have fixed places: the keys, the hammers, any others, and the residual.
pub const HAMMER_STEM: usize = KEY_COUNT;
/// Room for the soloist, the pedal, for every drum and `other` stem that grouping can make, and for those of an old model.
const FREE_STEMS: usize = 24;
pub const RESIDUAL_STEM: usize = HAMMER_STEM + 1 + FREE_STEMS;
pub const LIVE_STEMS: usize = RESIDUAL_STEM + 1;

/// The longer a model goes without a new key, the less likely a sound is one that it lacks, so pruned keys' λ rises. It
/// has doubled when so many windows have confirmed even the newest key. Without that, a pruned key an octave up would
/// go on taking whatever a learnt key's template misses.
const EVEN_CONFIRMATIONS: f32 = 4.5;
/// The bands of a probe: the main lobes of about five partials.
const PROBED_BANDS: usize = 16;
/// Where the templates may not match the instrument, frames are fitted as power raised to this. A key is then told more
/// by which partials are there than by how strong they are, so a strong partial is not taken by the key at its pitch.
const ROBUST_EXPONENT: f32 = 0.31;

/// What the live fit needs to know of one template.
#[derive(Clone, Copy)]
pub struct Entry {
    pub role: Role,
    pub stem: usize,
    pub is_pruned: bool,
    pub timing: Timing,
    /// λ of the penalty on its stem, and the slope of an L1 penalty on this template.
    pub lambda: f32,
    pub slope: f32,
    /// Its kind's [`yields_to_new_keys`](crate::model::sources::SourceKind::yields_to_new_keys).
    pub yields_to_new_keys: bool,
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

/// Built by the worker, with all the memory that the audio thread needs for it.
pub struct LiveDictionary {
    /// The label of each stem that has a template.
    pub labels: [Option<Label>; LIVE_STEMS],
    /// For each key, the bins at which its partials' bands begin, for a note that is moved.
    pub partial_edges: Vec<Vec<usize>>,
    pub(super) entries: Vec<Entry>,
    /// A row for each entry, which sums to one.
    pub(super) templates: Matrix,
    /// A row for each key: what its attack template has over its sustain, which is the hammer's noise.
    pub(super) hammers: Array2<f32>,
    pub(super) probes: Vec<Probe>,
    /// The stem that has the room, and its level in each band.
    pub(super) room: Option<(usize, Vec<f32>)>,
    pub(super) pedal: Option<usize>,
    pub(super) soloist: Option<SoloistRows>,
    /// The audio thread's space for each entry: its activation, and its update's numerator and denominator.
    pub(super) activations: Vec<f32>,
    pub(super) parts: [Vec<f32>; 2],
    /// The templates describe power raised to this.
    pub(super) exponent: f32,
    /// From 0 to 1: how far the sound may differ from the templates, as held notes do. It is ½ with no model.
    pub(super) doubt: f32,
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
        let tuning = model
            .filter(|model| model.has_notes())
            .map_or(semitones(settings.tuning_hz), |model| model.tuning);
        // The hammers are in the keys' attack templates.
        let model = model.map(|model| model.only(|role| role.label != Label::Hammer).on(bands, exponent));
        let learnt = model.iter().flat_map(|model| &model.components);
        let mut rows: Rows =
            learnt.map(|component| (component.role, component.template.clone(), false)).collect();
        let standby = Standby { model: model.as_ref(), bands, tuning, held: doubt };
        rows.extend(built_in(&standby, settings, exponent));
        let presumed = settings.names_soloist().then_some(Soloist::UNKNOWN);
        let soloist = model.as_ref().map_or(presumed, |model| model.soloist).filter(|_| settings.group);
        if let Some(soloist) = &soloist {
            // The keys' combs are dropped, since they would only take from the soloist, unless other players hold notes
            // too.
            rows.retain(|(role, ..)| role.part != Part::Comb || model.is_some() && doubt > QUIET_SHARE);
            let combs = Combs::new(soloist.register(), tuning, bands, Threads::Caller).of(soloist);
            let combs = raised(combs.view(), exponent / EXPONENT);
            rows.extend(combs.rows().into_iter().map(|comb| (Label::Soloist.into(), comb.to_owned(), false)));
        }
        rows.sort_by_key(|(role, ..)| (role.label, role.part));

        let mut templates = Array2::from_shape_fn((rows.len(), bands.len()), |(row, band)| rows[row].1[band]);
        normalise(&mut templates);
        let hammers = hammers(&rows, &templates);
        let magnitudes = raised(templates.view(), 0.5 / exponent).sum_axis(Axis(1));
        let mut labels = [None; LIVE_STEMS];
        (labels[HAMMER_STEM], labels[RESIDUAL_STEM]) = (Some(Label::Hammer), Some(Label::Residual));
        let keys =
            model.iter().flat_map(|model| &model.components).filter(|component| component.role.is_key());
        let confirmations = keys.map(|key| key.trust - 1.0).reduce(f32::min).unwrap_or(0.0).max(0.0);
        let pruned_lambda =
            CAUTION * LAMBDA * (1.0 + (confirmations / EVEN_CONFIRMATIONS).powi(ODDS_EXPONENT));
        let entry = |(&(role, _, is_pruned), magnitude): (&(Role, _, bool), f32)| {
            let kind = kind_of(&role);
            Entry {
                role,
                stem: stem_slot(role.label, &mut labels),
                is_pruned,
                timing: kind.timing,
                lambda: if is_pruned { pruned_lambda } else { kind.live_lambda },
                slope: if role.part == Part::Attack { BROAD_SLOPE } else { kind.live_slope }
                    + f32::from(role.is_key() && soloist.is_some()) * KEY_SLOPE,
                yields_to_new_keys: kind.yields_to_new_keys,
                magnitude,
            }
        };
        let entries: Vec<Entry> = rows.iter().zip(magnitudes).map(entry).collect();
        let probes = probes(&entries, &templates);
        let (edges_hz, framing) = (bands.edges_hz(), bands.framing());
        let key_edges = |key: u8| {
            let sustain =
                rows.iter().find(|(role, ..)| role.label == Label::Note(key)).map(|row| row.1.view());
            let partials_hz = partials_hz(sustain, &edges_hz, f32::from(key) + tuning);
            partial_edges(&partials_hz, framing.bin_hz(), framing.bins())
        };
        let room = model.as_ref().and_then(|model| model.room(bands, exponent));
        Self {
            room: room.map(|(label, level)| (stem_slot(label, &mut labels), level.to_vec())),
            pedal: labels.iter().position(|&label| label == Some(Label::Pedal)),
            soloist: soloist.map(|soloist| {
                let first = entries.partition_point(|entry| entry.role.label < Label::Soloist);
                SoloistRows {
                    soloist,
                    stem: entries[first].stem,
                    entries: first..first + soloist.register().len(),
                }
            }),
            labels,
            partial_edges: KEYS.map(key_edges).collect(),
            // Not zeros, which the system would only map when the audio thread first wrote to them.
            activations: vec![1.0; entries.len()],
            parts: [(); 2].map(|()| vec![1.0; entries.len()]),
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

/// The standby templates that the model lacks. A sound that is not in the model at all starts as pruned, and is left
/// out if the stems are raw columns.
fn built_in(standby: &Standby, settings: &Settings, exponent: f32) -> Rows {
    let has = |label: Label, part: Part| standby.model.is_some_and(|model| model.has(label, part));
    let mut rows = Rows::new();
    for kind in &KINDS {
        for (role, template) in (kind.standby_spectra)(standby) {
            let is_new = !has(role.label, Part::Sustain);
            if !has(role.label, role.part) && (settings.group || !is_new) {
                let is_pruned = is_new && (standby.model.is_some() || !kind.is_presumed);
                rows.push((role, template.powf(exponent / EXPONENT), is_pruned));
            }
        }
    }
    rows
}

/// The index of a `label`'s stem. A new label takes a free place among the `labels`; if there is none, it goes to the
/// residual.
fn stem_slot(label: Label, labels: &mut [Option<Label>; LIVE_STEMS]) -> usize {
    let free =
        || (HAMMER_STEM + 1..RESIDUAL_STEM).find(|&stem| labels[stem].is_none_or(|held| held == label));
    let stem = match label {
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
