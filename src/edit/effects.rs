//! What a plan changed when it was rendered, in words for a user.

use std::collections::BTreeMap;
use std::ops::Range;

use super::cue::Move;
use super::plan::Plan;
use super::request::{Edit, Verb};
use super::select::Selected;
use crate::dsp::FADE_SECONDS;
use crate::label::{Label, Voice};

/// A removed note that falls by less than this is still audible, and the user is told to listen for it.
const GHOST_DB: f64 = 7.0;
/// No more edits than this are named in one remark.
const MOST_NAMED: usize = 8;

/// Measurements that are taken while a plan is rendered.
#[derive(Default)]
pub struct Effects {
    /// An entry for each voice that was changed somewhere where it was audible.
    voices: BTreeMap<Voice, Effect>,
    /// By the index of each edit that drops or moves notes: the power of those notes, and the power left in their
    /// place.
    removals: BTreeMap<usize, [f64; 2]>,
}

#[derive(Default)]
struct Effect {
    /// Where the voice was changed. Sorted, and not overlapping.
    seconds: Vec<Range<f64>>,
    /// The voice's total power over those seconds: in the input, and in the output.
    power: [f64; 2],
}

impl Effects {
    /// Records that a voice was changed in some `seconds`, with its `power` before and after. Calls for one voice must
    /// come in order of time.
    pub fn add(&mut self, voice: Voice, seconds: Range<f64>, power: [f64; 2]) {
        let effect = self.voices.entry(voice).or_default();
        let start =
            effect.seconds.pop_if(|last| last.end >= seconds.start).map_or(seconds.start, |last| last.start);
        effect.seconds.push(start..seconds.end);
        effect.power = [0, 1].map(|side| effect.power[side] + power[side]);
    }

    /// Records a note's `power` before and after the `edit` with this index removed it.
    pub fn add_removal(&mut self, edit: usize, power: [f64; 2]) {
        let sums = self.removals.entry(edit).or_default();
        *sums = [0, 1].map(|side| sums[side] + power[side]);
    }

    /// Adds the measurements of a `later` stretch, which starts at `start_seconds`.
    pub fn append(&mut self, later: Self, start_seconds: f64) {
        later.removals.into_iter().for_each(|(edit, power)| self.add_removal(edit, power));
        for (voice, Effect { seconds, mut power }) in later.voices {
            for Range { start, end } in seconds {
                self.add(voice, start_seconds + start..start_seconds + end, std::mem::take(&mut power));
            }
        }
    }

    /// Describes what the `plan` of some `edits` did to a recording that is `seconds` long: its changes, how far the
    /// noises fell, which edits found nothing to change, and which removed little.
    pub fn describe(&self, plan: &Plan, edits: &[Edit], seconds: f64) -> String {
        let idle = edits.iter().zip(&plan.targets).filter(|(edit, targets)| {
            let is_heard = |Selected { voice, seconds, .. }: &Selected| {
                let changed = self.voices.get(voice).map_or(&[][..], |effect| &effect.seconds);
                changed
                    .get(changed.partition_point(|stretch| stretch.end <= seconds.start))
                    .is_some_and(|stretch| stretch.start < seconds.end)
            };
            !matches!(edit.verb, Verb::Keep | Verb::Add) && !targets.iter().any(is_heard)
        });
        let idle = listed(idle.map(|(edit, _)| format!("{:?}", edit.typed)));
        match (self.voices.is_empty() && plan.loans.is_empty(), idle.is_empty()) {
            (true, true) => return "nothing changed".into(),
            (true, false) => return format!("nothing changed, since there was nothing to change at {idle}"),
            _ => {}
        }
        let falls = self.voices.iter().filter_map(|(voice, effect)| effect.of_events(voice.label, plan));
        let idle = (!idle.is_empty()).then(|| format!("{idle} changed nothing"));
        let ghosts = self.removals.iter().map(|(&edit, [before, after])| {
            (&edits[edit], 10.0 * (before / after.max(f64::MIN_POSITIVE)).log10())
        });
        let ghosts = ghosts.filter(|&(edit, db)| db < GHOST_DB && edit.verb != Verb::Keep);
        let ghosts =
            listed(ghosts.map(|(edit, db)| format!("{:?} fell by only about {db:.0} dB", edit.typed)));
        let ghosts = (!ghosts.is_empty())
            .then(|| format!("{ghosts}, since other sounds cover it, so listen for a ghost"));
        Vec::from_iter([plan.describe(seconds)].into_iter().chain(falls).chain(idle).chain(ghosts)).join("; ")
    }

    /// A warning, if the `plan` shifts sound past either end of a recording of so many `seconds`.
    pub fn overrun(&self, plan: &Plan, seconds: f64) -> Option<String> {
        let is_cut = |voice: &Voice, moved: &Move| {
            let sounding = self.voices.get(voice).into_iter().flat_map(|effect| &effect.seconds);
            let kept = -moved.delay_seconds..seconds - moved.delay_seconds;
            sounding
                .map(|heard| {
                    heard.start.max(moved.seconds.start).max(0.0)
                        ..heard.end.min(moved.seconds.end).min(seconds)
                })
                .any(|taken| {
                    !taken.is_empty()
                        && (taken.start < kept.start - FADE_SECONDS || taken.end > kept.end + FADE_SECONDS)
                })
        };
        let cut = plan.cues.iter().filter(|(voice, cue)| cue.moves.iter().any(|moved| is_cut(voice, moved)));
        let names = listed(cut.map(|(voice, _)| voice.label.to_string()));
        (!names.is_empty()).then(|| {
            format!("some of {names} is shifted out of the recording, which keeps its length, and is lost")
        })
    }
}

/// The first few `items`, and how many more there are.
fn listed(mut items: impl Iterator<Item = String>) -> String {
    let named = Vec::from_iter(items.by_ref().take(MOST_NAMED)).join(", ");
    match items.count() {
        0 => named,
        more => format!("{named} and {more} more"),
    }
}

impl Effect {
    /// Such as `24 pedal events fell by 7.1 dB`, if the stem has events that the `plan` changes.
    fn of_events(&self, label: Label, plan: &Plan) -> Option<String> {
        let count = plan.noises.iter().filter(|event| event.label == label).count();
        let name = if label == Label::Pedal { "pedal event" } else { "other noise" };
        let [before, after] = self.power.map(|power| power.max(f64::MIN_POSITIVE));
        let (way, db) = (if after > before { "rose" } else { "fell" }, 10.0 * (after / before).log10().abs());
        (count > 0)
            .then(|| format!("{count} {name}{} {way} by {db:.1} dB", if count == 1 { "" } else { "s" }))
    }
}
