//! From what is done to notes in the timeline to lines of the edits file.

use super::bars::Bar;
use crate::dsp::pitch::KEYS;
use crate::edit::{Amount, Edit, MOST_SEMITONES, Verb};
use crate::label::Label;
use crate::plugin::editor::keyboard::decibels;
use crate::plugin::editor::snapshot::Snapshot;
use crate::settings::fader_gain;

#[derive(Clone, Copy, PartialEq)]
pub enum Amendment {
    Mute(bool),
    /// In dB.
    Level(f32),
    /// By so many semitones more.
    Move(f32),
    /// Takes back every edit of the note.
    Restore,
}

impl Amendment {
    /// What goes before the name of the notes, and after it.
    pub fn in_words(self) -> (&'static str, String) {
        match self {
            Self::Mute(true) => ("Mute", String::new()),
            Self::Mute(false) => ("Unmute", String::new()),
            Self::Level(db) => ("Set", format!(" to {}", decibels(db))),
            Self::Move(semitones) => ("Move", format!(" by {:+.0} cents", 100.0 * semitones)),
            Self::Restore => ("Restore", String::new()),
        }
    }

    /// The verb of the note's edits that it replaces, or none for all of them; and the amount of the new one, if any.
    fn edit(self, bar: &Bar) -> (Option<Verb>, Option<Amount>) {
        match self {
            Self::Mute(is_on) => (Some(Verb::Drop), is_on.then_some(Amount::None)),
            Self::Level(db) => (Some(Verb::Gain), (db != 0.0).then(|| Amount::Gain(fader_gain(db)))),
            Self::Move(semitones) => {
                let (key, cents) = key_and_cents(bar, bar.own.semitones + semitones);
                let key = Some(key).filter(|&key| key != bar.id.key);
                (
                    Some(Verb::Move),
                    (key.is_some() || cents != 0.0).then_some(Amount::Pitch(key, cents / 100.0)),
                )
            }
            Self::Restore => (None, None),
        }
    }
}

/// Changes the notes of some `bars`, as one step to undo.
pub fn amend(snapshot: &Snapshot, bars: &[&Bar], amendment: Amendment) {
    let (mut removed, mut added) = (Vec::new(), Vec::new());
    for bar in bars {
        let (verb, amount) = amendment.edit(bar);
        let is_replaced = |&index: &usize| verb.is_none_or(|verb| snapshot.edits.edits()[index].verb == verb);
        removed.extend(bar.own.edits.iter().copied().filter(is_replaced));
        added.extend(
            verb.zip(amount).map(|(verb, amount)| Edit::of_note(verb, bar.id.key, bar.own.seconds, amount)),
        );
    }
    snapshot.amend(&removed, &added);
}

/// Such as `G4 +12 cents`.
pub fn goal(bar: &Bar, semitones: f32) -> String {
    match key_and_cents(bar, semitones) {
        (key, 0.0) => Label::Note(key).to_string(),
        (key, cents) => format!("{} {cents:+} cents", Label::Note(key)),
    }
}

/// Where a note comes to that is moved by `semitones`, or as far as it can be.
fn key_and_cents(bar: &Bar, semitones: f32) -> (u8, f32) {
    let pitch = f32::from(bar.id.key) + semitones.clamp(-MOST_SEMITONES, MOST_SEMITONES);
    let pitch = pitch.clamp((*KEYS.start()).into(), (*KEYS.end()).into());
    (pitch.round() as u8, (100.0 * (pitch - pitch.round())).round())
}
