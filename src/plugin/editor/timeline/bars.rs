//! The notes as the timeline shows them, with what the edits do to each.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::Range;

use egui::{Align2, Color32, Id, Rangef, Rect, Role, Sense, Stroke, StrokeKind, Ui, WidgetInfo, pos2};

use super::axis::Axis;
use crate::dsp::pitch::{key_index, key_midi};
use crate::edit::Fate;
use crate::edit::{ASSUMED_LEAD_SECONDS, Amount, Name, Verb, When};
use crate::label::Label;
use crate::live::{DetectedNote, NoteId, ticks};
use crate::model::LONGEST_SECONDS;
use crate::plugin::editor::keys;
use crate::plugin::editor::snapshot::Snapshot;
use crate::plugin::editor::theme::{self, ALARM, DIM_TEXT, SMALL, TEXT, WELL};
use crate::time::format_time;

/// However far the timeline is zoomed out, a note can be seen and hit.
const LEAST_POINTS: f32 = 4.0;
/// Among more notes than this, none is captioned or given to a screen reader.
const MOST_NAMED: usize = 400;

pub struct Bar {
    pub id: NoteId,
    seconds: Range<f64>,
    /// None if only an edit tells of it.
    heard: Option<DetectedNote>,
    /// What all the edits do to it, and whether the mixer lets its key through.
    gain: f32,
    pub semitones: f32,
    is_routed: bool,
    pub own: OwnEdits,
}

/// The edits that name one note and nothing else.
#[derive(Default)]
pub struct OwnEdits {
    pub edits: Vec<usize>,
    /// The time by which they name it, or would.
    pub seconds: f64,
    pub is_muted: bool,
    pub gain_db: f32,
    pub semitones: f32,
}

/// From the first note or timed edit to the last, if there is any.
pub fn extent(snapshot: &Snapshot) -> Option<[f64; 2]> {
    let memory = snapshot.instance.session.timeline.memory();
    let ends = memory.notes.iter().take(1).chain(memory.notes.iter().next_back());
    let times = ends
        .map(|(_, seconds, _)| seconds)
        .chain(snapshot.edits.edits().iter().filter_map(|edit| edit.when.seconds()));
    times
        .map(|own| [own.start, own.end])
        .reduce(|[first, last], [start, end]| [first.min(start), last.max(end)])
}

/// Those that sound within some `seconds`, and the `chosen` ones wherever they are; in the order of their onsets.
pub fn bars(snapshot: &Snapshot, seconds: Range<f64>, chosen: &BTreeSet<NoteId>) -> Vec<Bar> {
    let is_wanted = |id: &NoteId, own: &Range<f64>| {
        own.start < seconds.end && own.end > seconds.start || chosen.contains(id)
    };
    let named = snapshot.plans.whole.cues.iter().flat_map(|(voice, cue)| {
        cue.notes.iter().filter_map(|note| {
            Some((
                NoteId { onset: ticks(note.seconds.start), key: voice.label.midi()? },
                note.seconds.clone(),
                None,
            ))
        })
    });
    let memory = snapshot.instance.session.timeline.memory();
    let near =
        memory.notes.beginning_in(ticks(seconds.start - f64::from(LONGEST_SECONDS))..ticks(seconds.end));
    let elsewhere =
        chosen.iter().flat_map(|id| memory.notes.beginning_in(id.onset..id.onset.saturating_add(1)));
    let all = named.chain(near.chain(elsewhere).map(|(id, note)| (id, note.seconds(id), Some(note))));
    let wanted = all.filter(|(id, seconds, _)| is_wanted(id, seconds));
    let found = BTreeMap::from_iter(wanted.map(|(id, seconds, heard)| (id, (seconds, heard))));
    drop(memory);
    let mixer = snapshot.mixer();
    let bar = |(id, (seconds, heard)): (NoteId, (Range<f64>, _))| {
        let cue = snapshot.plans.whole.cue(Label::Note(id.key));
        let Fate { stays, moves, semitones } = cue.map_or(Fate::UNTOUCHED, |cue| cue.at(seconds.start));
        let is_routed = mixer.route(Label::Note(id.key)).gain > 0.0;
        Bar { id, seconds, heard, gain: stays + moves, semitones, is_routed, own: OwnEdits::of(snapshot, id) }
    };
    found.into_iter().map(bar).collect()
}

impl OwnEdits {
    fn of(snapshot: &Snapshot, id: NoteId) -> Self {
        let mut own = Self { seconds: id.seconds(), ..Self::default() };
        for note in
            snapshot.plans.whole.notes(id.key).iter().filter(|note| ticks(note.seconds.start) == id.onset)
        {
            let edit =
                snapshot.edits.edits().get(note.edit).filter(|edit| edit.name == Name::Keys(id.key..=id.key));
            let Some((edit, &When::At(seconds))) = edit.map(|edit| (edit, &edit.when)) else { continue };
            own.edits.push(note.edit);
            (own.seconds, own.is_muted) = (seconds, own.is_muted || edit.verb == Verb::Drop);
            match edit.amount {
                Amount::Gain(factor) => own.gain_db += 20.0 * factor.log10(),
                Amount::Pitch(key, semitones) => {
                    own.semitones += f32::from(key.unwrap_or(id.key)) - f32::from(id.key) + semitones
                }
                _ => {}
            }
        }
        own
    }
}

impl Bar {
    /// A note that the user points out: that of a key, counted from A0, which begins at a time.
    pub fn unheard(key: usize, seconds: f64) -> Self {
        let id = NoteId { onset: ticks(seconds), key: key_midi(key) };
        let own = OwnEdits { seconds: id.seconds() + ASSUMED_LEAD_SECONDS, ..OwnEdits::default() };
        Self { id, seconds: seconds..seconds, heard: None, gain: 1.0, semitones: 0.0, is_routed: true, own }
    }

    /// Whether an edit of a stretch, of several keys or of the whole key changes it. Only the list can take that back.
    pub fn has_wider_edit(&self) -> bool {
        let own_gain = if self.own.is_muted { 0.0 } else { 10.0_f32.powf(self.own.gain_db / 20.0) };
        (self.gain - own_gain).abs() > 1e-3 * own_gain
            || (self.gain > 0.0 && (self.semitones - self.own.semitones).abs() > 0.5)
    }

    pub fn label(&self) -> Label {
        Label::Note(self.id.key)
    }

    /// Where it lies if it is moved by `semitones`.
    pub fn place(&self, axis: &Axis, semitones: f32) -> Rect {
        let lane = keys::lane(axis.rect.x_range(), key_index(self.id.key).unwrap_or(0));
        let (top, across) = (axis.y(self.seconds.start), semitones * lane.span());
        let bottom = (axis.y(self.seconds.end) - 1.0).max(top + LEAST_POINTS);
        Rect::from_x_y_ranges(Rangef::new(lane.min + across, lane.max + across).shrink(0.8), top..=bottom)
    }

    /// It is being dragged by `more_semitones`, and is one of so many `bars`.
    pub fn paint(&self, ui: &Ui, axis: &Axis, is_chosen: bool, more_semitones: f32, bars: usize) {
        let (painter, semitones) = (ui.painter_at(axis.rect), self.semitones + more_semitones);
        let (played, place) = (self.place(axis, 0.0), self.place(axis, semitones));
        if semitones.abs() >= 0.5 {
            painter.rect_stroke(played, 2.0, Stroke::new(1.0, DIM_TEXT), StrokeKind::Inside);
            painter.line_segment([played.center_top(), place.center_top()], Stroke::new(1.0, DIM_TEXT));
        }
        let strength = match self.heard {
            _ if self.gain == 0.0 || !self.is_routed => 0.14,
            Some(note) if !note.is_clear && self.own.edits.is_empty() => 0.22,
            Some(note) => {
                (0.25 + 1.1 * f32::from(note.velocity) / 127.0).min(1.0) * self.gain.powf(0.3).clamp(0.4, 1.0)
            }
            None => 0.5,
        };
        let colour =
            theme::stem_colour(Label::Note(self.id.key.saturating_add_signed(semitones.round() as i8)));
        let edge = match self.gain {
            _ if is_chosen => TEXT,
            0.0 => ALARM,
            _ => Color32::TRANSPARENT,
        };
        painter.rect(
            place,
            2.0,
            WELL.lerp_to_gamma(colour, strength),
            Stroke::new(1.5, edge),
            StrokeKind::Inside,
        );
        if bars <= MOST_NAMED && place.intersects(axis.rect) {
            let caption = self.caption(semitones);
            theme::text(
                &painter,
                pos2(place.right() + 3.0, place.top() - 1.0),
                Align2::LEFT_TOP,
                &caption,
                SMALL - 1.0,
                TEXT,
            );
            let response =
                ui.interact(place.intersect(axis.rect), Id::unique("note").with(self.id), Sense::hover());
            response.widget_info(|| WidgetInfo::selected(Role::Image, true, is_chosen, self.to_string()));
        }
    }

    /// What its own edits do that its place does not show.
    fn caption(&self, semitones: f32) -> String {
        let cents = (100.0 * (semitones - semitones.round())).round();
        let level =
            (self.own.gain_db != 0.0 && self.gain > 0.0).then(|| format!("{:+.0} dB", self.own.gain_db));
        let tuning = (cents != 0.0 && (self.own.semitones != 0.0 || semitones != self.semitones))
            .then(|| format!("{cents:+} c"));
        Vec::from_iter(level.into_iter().chain(tuning)).join(" ")
    }
}

impl fmt::Display for Bar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", self.label(), format_time(self.seconds.start))
    }
}
