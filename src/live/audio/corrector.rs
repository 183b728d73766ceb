//! The live mask. Frame by frame, it makes the edits that no patch makes: it scales stems, and moves keys to
//! another pitch.
//!
//! An edit of one note takes all of its key's stem until the note has ended. The key then rings on, and may
//! be played again by a note that the timeline lacks. A decay does not grow, so after the note's end the edit
//! takes only the share
//!
//! ```text
//! min(1, ceiling / level)²        ceiling = BEATING · the lowest that the mean level has been since the end
//! ```
//!
//! of the stem. It takes none once the onset detector reports a new note on that key, which is a few frames
//! late.

use super::mixer::Route;
use super::playhead::{Playhead, TakePosition};
use crate::dsp::pitch::{KEY_COUNT, key_midi, pitch_hz};
use crate::dsp::{Framing, PartialShift};
use crate::edit::{Cue, Fate};
use crate::label::Label;
use crate::model::{KeyState, LIVE_STEMS, Masker};

/// Beating strings and the room can lift a decaying note's level this far over its mean.
const BEATING: f32 = 1.4;
/// The time constant of a decay's mean level.
const MEAN_SECONDS: f32 = 0.12;
/// A note may begin this long after its cue says, since the cue of an undetected note is a guess.
const LATE_ONSET_SECONDS: f32 = 0.05;
/// A frame looks up the edits this share of a window after its centre, so that they cover a note's whole
/// attack.
const LEAD_SHARE: f32 = 0.125;

/// Only `new` allocates.
pub struct Corrector {
    framing: Framing,
    /// The longest time from a cue's start until the onset detector reports its note.
    detected_seconds: f64,
    /// The current frame's position in the take, and the number of frames since the last start or jump.
    position: Option<TakePosition>,
    frames_in_run: usize,
    decays: [Decay; KEY_COUNT],
    /// What the edits do to each stem in the current frame.
    pub fates: [Fate; LIVE_STEMS],
    pub shifts: Vec<PartialShift>,
}

/// The level of one key after an edited note has ended.
#[derive(Clone, Copy, Default)]
struct Decay {
    mean: f32,
    ceiling: f32,
    /// The key's count of onsets in the last frame.
    onsets: u8,
    /// Whether an edit named a note on this key in the last frame.
    is_named: bool,
    /// If the edit was first applied after that note's onset: the number of frames since.
    frames_late: Option<usize>,
}

impl Corrector {
    /// `lag_frames` is the onset detector's delay.
    pub fn new(framing: Framing, lag_frames: usize) -> Self {
        // An onset falls on a frame, and is reported with the next.
        let lag = LEAD_SHARE * framing.span as f32 + ((lag_frames + 2) * framing.hop) as f32;
        let [centre, hop] = [framing.size - framing.span / 2, framing.hop]
            .map(|samples| samples as f32 / framing.size as f32);
        // A key may be tuned a semitone flat.
        let partials = |key: usize| 0.5 * framing.rate as f32 / pitch_hz(f32::from(key_midi(key) - 1));
        Self {
            framing,
            detected_seconds: (LATE_ONSET_SECONDS + lag / framing.rate as f32).into(),
            position: None,
            frames_in_run: 0,
            decays: [Decay::default(); KEY_COUNT],
            fates: [Fate::UNTOUCHED; LIVE_STEMS],
            shifts: (0..KEY_COUNT)
                .map(|key| PartialShift::new(partials(key) as usize + 1, centre, hop))
                .collect(),
        }
    }

    pub fn reset(&mut self) {
        (self.position, self.fates) = (None, [Fate::UNTOUCHED; LIVE_STEMS]);
    }

    /// Starts the frame that ends `offset` samples after the playhead, and tells the fit which keys the edits
    /// name there.
    pub fn begin<'a>(
        &mut self,
        playhead: &Playhead,
        offset: usize,
        cue: impl Fn(Label) -> Option<&'a Cue>,
        masker: &mut Masker,
    ) {
        let half = self.framing.span / 2;
        let lead = (LEAD_SHARE * self.framing.span as f32) as usize;
        let position = playhead.about((offset + lead) as isize - half as isize, half + lead);
        let is_same_run = position.map(|position| position.run) == self.position.map(|position| position.run);
        (self.position, self.frames_in_run) =
            (position, if is_same_run { self.frames_in_run + 1 } else { 0 });
        let seconds = self.seconds();
        masker.expect(std::array::from_fn(|key| {
            let note = cue(Label::Note(key_midi(key))).and_then(|cue| cue.note(seconds));
            note.is_some_and(|note| seconds < note.seconds.end)
        }));
    }

    /// Works out each stem's fate once the frame is fitted, and scales its route's gain by the share that is
    /// not moved.
    pub fn correct<'a>(
        &mut self,
        cue: impl Fn(Label) -> Option<&'a Cue>,
        masker: &Masker,
        keys: &[KeyState; KEY_COUNT],
        routes: &mut [Route; LIVE_STEMS],
    ) {
        for (stem, route) in routes.iter_mut().enumerate() {
            let cue = cue(masker.dictionary.labels[stem].unwrap_or(Label::Residual));
            let is_named = cue.is_some_and(|cue| cue.note(self.seconds()).is_some());
            let mut fate = cue.map_or(Fate::UNTOUCHED, |cue| self.fate(cue, stem, masker.level(stem), keys));
            self.decays.get_mut(stem).into_iter().for_each(|decay| decay.is_named = is_named);
            if self.fates[stem].semitones == 0.0 && fate.semitones != 0.0 {
                self.shifts.get_mut(stem).into_iter().for_each(PartialShift::reset);
            }
            fate.moves *= route.gain;
            route.gain *= fate.stays;
            self.fates[stem] = fate;
        }
    }

    /// The frame's time in the take. While the transport is stopped it is `f64::MAX`, where only edits with
    /// no end apply.
    fn seconds(&self) -> f64 {
        self.position.map_or(f64::MAX, |position| position.seconds)
    }

    fn fate(&mut self, cue: &Cue, stem: usize, level: f32, keys: &[KeyState; KEY_COUNT]) -> Fate {
        let (seconds, framing) = (self.seconds(), self.framing);
        let Some((note, decay)) = cue.note(seconds).zip(self.decays.get_mut(stem)) else {
            return cue.at(seconds);
        };
        let is_played = std::mem::replace(&mut decay.onsets, keys[stem].onsets) != keys[stem].onsets;
        // However short the note is, the detector must report its onset before a later onset can end the
        // edit.
        let whole_until = note.seconds.end.max(note.seconds.start + self.detected_seconds);
        // After a jump, or where a patch stops matching, the level is unreliable until two windows have
        // passed.
        decay.frames_late = if decay.is_named {
            decay.frames_late.map(|frames| frames + 1)
        } else {
            (seconds >= note.seconds.start + self.detected_seconds).then_some(0)
        };
        if seconds < whole_until
            || self.frames_in_run.min(decay.frames_late.unwrap_or(usize::MAX)) * framing.hop
                < 2 * framing.size
        {
            (decay.mean, decay.ceiling) = (level, BEATING * level);
            return cue.at(seconds);
        }
        decay.mean += (level - decay.mean) * (framing.hop_seconds() / MEAN_SECONDS).min(1.0);
        decay.ceiling = if is_played { 0.0 } else { decay.ceiling.min(BEATING * decay.mean) };
        let share = if level > decay.ceiling { (decay.ceiling / level).powi(2) } else { 1.0 };
        let (edited, next) = (cue.at(seconds), cue.after(note));
        // The rest of the stem gets the key's fate after this note. A key can be moved by only one interval
        // at a time.
        let semitones = if share > 0.5 || next.semitones == 0.0 { edited.semitones } else { next.semitones };
        Fate {
            stays: share * edited.stays + (1.0 - share) * next.stays,
            moves: share * edited.moves + (1.0 - share) * next.moves,
            semitones,
        }
    }
}
