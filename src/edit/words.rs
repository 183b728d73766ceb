//! A plan in words, for a user.

use std::collections::BTreeMap;

use super::bus::Title;
use super::cue::{Cue, Move};
use super::loan::Loan;
use super::meant::typed;
use super::name::Performer;
use super::plan::Plan;
use crate::dsp::Automation;
use crate::label::{Label, Voice};
use crate::time::format_time;

/// Beyond this many, a voice's different moves, the added notes, and the notes of another length are only counted.
const MOST_DESCRIBED: usize = 3;

impl Plan {
    /// What the plan changes in a recording that is `seconds` long. Neighbouring keys that are changed alike are given
    /// as a range.
    pub fn describe(&self, seconds: f64) -> String {
        let level = |gain: f32| {
            if gain == 0.0 { "dropped".into() } else { format!("{:+.1} dB", 20.0 * gain.log10()) }
        };
        let names_players = self.treats_players_differently();
        let player = |voice: &Voice| {
            (names_players && voice.label.midi().is_some()).then_some((voice.track, voice.is_solo))
        };
        let mut cues = Vec::from_iter(&self.cues);
        cues.sort_by_key(|(voice, _)| (player(voice).is_none(), player(voice)));
        cues.dedup_by_key(|(voice, _)| (voice.label, player(voice)));
        // A voice with no phrase is unchanged, and ends a range of keys.
        type Phrase = (Voice, Option<String>);
        let (mut levels, mut moves) = (Vec::<Phrase>::new(), Vec::<Phrase>::new());
        for (&voice, cue) in cues {
            levels.push((voice, gain_in_words(&cue.level, 1.0, level, seconds)));
            let phrases = moves_in_words(voice.label, &cue.moves, seconds);
            moves.extend(phrases.into_iter().map(|words| (voice, Some(words))));
        }
        let continues =
            |a: &Phrase, b: &Phrase| a.1 == b.1 && b.0.label.midi().is_some() && player(&a.0) == player(&b.0);
        let runs = levels.chunk_by(continues).chain(moves.chunk_by(continues));
        let change = |run: &[Phrase]| {
            let (first, words) = &run[0];
            let title = match (first.label, run[run.len() - 1].0.label) {
                (Label::Note(low), Label::Note(high)) if low < high => Title::Keys(low, high),
                (label, _) => Title::Stem(label),
            };
            let name = |track: usize| {
                self.tracks.get(track).cloned().unwrap_or_else(|| Performer::of(*first).to_string())
            };
            let whose = player(first).map(|(track, _)| format!("{}'s ", name(track))).unwrap_or_default();
            Some(format!("{whose}{title} {}", words.as_ref()?))
        };
        let (added, held): (Vec<&Loan>, Vec<&Loan>) =
            self.loans.iter().partition(|loan| loan.added.is_some());
        let loans =
            [(added, "added"), (held, "given another length")].map(|(loans, words)| match loans.len() {
                ..=MOST_DESCRIBED => loans.into_iter().map(loan_in_words).collect(),
                count => vec![format!("{count} notes {words}")],
            });
        let changes = Vec::from_iter(runs.filter_map(change).chain(loans.concat()));
        if changes.is_empty() { "nothing changed".into() } else { changes.join(", ") }
    }

    /// Whether a description must say who plays each key. It must if two voices of one key are changed differently, or
    /// if all of the soloist's keys are changed in one way and some other key is not.
    fn treats_players_differently(&self) -> bool {
        let are_alike = |a: &Cue, b: &Cue| (&a.level, &a.moves) == (&b.level, &b.moves);
        let cues = Vec::from_iter(&self.cues);
        let differ_on_a_key =
            cues.array_windows().any(|[a, b]| a.0.label == b.0.label && !are_alike(a.1, b.1));
        let mut solos = cues.iter().filter(|(voice, _)| voice.is_solo).map(|&(_, cue)| cue);
        let soloist_differs = solos.next().is_some_and(|solo| {
            solos.all(|cue| are_alike(cue, solo))
                && cues.iter().any(|(voice, cue)| voice.label.midi().is_some() && !are_alike(cue, solo))
        });
        differ_on_a_key || soloist_differs
    }
}

/// Says where a `gain` differs from its `usual` value, with the `words` for its value there. `None` if it never does.
fn gain_in_words(
    gain: &Automation,
    usual: f32,
    words: impl Fn(f32) -> String,
    seconds: f64,
) -> Option<String> {
    let changed =
        Vec::from_iter(gain.stretches().filter(|(stretch, gain)| *gain != usual && stretch.start < seconds));
    let (stretch, gain) = changed.first()?;
    Some(match changed.len() {
        1 if stretch.start == 0.0 && stretch.end >= seconds => words(*gain),
        1 => format!(
            "{} at {}-{}",
            words(*gain),
            format_time(stretch.start),
            format_time(stretch.end.min(seconds))
        ),
        count if changed.iter().all(|other| other.1 == *gain) => {
            format!("{} in {count} places", words(*gain))
        }
        count => format!("changed in {count} places"),
    })
}

/// One phrase for the `moves` of each amount, or one for all if there are many.
fn moves_in_words(label: Label, moves: &[Move], seconds: f64) -> Vec<String> {
    let mut alike = BTreeMap::<String, Vec<&Move>>::new();
    moves.iter().for_each(|one| alike.entry(move_in_words(label, one)).or_default().push(one));
    if alike.len() > MOST_DESCRIBED {
        return vec![format!("moved in {} places", moves.len())];
    }
    let phrase = |(words, moves): (String, Vec<&Move>)| {
        let steps = moves.iter().flat_map(|one| [(one.seconds.start, 1.0), (one.seconds.end, 0.0)]);
        gain_in_words(&Automation::new(0.0, steps), 0.0, |_| words.clone(), seconds)
    };
    alike.into_iter().filter_map(phrase).collect()
}

/// Such as `G4 added at 1:23.50-1:24.10 from A4@1:20.00`, or `G4@1:23.50 held for 0.40 s`.
fn loan_in_words(loan: &Loan) -> String {
    let (lender, onset, seconds) = (typed(&loan.lender), loan.onset_seconds(), loan.hold.seconds);
    match loan.added.map(Label::Note) {
        Some(key) => {
            format!("{key} added at {}-{} from {lender}", format_time(onset), format_time(onset + seconds))
        }
        None if !loan.hold.is_change && seconds > loan.most_seconds => {
            format!("{lender} held until its key is played again")
        }
        None if !loan.hold.is_change => format!("{lender} held for {seconds:.2} s"),
        None => format!(
            "{lender} made {:.2} s {}",
            seconds.abs(),
            if seconds < 0.0 { "shorter" } else { "longer" }
        ),
    }
}

/// Such as `moved to G4 and shifted by -90 ms`.
fn move_in_words(label: Label, &Move { semitones, delay_seconds: seconds, .. }: &Move) -> String {
    let (keys, cents) = (semitones.round(), (100.0 * (semitones - semitones.round())).round());
    let pitch = match label.midi().and_then(|key| key.checked_add_signed(keys as i8)).map(Label::Note) {
        Some(key) if keys != 0.0 && cents == 0.0 => format!("moved to {key}"),
        _ => format!("moved by {:+.0} cents", 100.0 * semitones),
    };
    let parts = [(semitones != 0.0, pitch), (seconds != 0.0, format!("shifted by {:+.0} ms", 1e3 * seconds))];
    Vec::from_iter(parts.into_iter().filter(|part| part.0).map(|part| part.1)).join(" and ")
}
