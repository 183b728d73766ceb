//! The stretches of a recording that a remix analyses. Edits of single notes need only the seconds about them.

use std::ops::Range;

use crate::audio::Spec;
use crate::edit::{Edit, Plan};

/// A note is first looked at with this much before and after it. That is one segment, with the notes' company.
pub const FIRST_REACH_SECONDS: f64 = 23.0;
/// An edit stays this far inside its stretch, where no window has been cut.
const MARGIN_SECONDS: f64 = 1.0;

/// The samples within `reach_seconds` of each of `edits`, in order and apart; or all, if any edit is of the whole.
pub fn stretches(edits: &[Edit], reach_seconds: f64, spec: Spec) -> Vec<Range<usize>> {
    let sample = |seconds: f64| ((seconds * f64::from(spec.rate)) as usize).min(spec.length);
    let about = |edit: &Edit| {
        let own = edit.local_seconds().unwrap_or(0.0..f64::INFINITY);
        // Near an end of the recording, the company is all on the other side.
        let start = (own.start - reach_seconds).min(spec.seconds() - 2.0 * reach_seconds);
        sample(start)..sample((own.end + reach_seconds).max(2.0 * reach_seconds))
    };
    let (mut each, mut joined) = (Vec::from_iter(edits.iter().map(about)), Vec::<Range<usize>>::new());
    each.sort_by_key(|own| own.start);
    for own in each {
        match joined.last_mut().filter(|last| own.start <= last.end) {
            Some(last) => last.end = last.end.max(own.end),
            None => joined.push(own),
        }
    }
    joined
}

/// Whether all that a `plan` changes lies well within one of the `stretches`. A note may be held for longer.
pub fn hold(stretches: &[Range<usize>], plan: &Plan, spec: Spec) -> bool {
    let seconds = |sample: usize| sample as f64 / f64::from(spec.rate);
    plan.changes().all(|change| {
        stretches.iter().any(|own| {
            (own.start == 0 || seconds(own.start) + MARGIN_SECONDS <= change.start)
                && (own.end == spec.length || change.end + MARGIN_SECONDS <= seconds(own.end))
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::edit::parse_edits;

    #[test]
    fn notes_get_the_seconds_about_them_and_anything_else_gets_the_whole() {
        let of = |lines: &str| {
            let found =
                stretches(&parse_edits(lines).unwrap(), 20.0, Spec { rate: 1, channels: 1, length: 600 });
            Vec::from_iter(found.iter().map(|own| [own.start, own.end]))
        };
        assert_eq!(
            of("drop C4@590\nmove C4@3=D4\ngain C4..C8@100-110=-6\nshift E4@140=1s"),
            [[0, 40], [80, 160], [560, 600]]
        );
        for whole in ["drop C4", "keep C4@300", "drop pedal@10-20", "drop alto@300", "move C4=+10c"] {
            assert_eq!(of(&format!("drop C4@100\n{whole}")), [[0, 600]], "{whole}");
        }
    }
}
