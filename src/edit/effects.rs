//! What a plan came to when it was rendered, in words for a user.

use std::collections::BTreeMap;
use std::ops::Range;

use super::plan::Plan;
use super::request::{Edit, Verb};
use crate::dsp::Automation;
use crate::label::{Label, Voice};

/// For each voice whose gain was not 1 where it could be heard.
#[derive(Default)]
pub struct Effects(BTreeMap<Voice, Effect>);

#[derive(Default)]
struct Effect {
    /// In order, and apart.
    seconds: Vec<Range<f64>>,
    /// Its power there, summed: in the input, and in the output.
    power: [f64; 2],
}

impl Effects {
    /// Notes that a voice was changed in some `seconds`, from one `power` to the other. They start no sooner than the last.
    pub fn add(&mut self, voice: Voice, seconds: Range<f64>, power: [f64; 2]) {
        let effect = self.0.entry(voice).or_default();
        let start =
            effect.seconds.pop_if(|last| last.end >= seconds.start).map_or(seconds.start, |last| last.start);
        effect.seconds.push(start..seconds.end);
        effect.power = [0, 1].map(|side| effect.power[side] + power[side]);
    }

    /// Adds those of a `later` stretch, which starts at `start_seconds`.
    pub fn append(&mut self, later: Self, start_seconds: f64) {
        for (voice, Effect { seconds, mut power }) in later.0 {
            for Range { start, end } in seconds {
                self.add(voice, start_seconds + start..start_seconds + end, std::mem::take(&mut power));
            }
        }
    }

    /// What the `plan` of some `edits` did to a recording of so many `seconds`: its changes, how far the noises fell, and which
    /// edits found nothing to change.
    pub fn describe(&self, plan: &Plan, edits: &[Edit], seconds: f64) -> String {
        let idle = edits.iter().zip(&plan.targets).filter(|(edit, targets)| {
            let is_heard = |(voice, share): &(Voice, Automation)| {
                self.0
                    .get(voice)
                    .is_some_and(|effect| effect.seconds.iter().any(|own| !share.is_silent(own.clone())))
            };
            edit.verb != Verb::Keep && !targets.iter().any(is_heard)
        });
        let idle = Vec::from_iter(idle.map(|(edit, _)| format!("{:?}", edit.typed))).join(", ");
        match (self.0.is_empty(), idle.is_empty()) {
            (true, true) => return "nothing changed".into(),
            (true, false) => return format!("nothing changed, since there was nothing to change at {idle}"),
            _ => {}
        }
        let falls = self.0.iter().filter_map(|(voice, effect)| effect.of_events(voice.label, plan));
        let idle = (!idle.is_empty()).then(|| format!("{idle} changed nothing"));
        Vec::from_iter([plan.describe(seconds)].into_iter().chain(falls).chain(idle)).join("; ")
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
