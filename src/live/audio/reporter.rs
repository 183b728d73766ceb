//! Sends the notes that the audio thread finds to the timeline.

use super::midi::NoteSender;
use super::playhead::Place;
use crate::dsp::pitch::KEY_COUNT;
use crate::live::shared::report::{Note, Report};
use crate::model::KeyState;

/// With no note to tell of, the audio thread still tells how far it has heard this often.
const REPORT_SECONDS: f64 = 0.05;

/// It never allocates.
#[derive(Default)]
pub struct Reporter {
    /// For the doubtful notes, and the clear ones.
    senders: [NoteSender; 2],
    last: Option<Place>,
}

impl Reporter {
    /// Takes the doubtful and the clear `keys` at a `place`. `send` says whether it had room for a report.
    pub fn follow(
        &mut self,
        keys: [&[KeyState; KEY_COUNT]; 2],
        place: Option<Place>,
        send: impl Fn(Report) -> bool,
    ) {
        let Self { senders, last } = self;
        *last = last.filter(|last| Some(last.run) == place.map(|place| place.run));
        let is_due =
            last.zip(place).is_none_or(|(last, place)| place.seconds > last.seconds + REPORT_SECONDS);
        let mut report = |note: Option<(Note, bool)>| {
            *last =
                place.filter(|place| send(Report { seconds: place.seconds, is_first: last.is_none(), note }));
        };
        for ((sender, keys), is_clear) in senders.iter_mut().zip(keys).zip([false, true]) {
            sender.follow(keys, |note| report(Some((note, is_clear))));
        }
        if is_due {
            report(None);
        }
    }
}
