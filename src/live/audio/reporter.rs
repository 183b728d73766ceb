//! Sends the notes that the audio thread finds to the timeline.

use super::midi::NoteSender;
use super::playhead::TakePosition;
use crate::dsp::pitch::KEY_COUNT;
use crate::live::shared::report::{Note, Report};
use crate::model::KeyState;

/// Even with no note to report, the audio thread reports its position this often.
const REPORT_SECONDS: f64 = 0.05;

/// Turns changes in the keys' states into reports. It never allocates.
#[derive(Default)]
pub struct Reporter {
    /// One for the doubtful notes, and one for the clear notes.
    senders: [NoteSender; 2],
    last: Option<TakePosition>,
}

impl Reporter {
    /// Reports the changes in the doubtful and the clear `keys` at a `position`. `send` returns whether the
    /// queue had room.
    pub fn follow(
        &mut self,
        keys: [&[KeyState; KEY_COUNT]; 2],
        position: Option<TakePosition>,
        send: impl Fn(Report) -> bool,
    ) {
        let Self { senders, last } = self;
        *last = last.filter(|last| Some(last.run) == position.map(|position| position.run));
        let is_due = last
            .zip(position)
            .is_none_or(|(last, position)| position.seconds > last.seconds + REPORT_SECONDS);
        let mut report = |note: Option<(Note, bool)>| {
            *last = position.filter(|position| {
                send(Report { seconds: position.seconds, is_first: last.is_none(), note })
            });
        };
        for ((sender, keys), is_clear) in senders.iter_mut().zip(keys).zip([false, true]) {
            sender.follow(keys, |note| report(Some((note, is_clear))));
        }
        if is_due {
            report(None);
        }
    }
}
