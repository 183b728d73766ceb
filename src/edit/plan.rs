//! From edits to the plan that the offline and the live renderers both play: the gain of each voice at each moment, the
//! notes that move, and the notes that are copied.

use std::collections::BTreeMap;
use std::ops::Range;

use super::amount::{Amount, Hold, MOST_HOLD_SECONDS, MOST_SHIFT_SECONDS};
use super::course::{BaseLevel, Change, Course};
use super::cue::{Cue, Move, NamedNote};
use super::loan::{Addition, Loan};
use super::meant::heard;
use super::name::Name;
use super::request::{Edit, Verb};
use super::select::{Contents, Selected, Selector};
use crate::dsp::{Automation, FADE_SECONDS};
use crate::label::{Label, Voice};
use crate::model::NoiseEvent;
use crate::time::hull;

/// The index of an edit that cannot be made, and the reason.
pub type Refusal = (usize, String);

/// Everything that a renderer needs in order to make some edits.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    /// The cue of each voice. A voice without one is left unchanged.
    pub cues: BTreeMap<Voice, Cue>,
    /// The copied notes, in the order in which they are heard.
    pub loans: Vec<Loan>,
    /// The edits that the live engine leaves out.
    pub refusals: Vec<Refusal>,
    /// The names of the voices' tracks, if they were supplied.
    pub(super) tracks: Vec<String>,
    /// For each edit, the parts of voices that it selects.
    pub(super) targets: Vec<Vec<Selected>>,
    /// The noise events whose level the plan changes.
    pub(super) noises: Vec<NoiseEvent>,
}

impl Plan {
    /// Plans the `edits` on top of the gain that `fader` gives each voice. Dropping wins over keeping, gains multiply,
    /// and a moved note is heard at its edited level.
    pub fn of(edits: &[Edit], contents: Contents, fader: impl Fn(Voice) -> f32) -> Result<Self, Refusal> {
        let (mut selector, mut additions) =
            (Selector::new(contents), BTreeMap::<Voice, Vec<(Addition, Loan)>>::new());
        for (index, edit) in edits.iter().enumerate().filter(|(_, edit)| edit.verb == Verb::Add) {
            for note in selector.additions(edit).map_err(|cause| (index, cause))? {
                let mut loan = selector.borrow(&note, &edit.typed).map_err(|cause| (index, cause))?;
                loan.gain *= if let Amount::Gain(factor) = edit.amount { factor } else { 1.0 };
                additions.entry(note.voice()).or_default().push((note, loan));
            }
        }
        additions.keys().for_each(|&voice| _ = selector.voices.entry(voice).or_default());
        let select = |(index, edit): (usize, &Edit)| match edit.verb {
            Verb::Add => Ok(Vec::new()),
            _ => selector.select(edit).map_err(|cause| (index, cause)),
        };
        let targets: Vec<Vec<Selected>> = edits.iter().enumerate().map(select).collect::<Result<_, _>>()?;
        let keeping = Vec::from_iter((0..edits.len()).filter(|&index| edits[index].verb == Verb::Keep));
        let is_absent =
            |&index: &usize| targets[index].is_empty() && matches!(edits[index].name, Name::Kinds(_));
        if let Some(&first) = keeping.first().filter(|_| keeping.iter().all(is_absent)) {
            return Err((first, selector.no_such_stem(&edits[first])));
        }
        let mut chosen = BTreeMap::from_iter(selector.voices.keys().map(|&voice| (voice, Vec::new())));
        for (index, selection) in targets.iter().enumerate() {
            selection
                .iter()
                .for_each(|selected| chosen.entry(selected.voice).or_default().push((index, selected)));
        }
        let mut plan = Self { tracks: contents.performance.tracks.clone(), ..Self::default() };
        for (voice, chosen) in chosen {
            let base = BaseLevel { fader: fader(voice), needs_keeping: !keeping.is_empty() };
            let voice_edits = VoiceEdits { voice, edits, chosen: &chosen, base };
            plan.add_voice(&voice_edits, &selector, additions.remove(&voice).unwrap_or_default())?;
        }
        plan.loans.retain(|loan| loan.gain != 0.0);
        plan.loans.sort_by(|a, b| a.seconds().start.total_cmp(&b.seconds().start));
        let is_changed = |event: &&NoiseEvent| {
            let seconds = event.onset_seconds + FADE_SECONDS..event.end_seconds - FADE_SECONDS;
            plan.cue(event.label).is_some_and(|cue| !cue.level.stays_at(1.0, seconds))
        };
        Ok(Self { noises: contents.noises.iter().filter(is_changed).cloned().collect(), targets, ..plan })
    }

    /// Adds one voice's cue, and the loans for its `additions` and for its notes that get another length.
    fn add_voice(
        &mut self,
        voice_edits: &VoiceEdits,
        selector: &Selector,
        additions: Vec<(Addition, Loan)>,
    ) -> Result<(), Refusal> {
        let (&VoiceEdits { voice, edits, chosen, base }, course) =
            (voice_edits, voice_edits.course(|_| true)?);
        let (mut notes, mut holds) = (Vec::new(), BTreeMap::<usize, Hold>::new());
        for (edit, Selected { seconds, note, .. }) in chosen.iter().copied() {
            let Some(index) = *note else { continue };
            notes.push(NamedNote {
                edit,
                seconds: heard(&selector.voices[&voice][index]),
                reach: seconds.clone(),
            });
            if let Amount::Length(hold) = edits[edit].amount {
                let before = holds.get(&index).filter(|_| hold.is_change);
                let seconds = |before: &Hold| (before.seconds + hold.seconds).min(MOST_HOLD_SECONDS);
                holds.insert(
                    index,
                    before.map_or(hold, |before| Hold { seconds: seconds(before), ..*before }),
                );
            }
        }
        notes.sort_by(|a, b| a.reach.start.total_cmp(&b.reach.start));
        let changed = |loan: Loan, change: &Change| Loan {
            gain: loan.gain * base.level(change),
            semitones: loan.semitones + change.semitones(),
            delay_seconds: loan.delay_seconds + change.delay_seconds(),
            ..loan
        };
        for loan in holds.into_iter().map(|(index, hold)| selector.stand_in(voice, index, hold)) {
            let change = course.at(loan.onset_seconds());
            self.loans.push(changed(loan, change));
        }
        if !additions.is_empty() {
            // An added note follows the edits of its key, but not those of an earlier note that still rings on that
            // key.
            let course = voice_edits.course(|selected| selected.note.is_none())?;
            self.loans.extend(
                additions.into_iter().map(|(note, loan)| changed(loan, course.at(note.onset_seconds.into()))),
            );
        }
        self.cues.insert(
            voice,
            Cue { level: course.level(base), stays: course.stays(base), moves: course.moves(base), notes },
        );
        Ok(())
    }

    /// The gain of what stays where it is.
    pub fn stays(&self, voice: Voice) -> Automation {
        self.cues.get(&voice).map_or(1.0.into(), |cue| cue.stays.clone())
    }

    /// The cue of a stem that has a single voice, as every stem of the live engine does.
    pub fn cue(&self, label: Label) -> Option<&Cue> {
        self.cues.get(&label.into())
    }

    /// The named notes of a key that has a single voice.
    pub fn notes(&self, key: u8) -> &[NamedNote] {
        self.cue(Label::Note(key)).map_or(&[], |cue| &cue.notes)
    }

    /// The cues and loans, later by `seconds`. The other fields, which no renderer reads, are left empty.
    pub fn delayed(&self, seconds: f64) -> Self {
        let later = |stretch: &Range<f64>| stretch.start + seconds..stretch.end + seconds;
        let moved =
            |one: &Move| Move { seconds: later(&one.seconds), gain: one.gain.delayed(seconds), ..*one };
        let named = |note: &NamedNote| NamedNote {
            seconds: later(&note.seconds),
            reach: later(&note.reach),
            ..*note
        };
        let cue = |cue: &Cue| Cue {
            level: cue.level.delayed(seconds),
            stays: cue.stays.delayed(seconds),
            moves: cue.moves.iter().map(moved).collect(),
            notes: cue.notes.iter().map(named).collect(),
        };
        Self {
            cues: self.cues.iter().map(|(&voice, original)| (voice, cue(original))).collect(),
            loans: self.loans.iter().map(|loan| loan.delayed(seconds)).collect(),
            ..Self::default()
        }
    }

    /// Each voice that the edits select, and when.
    pub fn taken(&self) -> impl Iterator<Item = (Voice, Range<f64>)> {
        self.targets.iter().flatten().map(|selected| (selected.voice, selected.seconds.clone()))
    }

    /// Each stretch in which the output may differ from the input.
    pub fn heard(&self) -> impl Iterator<Item = Range<f64>> {
        let moved = self.cues.values().flat_map(|cue| &cue.moves).map(Move::heard_seconds);
        self.taken().map(|(_, seconds)| seconds).chain(moved).chain(self.loans.iter().map(Loan::seconds))
    }

    /// Each stretch that is changed, extended to include the input that its new sound is made from.
    pub fn changes(&self) -> impl Iterator<Item = Range<f64>> {
        let turned =
            self.cues.values().flat_map(|cue| cue.stays.stretches()).filter(|&(_, gain)| gain != 1.0);
        let moved = self
            .cues
            .values()
            .flat_map(|cue| &cue.moves)
            .map(|one| hull(one.seconds.clone(), one.heard_seconds()));
        let lent =
            |loan: &Loan| loan.reach.start..loan.reach.end.min(loan.seconds().end - loan.delay_seconds);
        let borrowed = self.loans.iter().map(move |loan| hull(lent(loan), loan.seconds()));
        turned.map(|(stretch, _)| stretch).chain(moved).chain(borrowed)
    }
}

/// The edits of one voice.
struct VoiceEdits<'a> {
    voice: Voice,
    edits: &'a [Edit],
    /// Each selection in this voice, with the index of its edit.
    chosen: &'a [(usize, &'a Selected)],
    base: BaseLevel,
}

impl VoiceEdits<'_> {
    /// The combined effect of the selections that `counts` accepts.
    fn course(&self, counts: impl Fn(&Selected) -> bool) -> Result<Course, Refusal> {
        let change = |&(index, selected): &(usize, &Selected)| {
            let change =
                Change::of(&self.edits[index], index, self.voice.label).map_err(|cause| (index, cause))?;
            Ok((selected.seconds.clone(), change))
        };
        let changes: Result<Vec<_>, Refusal> =
            self.chosen.iter().filter(|(_, selected)| counts(selected)).map(change).collect();
        let course = Course::of(&changes?);
        let Some(index) = course.excess() else { return Ok(course) };
        let typed = &self.edits[index].typed;
        Err((
            index,
            format!(
                "{typed:?}: with the edits before it, that is more than an octave, or than {MOST_SHIFT_SECONDS} s"
            ),
        ))
    }
}
