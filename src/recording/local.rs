//! Which parts of a recording a remix analyses. Edits of single notes need only the audio near them.

use std::ops::Range;

use crate::audio::Spec;
use crate::edit::{Edit, Plan};
use crate::settings::Settings;

/// An edit is first analysed with this much audio on either side, which together just fits in one segment.
const FIRST_REACH_SECONDS: f64 = 23.0;
/// A change must lie this far inside its part, clear of the analysis windows that the part's ends cut.
const MARGIN_SECONDS: f64 = 1.0;

/// The audio that each edit of a remix needs analysed.
pub struct Neighbourhoods {
    spec: Spec,
    /// For each edit, the seconds that it names, and how many more are analysed on either side. `None` means the whole
    /// recording.
    spans: Option<Vec<(Range<f64>, f64)>>,
}

impl Neighbourhoods {
    pub fn whole(spec: Spec) -> Self {
        Self { spec, spans: None }
    }

    /// The whole recording is needed if any edit is not [local](Edit::local_seconds), if a fader is moved, or if there
    /// is a score or a MIDI file to align with it (`has_guide`).
    pub fn of(edits: &[Edit], settings: &Settings, has_guide: bool, spec: Spec) -> Self {
        if edits.is_empty() || has_guide || *settings != settings.with_level_faders() {
            return Self::whole(spec);
        }
        Self {
            spec,
            spans: edits.iter().map(|edit| Some((edit.local_seconds()?, FIRST_REACH_SECONDS))).collect(),
        }
    }

    /// The ranges of samples to analyse: at least one, sorted, and not overlapping.
    pub fn parts(&self) -> Vec<Range<usize>> {
        let Some(spans) = &self.spans else { return Vec::from_iter(Some(0..self.spec.length)) };
        let sample = |seconds: f64| ((seconds * f64::from(self.spec.rate)) as usize).min(self.spec.length);
        let mut parts = Vec::from_iter(spans.iter().map(|(named, reach)| {
            let seconds = around(named, *reach, self.spec);
            sample(seconds.start)..sample(seconds.end)
        }));
        parts.sort_by_key(|part| part.start);
        parts.dedup_by(|part, last| {
            let overlaps = part.start <= last.end;
            if overlaps {
                last.end = last.end.max(part.end);
            }
            overlaps
        });
        parts
    }

    /// The changes of a `plan` that do not lie well within one part, as when a note rings on past its end.
    pub fn uncovered(&self, plan: &Plan) -> Vec<Range<f64>> {
        let (parts, seconds) = (self.parts(), |sample: usize| sample as f64 / f64::from(self.spec.rate));
        let is_covered = |change: &Range<f64>| {
            parts.iter().any(|part| {
                (part.start == 0 || seconds(part.start) + MARGIN_SECONDS <= change.start)
                    && (part.end == self.spec.length || change.end + MARGIN_SECONDS <= seconds(part.end))
            })
        };
        plan.changes().filter(|change| !is_covered(change)).collect()
    }

    /// Doubles the reach of each edit whose audio meets one of some `changes`, or of every edit if none does.
    pub fn widen(&mut self, changes: &[Range<f64>]) {
        let Self { spec, spans: Some(spans) } = self else { return };
        let meets = |(named, reach): &(Range<f64>, f64)| {
            let seconds = around(named, *reach, *spec);
            changes.iter().any(|change| change.start <= seconds.end && seconds.start <= change.end)
        };
        let meets_none = !spans.iter().any(meets);
        spans.iter_mut().filter(|span| meets_none || meets(span)).for_each(|(_, reach)| *reach *= 2.0);
    }
}

/// The `named` seconds with `reach` more on either side. Near an end of the recording, what is lacking on one side is
/// added on the other.
fn around(named: &Range<f64>, reach: f64, spec: Spec) -> Range<f64> {
    (named.start - reach).min(spec.seconds() - 2.0 * reach)..(named.end + reach).max(2.0 * reach)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::edit::parse_edits;

    fn needed(lines: &str, settings: &Settings, has_guide: bool) -> Neighbourhoods {
        let spec = Spec { rate: 1, channels: 1, length: 600 };
        Neighbourhoods::of(&parse_edits(lines).unwrap(), settings, has_guide, spec)
    }

    fn ends(needed: &Neighbourhoods) -> Vec<[usize; 2]> {
        needed.parts().iter().map(|part| [part.start, part.end]).collect()
    }

    #[test]
    fn notes_get_the_seconds_about_them_and_anything_else_gets_the_whole() {
        let of = |lines: &str| ends(&needed(lines, &Settings::default(), false));
        assert_eq!(
            of("drop C4@590\nmove C4@3=D4\ngain C4..C8@100-110=-6\nshift E4@140=1s"),
            [[0, 46], [77, 163], [554, 600]]
        );
        for whole in ["drop C4", "keep C4@300", "drop pedal@10-20", "drop alto@300", "move C4=+10c"] {
            assert_eq!(of(&format!("drop C4@100\n{whole}")), [[0, 600]], "{whole}");
        }
        let faded = Settings { pedal_db: -6.0, ..Settings::default() };
        assert_eq!(ends(&needed("drop C4@100", &faded, false)), [[0, 600]]);
        assert_eq!(ends(&needed("drop C4@100", &Settings::default(), true)), [[0, 600]]);
    }
}
