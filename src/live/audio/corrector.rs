//! The live mask. It makes the edits that no patch does, in each frame: turns stems down or up, and moves keys to another pitch.
//!
//! An edit of one note takes all of its key's stem until the note has ended. The key then rings on, and may be played
//! again where no note is remembered. A decay does not grow, so from there the edit takes the share
//!
//! ```text
//! min(1, ceiling / level)²        ceiling = BEATING · the lowest that the mean level has been since the end
//! ```
//!
//! and none once the key is heard to be played again, which takes the onset detector a few frames.

use super::mixer::Route;
use super::playhead::{Place, Playhead};
use crate::dsp::pitch::{KEY_COUNT, key_midi, pitch_hz};
use crate::dsp::{Framing, PartialShift};
use crate::edit::{Cue, Fate};
use crate::label::Label;
use crate::model::{KeyState, LIVE_STEMS, Masker};

/// Strings that beat, and a room, lift a decay this far over its mean level.
const BEATING: f32 = 1.4;
/// A decay's mean level is taken over about this long.
const MEAN_SECONDS: f32 = 0.12;
/// A note may begin this long after its cue says: the cue of one that was never heard is a guess.
const LATE_ONSET_SECONDS: f32 = 0.05;
/// A frame goes by the edits this share of its window after its centre, so that they take in a note's whole attack.
const LEAD_SHARE: f32 = 0.125;

/// Only `new` allocates.
pub struct Corrector {
    framing: Framing,
    /// By this long after its onset, the detector has reported a note.
    detected_seconds: f64,
    /// That of the frame in hand, and the frames since its run began.
    place: Option<Place>,
    frames_in_run: usize,
    decays: [Decay; KEY_COUNT],
    /// Of each stem, in the frame in hand.
    pub fates: [Fate; LIVE_STEMS],
    pub shifts: Vec<PartialShift>,
}

#[derive(Clone, Copy, Default)]
struct Decay {
    mean: f32,
    ceiling: f32,
    /// The key's count of onsets.
    onsets: u8,
    /// Whether a named note was on the key in the last frame; and for how many frames, if it was first met after its onset.
    is_named: bool,
    frames_late: Option<usize>,
}

impl Corrector {
    /// The onset detector is `lag_frames` behind the latest.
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
            place: None,
            frames_in_run: 0,
            decays: [Decay::default(); KEY_COUNT],
            fates: [Fate::UNTOUCHED; LIVE_STEMS],
            shifts: (0..KEY_COUNT)
                .map(|key| PartialShift::new(partials(key) as usize + 1, centre, hop))
                .collect(),
        }
    }

    pub fn reset(&mut self) {
        (self.place, self.fates) = (None, [Fate::UNTOUCHED; LIVE_STEMS]);
    }

    /// Takes the frame that ends `offset` samples after the playhead, and tells the fit which notes it should find.
    pub fn begin<'a>(
        &mut self,
        playhead: &Playhead,
        offset: usize,
        cue: impl Fn(Label) -> Option<&'a Cue>,
        masker: &mut Masker,
    ) {
        let half = self.framing.span / 2;
        let lead = (LEAD_SHARE * self.framing.span as f32) as usize;
        let place = playhead.about((offset + lead) as isize - half as isize, half + lead);
        let is_same_run = place.map(|place| place.run) == self.place.map(|place| place.run);
        (self.place, self.frames_in_run) = (place, if is_same_run { self.frames_in_run + 1 } else { 0 });
        let seconds = self.seconds();
        masker.expect(std::array::from_fn(|key| {
            let note = cue(Label::Note(key_midi(key))).and_then(|cue| cue.note(seconds));
            note.is_some_and(|note| seconds < note.seconds.end)
        }));
    }

    /// Settles each stem's fate once the frame is fitted, and scales its route by what stays.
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

    /// While the transport is stopped, only the edits that have no end apply.
    fn seconds(&self) -> f64 {
        self.place.map_or(f64::MAX, |place| place.seconds)
    }

    fn fate(&mut self, cue: &Cue, stem: usize, level: f32, keys: &[KeyState; KEY_COUNT]) -> Fate {
        let (seconds, framing) = (self.seconds(), self.framing);
        let Some((note, decay)) = cue.note(seconds).zip(self.decays.get_mut(stem)) else {
            return cue.at(seconds);
        };
        let is_played = std::mem::replace(&mut decay.onsets, keys[stem].onsets) != keys[stem].onsets;
        // However short the note is, its own onset must pass before another can end it.
        let whole_until = note.seconds.end.max(note.seconds.start + self.detected_seconds);
        // After a jump, or where a patch leaves off, the level means nothing until a window has passed.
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
        let (own, next) = (cue.at(seconds), cue.after(note));
        // What is not the note's fares as the key does afterwards. A key has one interval at a time.
        let semitones = if share > 0.5 || next.semitones == 0.0 { own.semitones } else { next.semitones };
        Fate {
            stays: share * own.stays + (1.0 - share) * next.stays,
            moves: share * own.moves + (1.0 - share) * next.moves,
            semitones,
        }
    }
}
