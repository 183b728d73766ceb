//! One note or event as the editor shows it, and the lines of the edits file that change it.

use std::fmt;
use std::ops::Range;

use crate::dsp::pitch::KEYS;
use crate::edit::{
    Amount, Edit, Hold, MOST_HOLD_SECONDS, MOST_SEMITONES, MOST_SHIFT_SECONDS, Name, Performer, Verb, When,
};
use crate::label::{Kind, Label};
use crate::live::{TICKS_A_SECOND, ticks};
use crate::report::HIT_LEAD_SECONDS;
use crate::settings::{GAIN_DB, fader_gain};
use crate::take::AuditionRequest;
use crate::time::format_time;

/// A note cannot be made shorter than this.
const LEAST_HOLD_SECONDS: f64 = 0.03;
/// The initial length of a note that is added.
pub const ADDED_SECONDS: f64 = 0.4;
/// The drawn length of a note that an edit names and the analysis lacks.
pub const UNSEEN_SECONDS: f64 = 0.2;
/// The noises that are neither the pedal nor a drum share this label, and one lane.
pub const OTHER_NOISES: Label = Label::Other(1);

/// Identifies a note or an event. IDs sort by their onsets, which are in ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ItemId {
    pub onset: u32,
    pub label: Label,
    pub is_solo: bool,
    /// Whether it is a note that an `add` edit has put in.
    pub is_added: bool,
}

impl ItemId {
    pub fn new(label: Label, seconds: f64) -> Self {
        let label = if label.kind() == Kind::Other { OTHER_NOISES } else { label };
        Self { onset: ticks(seconds), label, is_solo: false, is_added: false }
    }

    pub fn seconds(self) -> f64 {
        f64::from(self.onset) / TICKS_A_SECOND
    }
}

/// The combined effect of the lines that name one item.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Changes {
    pub is_muted: bool,
    pub gain_db: f32,
    pub semitones: f32,
    pub delay_seconds: f64,
    /// The note's length, if an edit has changed it.
    pub hold_seconds: Option<f64>,
}

/// An increment to an item's changes, from a drag or a key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Nudge {
    Semitones(f32),
    /// Later by this many seconds.
    Delay(f64),
    /// Longer by this many seconds.
    Hold(f64),
    Decibels(f32),
}

/// A note or an event, with its edits.
#[derive(Clone, Debug)]
pub struct Item {
    pub id: ItemId,
    /// The times at which it was played, before any edit.
    pub played: Range<f64>,
    /// The level in dB: for a note against the top velocity, for a drum's hit against the loudest hit near
    /// it, and for a noise against full scale.
    pub level_db: f32,
    /// A doubtful note may be a brushed key, or only another key's partial.
    pub is_doubtful: bool,
    pub changes: Changes,
    /// The index and the verb of each line that names this item alone.
    pub lines: Vec<(usize, Verb)>,
    /// The time by which those lines name it.
    pub named: Option<When>,
    /// Whether the soloist is on the same key at that time, so that a line must say `piano:`.
    pub is_shared: bool,
    /// Whether the mixer, or a line for a whole stretch, silences it.
    pub is_silenced: bool,
    /// The semitones by which lines for whole stretches move it.
    pub wider_semitones: f32,
}

impl Item {
    pub fn new(id: ItemId, length_seconds: f64, level_db: f32) -> Self {
        Self {
            id,
            played: id.seconds()..id.seconds() + length_seconds,
            level_db,
            is_doubtful: false,
            changes: Changes::default(),
            lines: Vec::new(),
            named: None,
            is_shared: false,
            is_silenced: false,
            wider_semitones: 0.0,
        }
    }

    /// An item that is not in the analysis, and is given a middling level.
    pub fn unseen(id: ItemId, length_seconds: f64) -> Self {
        Self::new(id, length_seconds, if id.label.midi().is_some() { -12.0 } else { -50.0 })
    }

    /// The times at which it sounds after its edits.
    pub fn seconds(&self) -> Range<f64> {
        let start = self.played.start + self.changes.delay_seconds;
        start..start + self.hold_seconds()
    }

    pub fn hold_seconds(&self) -> f64 {
        self.changes.hold_seconds.unwrap_or(self.played.end - self.played.start)
    }

    /// The MIDI number at which a note is heard.
    pub fn pitch(&self) -> Option<f32> {
        self.id.label.midi().map(|key| f32::from(key) + self.changes.semitones + self.wider_semitones)
    }

    pub fn is_heard(&self) -> bool {
        !self.changes.is_muted && !self.is_silenced
    }

    /// Adds the `edit` with this `index` to the lines that name the item, and to its changes.
    pub fn take_line(&mut self, index: usize, edit: &Edit) {
        self.lines.push((index, edit.verb));
        self.named = Some(edit.when.clone());
        let (held, key) = (self.hold_seconds(), self.id.label.midi().unwrap_or(0));
        let changes = &mut self.changes;
        match edit.amount {
            Amount::None => changes.is_muted |= edit.verb == Verb::Drop,
            Amount::Gain(_) => changes.gain_db += (100.0 * edit.amount.db().unwrap_or(0.0)).round() / 100.0,
            Amount::Pitch(Some(goal), more) => changes.semitones = f32::from(goal) - f32::from(key) + more,
            Amount::Pitch(None, more) => changes.semitones += more,
            Amount::Seconds(seconds) => changes.delay_seconds += seconds,
            Amount::Length(Hold { seconds, is_change }) => {
                changes.hold_seconds =
                    Some((seconds + if is_change { held } else { 0.0 }).max(LEAST_HOLD_SECONDS))
            }
        }
    }

    /// The item's changes after a `nudge`, within the limits of an edit. Only a note has a pitch and a
    /// length.
    pub fn nudged(&self, nudge: Nudge) -> Changes {
        let (mut changes, rounded) = (self.changes, |value: f64, step: f64| (value / step).round() * step);
        match (nudge, self.id.label.midi().map(f32::from)) {
            (Nudge::Semitones(more), Some(key)) => {
                let reach = if self.id.is_added { f32::INFINITY } else { MOST_SEMITONES };
                let [down, up] = [KEYS.start(), KEYS.end()].map(|&end| f32::from(end) - key);
                let semitones = (changes.semitones + more).clamp(down.max(-reach), up.min(reach));
                changes.semitones =
                    rounded(semitones.into(), if self.id.is_added { 1.0 } else { 0.01 }) as f32;
            }
            (Nudge::Hold(more), Some(_)) if more != 0.0 => {
                let hold =
                    rounded(self.hold_seconds() + more, 0.01).clamp(LEAST_HOLD_SECONDS, MOST_HOLD_SECONDS);
                let is_as_played = (hold - (self.played.end - self.played.start)).abs() < 0.005;
                changes.hold_seconds = (!is_as_played).then_some(hold);
            }
            (Nudge::Delay(more), _) => {
                let earliest = -self.played.start.min(MOST_SHIFT_SECONDS);
                changes.delay_seconds =
                    rounded(changes.delay_seconds + more, 0.001).clamp(earliest, MOST_SHIFT_SECONDS);
            }
            (Nudge::Decibels(more), _) => {
                let db = rounded((changes.gain_db + more).into(), 0.1) as f32;
                changes.gain_db = db.clamp(*GAIN_DB.start(), *GAIN_DB.end());
            }
            _ => {}
        }
        changes
    }

    /// The indices of the lines to remove and the edits to add, to give the item other `changes`. A line that
    /// still holds is kept.
    pub fn rewritten(&self, changes: Changes) -> (Vec<usize>, Vec<Edit>) {
        let (before, after) = (self.edits(self.changes), self.edits(changes));
        let of_verb = |edits: &[Edit], verb: Verb| edits.iter().find(|edit| edit.verb == verb).cloned();
        let differs = |verb: Verb| after.is_empty() || of_verb(&before, verb) != of_verb(&after, verb);
        let removed = self.lines.iter().filter(|(_, verb)| differs(*verb)).map(|(index, _)| *index);
        let added = after.iter().filter(|edit| self.lines.is_empty() || differs(edit.verb));
        (removed.collect(), added.cloned().collect())
    }

    /// The item's ID once it has other `changes`. That differs only for an added note, whose line gives its
    /// key and onset.
    pub fn id_after(&self, changes: Changes) -> ItemId {
        let changed = Self { changes, ..self.clone() };
        match changed.pitch().filter(|_| self.id.is_added) {
            Some(pitch) => {
                ItemId { onset: ticks(changed.seconds().start), label: Label::Note(pitch as u8), ..self.id }
            }
            None => self.id,
        }
    }

    /// The audition of the item by itself, with its edits but not muted.
    pub fn alone(&self) -> AuditionRequest {
        let muted = Changes { is_muted: true, ..Changes::default() };
        AuditionRequest::Alone {
            with: self.edits(Changes { is_muted: false, ..self.changes }),
            without: self.edits(muted),
        }
    }

    /// The edits that make some `changes`. Muting a note that was added takes it away.
    fn edits(&self, changes: Changes) -> Vec<Edit> {
        let Changes { is_muted, gain_db, semitones, delay_seconds, hold_seconds } = changes;
        let gain = (gain_db != 0.0).then(|| Amount::Gain(fader_gain(gain_db)));
        let performer = match self.id.is_solo {
            true => Some(Performer::Soloist),
            false => self.is_shared.then_some(Performer::Piano),
        };
        if self.id.is_added {
            let (name, seconds) =
                (name_of(self.id_after(changes).label), Self { changes, ..self.clone() }.seconds());
            let added =
                Edit::new(Verb::Add, performer, name, When::During(seconds), gain.unwrap_or(Amount::None));
            return Vec::from_iter((!is_muted).then_some(added));
        }
        let pitch = |key: u8| {
            let goal = key.saturating_add_signed(semitones.round() as i8);
            Amount::Pitch((goal != key).then_some(goal), semitones - semitones.round())
        };
        let amounts = [
            (Verb::Drop, is_muted.then_some(Amount::None)),
            (Verb::Gain, gain),
            (Verb::Move, self.id.label.midi().filter(|_| semitones != 0.0).map(pitch)),
            (Verb::Shift, (delay_seconds != 0.0).then_some(Amount::Seconds(delay_seconds))),
            (Verb::Length, hold_seconds.map(|seconds| Amount::Length(Hold { seconds, is_change: false }))),
        ];
        // An edits file cannot name a drum's hit by one time, so it is named by its stretch.
        let when = self.named.clone().unwrap_or_else(|| match self.id.label.kind() {
            Kind::Drum => {
                When::During((self.played.start - f64::from(HIT_LEAD_SECONDS)).max(0.0)..self.played.end)
            }
            _ => When::At(self.played.start),
        });
        let edit = |(verb, amount): (Verb, Option<Amount>)| {
            Some(Edit::new(verb, performer, name_of(self.id.label), when.clone(), amount?))
        };
        amounts.into_iter().filter_map(edit).collect()
    }
}

fn name_of(label: Label) -> Name {
    match label {
        Label::Note(key) => Name::Keys(key..=key),
        Label::Pedal => Name::Kinds(&[Kind::Pedal]),
        Label::Other(_) => Name::Kinds(&[Kind::Other]),
        _ => Name::Label(label.to_string().to_lowercase()),
    }
}

/// What a key or a lane is called.
pub fn title(label: Label) -> String {
    if label == OTHER_NOISES { "Noises".into() } else { label.to_string() }
}

/// Such as `G4`, or `G4 +12 c`.
pub fn pitch_name(pitch: f32) -> String {
    match (Label::Note(pitch.round() as u8), (100.0 * (pitch - pitch.round())).round()) {
        (key, 0.0) => key.to_string(),
        (key, cents) => format!("{key} {cents:+} c"),
    }
}

/// Such as `F#4 at 1:23.50`.
impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self.id {
            ItemId { label: OTHER_NOISES, .. } => "Noise".into(),
            ItemId { label, is_added: true, .. } => format!("Added {label}"),
            ItemId { label, is_solo: true, .. } => format!("Soloist's {label}"),
            ItemId { label, .. } => label.to_string(),
        };
        write!(f, "{name} at {}", format_time(self.played.start))
    }
}
