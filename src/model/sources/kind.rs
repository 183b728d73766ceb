//! What a kind of source must say about itself, and what it is given to say it with.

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

/// From a component for each row of a pruned fit to the components that a model keeps.
type Summary = fn(&[Component], &Fit, &Observation) -> Vec<Component>;

/// One way of sounding.
pub struct SourceKind {
    /// Whether a template is one of its own.
    pub owns: fn(&Role) -> bool,

    // Its spectra.
    /// The templates that pruning starts from.
    pub spectra: fn(&Observation, Start) -> Templates,
    /// κ of each template in pruning, as a share of the frames over the 88 keys. Infinity holds it still.
    pub stiffness: f32,
    /// What a model keeps of it. `None` keeps its own rows unchanged.
    pub summary: Option<Summary>,
    /// How its templates follow the recording in the note-event fit.
    pub adaptation: Adaptation,
    /// What is kept ready for a first note, hit or press, where the model lacks it.
    pub standby_spectra: fn(&Listening) -> Templates,

    // Its constraint in time.
    pub timing: Timing,
    /// Silences it wherever it is known not to sound, whenever pruning takes up other frames.
    pub confine: fn(&mut Fit, &Observation),
    /// Lets it grow again where it may have fallen between the frames of the coarse rounds.
    pub revive: fn(&mut Fit, &Observation),
    /// Whether it is silent wherever pruning kept no sound without a pitch. A free template can imitate anything, and would
    /// take from the piano long after its own sound has stopped.
    pub is_gated: bool,

    // Its evidence.
    /// Its terms of the cost, weighted by the odds against it.
    pub penalties: fn(&Trial) -> Vec<Group>,
    pub pruning: Pruning,
    /// In the live fit: its λ once it is in the model, and the slope of an L1 penalty if it is broad enough to imitate others.
    pub live_lambda: f32,
    pub live_slope: f32,
    /// Whether the live engine takes it to be there until there is a model. Unless it is gated, the note-event fit has it too,
    /// among any notes, and its events are pruned instead.
    pub is_presumed: bool,

    pub events: Events,
}

impl SourceKind {
    /// κ of each of its templates.
    pub fn prior_weight(&self, observation: &Observation) -> f32 {
        self.stiffness * observation.spectrogram.frames() as f32 / KEY_COUNT as f32
    }

    /// No templates but those of a model, which stay as they are; no penalty, no constraint and no events.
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
    /// They are found by the onset detector, and this lays out the note-event fit from them.
    Notes(fn(&Scope, &[NoteEvent], &Spectrogram) -> Vec<Layer>),
    /// They are the peaks of its stem, which come no closer than this.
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

/// The terms of the cost that a round has. Each has those before it too.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Terms {
    /// Whole families, which compete for each window.
    Families,
    /// Each key, drum and free column, which compete within their families.
    Sounds,
    /// The evidence that the fit so far gives.
    Evidence,
}

/// A fit that is about to be given another round.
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
    /// What was learnt there.
    pub model: &'a Model,
    pub bands: &'a Bands,
    /// Those of the whole recording, in order. A sound that is not among them goes to the residual, which is after the last.
    pub voices: &'a [Voice],
    /// The tracks that are hands at one keyboard.
    pub hands: &'a [usize],
    /// In order. With `None`, each component keeps its template and is free in every frame.
    pub notes: Option<&'a [NoteEvent]>,
    /// The pitch of those that are the soloist's.
    pub line: &'a Line,
    /// The stem that takes the noises among the notes, if they are listened for.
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

    /// If a voice is one of several hands that play its key: the mask of the first of them, which stands for their string.
    pub fn shared_string(&self, voice: Voice) -> Option<usize> {
        let masks =
            Vec::from_iter(self.hands.iter().filter_map(|&track| self.mask(Voice { track, ..voice })));
        (masks.len() > 1 && self.hands.contains(&voice.track)).then(|| masks[0])
    }
}

/// What is known when spectra are put on standby.
pub struct Listening<'a> {
    /// On the bands.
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
