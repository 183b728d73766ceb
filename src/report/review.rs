//! A take against its score, in words and as an edits file.

use std::ops::Range;

use crate::edit::typed;
use crate::label::Label;
use crate::score::{Fault, Mistake, Review};
use crate::time::format_time;

const HEADING: &str = "\
# For `unbraid remix --edits`. Delete any line that you do not want.
# Lines that begin with # are skipped: missing notes, and passages that differ from the score throughout. Delete the # to use one.
format 3
";

/// The kind of a mistake and its note, such as `wrong` and `F#4 for G4`.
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

/// A summary of which bars were played and how many mistakes they have, followed by each place where the take leaves
/// the score or omits a track.
pub fn verdict(review: &Review) -> String {
    let (mut wrong, mut extra, mut missing) = (0, 0, 0);
    for mistake in &review.mistakes {
        match mistake.fault {
            Fault::Wrong(_) => wrong += 1,
            Fault::Extra => extra += 1,
            Fault::Missing => missing += 1,
        }
    }
    let [first, last] = [review.bars.first(), review.bars.last()].map(|bar| bar.map_or("", |bar| &bar.1));
    let faults = format!("{wrong} wrong, {extra} extra, {missing} missing");
    let faults = if review.mistakes.is_empty() { "no mistakes were found" } else { &faults };
    let time = |seconds: f32| format_time(seconds.max(0.0).into());
    let resumption = |&bar: &usize| {
        let [(_, from), (seconds, to)] = [&review.bars[bar - 1], &review.bars[bar]];
        let way = if from == to {
            format!("stops in bar {from}, and goes on there")
        } else {
            format!("goes from bar {from} to bar {to}")
        };
        (*seconds, format!(" At {} it {way}.", time(*seconds)))
    };
    let omission = |(track, seconds): &(usize, Range<f32>)| {
        let (name, [from, to]) =
            (&review.tracks[*track], [seconds.start, seconds.end].map(|seconds| review.bar_at(seconds)));
        let name = if name.is_empty() { format!("Track {}", track + 1) } else { name.clone() };
        match review.written.iter().any(|due| due.tracks.contains(track)) {
            true => (
                seconds.start,
                format!(" {name} is left out from bar {from} to bar {to}, at {}.", time(seconds.start)),
            ),
            false => (f32::MIN, format!(" {name} is not played.")),
        }
    };
    let departure = |stretch: &Range<f32>| {
        let when = if stretch.is_empty() {
            format!("at {}", time(stretch.start))
        } else {
            format!("from {} to {}", time(stretch.start), time(stretch.end))
        };
        (stretch.start, format!(" What is played {when} is not in the score, and was not checked."))
    };
    let mut asides = Vec::from_iter(
        review
            .resumptions
            .iter()
            .map(resumption)
            .chain(review.departures.iter().map(departure))
            .chain(review.omissions.iter().map(omission)),
    );
    asides.sort_by(|a, b| a.0.total_cmp(&b.0));
    let verdict =
        format!("From bar {first} to bar {last}, against {} written notes: {faults}.", review.written.len());
    asides.iter().fold(verdict, |verdict, aside| verdict + &aside.1)
}

/// The text of an edits file that moves each wrong note and drops each extra one. The lines that add missing notes are
/// commented out.
pub fn mending_edits(review: &Review) -> String {
    let line = |mistake: &Mistake| {
        let (edit, [fault, _]) = (mending_line(mistake), in_words(mistake));
        let edit = if mistake.can_be_mended() { edit } else { format!("# {edit}") };
        format!("{edit:28} # bar {}: {fault}\n", mistake.bar)
    };
    [HEADING.into()].into_iter().chain(review.mistakes.iter().map(line)).collect()
}

/// The edit that mends a `mistake`.
pub fn mending_line(mistake: &Mistake) -> String {
    let note = typed(&mistake.note);
    match mistake.fault {
        Fault::Wrong(right) => format!("move {note}={}", Label::Note(right)),
        Fault::Extra => format!("drop {note}"),
        Fault::Missing => format!("add {note}-{}", format_time(mistake.note.end_seconds.into())),
    }
}
