//! The description of a kind of source, and the contexts that its functions are given.

use std::ops::Range;

use ndarray::{Array1, Axis, s};

use crate::airls::Group;
use crate::dsp::Bands;
use crate::dsp::pitch::{KEY_COUNT, KEYS};
use crate::label::{Label, Voice};
use crate::model::dictionary::{Component, Family, Model, Role, Templates};
use crate::model::fit::{Adaptation, Fit, Layer, Spectrogram, Timing};
use crate::model::notes::{Line, NoteEvent};
use crate::model::observe::Observation;
use crate::model::scales::FAINT_SHARE;

/// Picks the components that a model stores, given one for each row of a pruned fit.
type Summary = fn(&[Component], &Fit, &Observation) -> Vec<Component>;

/// Everything that the model needs to know of one kind of source.
pub struct SourceKind {
    /// Whether a template with this role belongs to it.
    pub owns: fn(&Role) -> bool,

    // Its spectra.
    /// The templates that pruning starts from.
    pub spectra: fn(&Observation, Start) -> Templates,
    /// The prior weight κ of each template in pruning, in units of the number of frames divided by 88. Infinity fixes
    /// the template.
    pub stiffness: f32,
    /// What a model stores of it. `None` stores its rows unchanged.
    pub summary: Option<Summary>,
    /// How its templates follow the recording in the note-event fit.
    pub adaptation: Adaptation,
    /// Built-in templates for sounds that the model lacks, so that a first note, hit or press can be explained.
    pub standby_spectra: fn(&Standby) -> Templates,

    // Its constraint in time.
    pub timing: Timing,
    /// Zeroes its activations wherever it is known to be silent. It is called each time pruning changes to another set
    /// of frames.
    pub confine: fn(&mut Fit, &Observation),
    /// Lifts its activations off zero after the coarse rounds, in case it sounded between their frames.
    pub revive: fn(&mut Fit, &Observation),
    /// Whether the note-event fit silences it wherever pruning found only pitched sound. A free template can imitate
    /// anything, and would take from the piano long after its sound had stopped.
    pub is_gated: bool,

    // Its evidence.
    /// Its terms of the cost, weighted by the odds against it.
    pub penalties: fn(&Trial) -> Vec<Group>,
    pub pruning: Pruning,
    /// In the live fit: its λ once it is in the model, and the slope of an L1 penalty, for a template that is broad
    /// enough to imitate others.
    pub live_lambda: f32,
    pub live_slope: f32,
    /// Whether, in the live fit, its λ applies only as far as a key that the model lacks is sounding. That suits a sound whose mask
    /// has a separate limit, and which needs a penalty only to stop it taking a key's first note.
    pub yields_to_new_keys: bool,
    /// Whether it is presumed to be there without evidence. The live engine fits it from the start, before there is a
    /// model. Unless it is gated, the note-event fit also includes it in any music with notes, and its events are then
    /// pruned one by one.
    pub is_presumed: bool,

    pub events: Events,
}

impl SourceKind {
    /// κ of each of its templates.
    pub fn prior_weight(&self, observation: &Observation) -> f32 {
        self.stiffness * observation.spectrogram.frames() as f32 / KEY_COUNT as f32
    }

    /// The defaults: no templates, no penalty, no constraint in time and no events.
    pub const PLAIN: Self = Self {
        owns: |_| false,
        spectra: |_, _| Vec::new(),
        stiffness: f32::INFINITY,
        summary: None,
        adaptation: Adaptation::Gradual,
        standby_spectra: |_| Vec::new(),
        timing: Timing::Free,
        confine: |_, _| (),
        revive: |_, _| (),
        is_gated: false,
        penalties: |_| Vec::new(),
        pruning: Pruning::Late,
        live_lambda: 0.0,
        live_slope: 0.0,
        yields_to_new_keys: false,
        is_presumed: false,
        events: Events::None,
    };
}

/// When a group that is faint everywhere is dropped from the fit.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pruning {
    /// After any round. A lean round also zeroes it in the frames where it is faint.
    Early,
    /// Not after a coarse round, since a brief sound may fall between its frames.
    Late,
    Never,
}

/// What a user can point at.
pub enum Events {
    /// Notes from the onset detector. The function lays out the note-event fit's layers from them.
    Notes(fn(&Scope, &[NoteEvent], &Spectrogram) -> Vec<Layer>),
    /// Peaks in its stem's level, at least this far apart.
    Hits {
        apart_seconds: f32,
    },
    None,
}

/// What pruning starts from. A model must be on the observation's bands.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    BuiltIn,
    /// What an earlier pruning left, and the drums and free columns that were then learnt.
    Survivors(&'a Model),
    Saved(&'a Model),
}

impl Start<'_> {
    pub fn keys(self) -> Vec<u8> {
        self.model().map_or_else(|| KEYS.collect(), |model| model.keys().collect())
    }

    /// The model's templates of a family, if there is a model.
    pub fn learnt(self, family: Family) -> Option<Templates> {
        let components =
            self.model()?.components.iter().filter(|component| component.role.family() == family);
        Some(components.map(|component| (component.role, component.template.clone())).collect())
    }

    fn model(&self) -> Option<&Model> {
        if let Self::Survivors(model) | Self::Saved(model) = self { Some(model) } else { None }
    }
}

/// Which terms the cost has in a round. Each level includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Terms {
    /// Whole families, which compete for each window.
    Families,
    /// Each key, drum and free column, which compete within their families.
    Sounds,
    /// The same terms, weighted by the evidence in the fit so far.
    Evidence,
}

/// What a kind's penalties are worked out from: the fit so far, and the terms that the next round has.
pub struct Trial<'a, 'b> {
    pub fit: &'a Fit,
    pub observation: &'a Observation<'b>,
    pub terms: Terms,
}

impl Trial<'_, '_> {
    /// What `measure` finds, if this round weighs evidence.
    pub fn evidence<T>(&self, measure: impl FnOnce(&Fit, &Observation) -> T) -> Option<T> {
        (self.terms == Terms::Evidence).then(|| measure(self.fit, self.observation))
    }

    /// Some `rows` as one group, in a window that reaches so many `seconds` either way. The settings scale its λ.
    pub fn group(&self, rows: Range<usize>, lambda: f32, seconds: f32) -> Group {
        let Observation { learner, spectrogram, .. } = self.observation;
        Group::new(rows, learner.strength() * lambda).window(spectrogram.frames_in(seconds))
    }

    /// The rows and the role of each sound of a family, if this round has their terms.
    pub fn sounds(&self, family: Family) -> impl Iterator<Item = (Range<usize>, Role)> {
        let dictionary = &self.fit.dictionary;
        let all = dictionary.groups().into_iter().map(|rows| (rows.clone(), dictionary.roles[rows.start]));
        all.filter(move |(_, role)| self.terms >= Terms::Sounds && role.family() == family)
    }
}

/// What may sound in the note-event fit. Times are from the centre of its first frame.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    /// The model that pruning learnt for this section.
    pub model: &'a Model,
    pub bands: &'a Bands,
    /// The whole recording's voices, sorted. Each has the mask of its index. A sound that is not among them goes to the
    /// residual, whose mask is last.
    pub voices: &'a [Voice],
    /// The tracks that are hands at one keyboard.
    pub hands: &'a [usize],
    /// The notes, in order. With `None`, each component keeps its template and has a free level in every frame.
    pub notes: Option<&'a [NoteEvent]>,
    /// The pitch curve of the soloist's notes.
    pub line: &'a Line,
    /// The stem for the noises among the notes, or `None` if noises are not looked for.
    pub noises: Option<Label>,
    /// The seconds in which pruning left no sound without a pitch.
    pub pitched_only: &'a [Range<f32>],
}

impl Scope<'_> {
    /// The number of a voice's mask, if it has one.
    pub fn mask(&self, voice: Voice) -> Option<usize> {
        self.voices.binary_search(&voice).ok()
    }

    /// Whether pruning left no sound without a pitch at a time.
    pub fn is_pitched_only(&self, seconds: f32) -> bool {
        self.pitched_only.iter().any(|span| span.contains(&seconds))
    }

    /// If several hands play a voice's key, they share its string. Returns the first such hand's mask, as the string's
    /// identity.
    pub fn shared_string(&self, voice: Voice) -> Option<usize> {
        let masks =
            Vec::from_iter(self.hands.iter().filter_map(|&track| self.mask(Voice { track, ..voice })));
        (masks.len() > 1 && self.hands.contains(&voice.track)).then(|| masks[0])
    }
}

/// What standby templates are built from.
pub struct Standby<'a> {
    /// The model so far, which must be on these bands.
    pub model: Option<&'a Model>,
    pub bands: &'a Bands,
    /// Semitones above 440 Hz.
    pub tuning: f32,
    /// How likely the sound is to be held notes, from 0 to 1.
    pub held: f32,
}

/// Raises a family's activations to a faint share of every frame.
pub fn revive_everywhere(family: Family, fit: &mut Fit, observation: &Observation) {
    let least: Array1<f32> = FAINT_SHARE * &observation.spectrogram.sums;
    let mut activations = fit.activations.slice_mut(s![.., fit.dictionary.family(family)]);
    activations.zip_mut_with(&least.insert_axis(Axis(1)), |h, least| *h = h.max(*least));
}
