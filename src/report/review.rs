//! A take against its score, in words and as an edits file.

use crate::edit::typed;
use crate::label::Label;
use crate::score::{Fault, Mistake, Review};
use crate::time::format_time;

const HEADING: &str = "\
# For `unbraid remix --edits`. Delete any line that you do not want.
# Lines after a # are not done: missing notes, and passages that differ from the score throughout.
format 2
";

/// Such as `F#4 for G4`.
pub fn in_words(Mistake { fault, note, .. }: &Mistake) -> [String; 2] {
    let key = Label::Note(note.key);
    match *fault {
        Fault::Wrong(right) => ["wrong".into(), format!("{key} for {}", Label::Note(right))],
        Fault::Extra => ["extra".into(), key.to_string()],
        Fault::Missing => ["missing".into(), key.to_string()],
    }
}

/// A heading and a line for each mistake, or nothing.
pub fn mistake_table(review: &Review) -> Vec<String> {
    let row = |[bar, time, fault, note]: [&str; 4]| format!("{bar:>4}  {time:>8}  {fault:8} {note}");
    let line = |mistake: &Mistake| {
        let [fault, note] = in_words(mistake);
        let note = if mistake.is_slip { note } else { format!("{note:11} (in a passage that differs)") };
        row([&mistake.bar, &format_time(mistake.note.onset_seconds.max(0.0).into()), &fault, &note])
    };
    let heading = (!review.mistakes.is_empty()).then(|| row(["Bar", "Time", "Fault", "Note"]));
    heading.into_iter().chain(review.mistakes.iter().map(line)).collect()
}

/// One sentence on what was played, and how well.
pub fn verdict(review: &Review) -> String {
    let count = |name: &str| review.mistakes.iter().filter(|mistake| in_words(mistake)[0] == name).count();
    let [first, last] = [review.bars.first(), review.bars.last()].map(|bar| bar.map_or("", |bar| &bar.1));
    let faults = ["wrong", "extra", "missing"].map(|name| format!("{} {name}", count(name))).join(", ");
    let faults = if review.mistakes.is_empty() { "no mistakes were found" } else { &faults };
    format!("From bar {first} to bar {last}, against {} written notes: {faults}.", review.written)
}

/// The text of an edits file that moves each wrong note and drops each extra one.
pub fn mending_edits(review: &Review) -> String {
    let line = |mistake: &Mistake| {
        let (note, [fault, _]) = (typed(&mistake.note), in_words(mistake));
        let edit = match mistake.fault {
            Fault::Wrong(right) => format!("move {note}={}", Label::Note(right)),
            Fault::Extra => format!("drop {note}"),
            Fault::Missing => note,
        };
        let edit =
            if mistake.is_slip && mistake.fault != Fault::Missing { edit } else { format!("# {edit}") };
        format!("{edit:24} # bar {}: {fault}\n", mistake.bar)
    };
    [HEADING.into()].into_iter().chain(review.mistakes.iter().map(line)).collect()
}
