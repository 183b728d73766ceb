//! The roll with its ruler, overview and keyboard, and the state that it keeps from frame to frame.

use std::ops::Range;

use egui::{Align2, EventFilter, Id, Rect, Response, Role, Sense, Shape, Stroke, Ui, WidgetInfo, pos2, vec2};

use super::axes::{Axes, LANE_RANGE_DB};
use super::choice::{Choice, passage};
use super::extent::Extent;
use super::item::{Item, Nudge};
use super::passing::Passing;
use super::pointer::{Pointer, PointerContext};
use super::ruler::{self, Ruler};
use super::slips::{SlipAction, Slips};
use super::{colours, inspector, list, notices, overview, paint, sheet, side};
use crate::dsp::pitch::KEYS;
use crate::live::Column;
use crate::plugin::editor::menus::Menus;
use crate::plugin::editor::snapshot::Snapshot;
use crate::plugin::editor::status::legend;
use crate::plugin::editor::theme::{self, ACCENT, Cut, DIM_TEXT, LINE, SMALL};
use crate::plugin::editor::widgets::{self, Face};
use crate::take::AuditionRequest;

const KEYBOARD_WIDTH: f32 = 54.0;
const OVERVIEW_HEIGHT: f32 = 36.0;
const RULER_HEIGHT: f32 = 21.0;
/// The take's extent is measured this often.
const MEASURED_SECONDS: f64 = 0.25;
/// A page is this share of what is in view.
const PAGE_SHARE: f32 = 0.8;

/// What a key or a button asks of the roll.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Command {
    /// Chooses the next item or the one before, beside those that are chosen or in place of them.
    Step {
        is_forward: bool,
        keeps_others: bool,
    },
    ChooseInView,
    /// Chooses all the events in the lead's lane that are at least as loud as it.
    ChooseAsLoud,
    /// Also stops what is being auditioned.
    ChooseNone,
    Nudge(Nudge),
    Mute,
    Restore,
    /// Adds a note a semitone over the lead, or with no lead at the playhead.
    Add,
    PlayAlone,
    PlayPassage,
    Slip(SlipAction),
    /// Scrolls later by this many pages.
    Page(f32),
    ZoomTime(f64),
    ZoomKeys(f32),
    Fit,
}

#[derive(Default)]
pub struct NotesView {
    axes: Axes,
    extent: Extent,
    /// When the extent is next measured, on the editor's clock.
    measure_at: f64,
    choice: Choice,
    pointer: Pointer,
    ruler: Ruler,
    slips: Slips,
    passing: Passing,
    /// Whether the user has scrolled since playing began, so that the roll no longer turns with the playhead.
    is_detached: bool,
    /// The playhead's time in the last frame in which nothing played.
    rested_at: Option<f64>,
    /// Whether anything played in the last frame.
    was_playing: bool,
    /// Whether the roll has been scrolled to the take, as it is once when there first is one.
    is_placed: bool,
    /// Whether the keys have been fitted to any notes yet.
    has_keys: bool,
}

impl NotesView {
    pub fn id() -> Id {
        Id::unique("roll")
    }

    pub fn push(&mut self, column: &Column) {
        self.passing.push(column);
    }

    pub fn has_soloist(&self) -> bool {
        self.extent.has_soloist()
    }

    /// The time in the middle of the roll.
    pub fn middle_seconds(&self) -> f64 {
        self.axes.time(self.axes.whole.center().x)
    }

    /// The times of the lead with the music around it, or else all that are in view.
    pub fn passage(&self) -> Range<f64> {
        self.choice.passage().unwrap_or(self.axes.seconds())
    }

    /// Whether a `command` would do anything. If not, its key is passed to the host.
    pub fn can(&self, command: Command, snapshot: &Snapshot) -> bool {
        let lead = self.choice.lead.as_ref();
        match command {
            _ if !snapshot.has_timeline => false,
            Command::Nudge(_) | Command::Mute | Command::Restore | Command::PlayAlone => lead.is_some(),
            Command::ChooseNone => lead.is_some() || snapshot.playing.is_some() && !snapshot.is_running,
            Command::ChooseAsLoud => lead.is_some_and(|lead| lead.id.label.midi().is_none()),
            Command::Slip(_) => snapshot.review.as_ref().is_some_and(|review| !review.mistakes.is_empty()),
            _ => true,
        }
    }

    pub fn obey(&mut self, command: Command, snapshot: &Snapshot) {
        let (seen, middle) = (self.axes.seconds(), self.middle_seconds());
        let (axes, choice) = (&mut self.axes, &mut self.choice);
        let playhead = snapshot.playhead.filter(|seconds| seen.contains(seconds));
        let lead_place = choice
            .lead
            .as_ref()
            .map(|lead| axes.place(lead).left_center())
            .filter(|&at| axes.whole.contains(at));
        let pivot = lead_place.unwrap_or(axes.roll.center());
        match command {
            Command::Step { is_forward, keeps_others } => {
                choice.step(
                    snapshot,
                    playhead.unwrap_or(if is_forward { seen.start } else { seen.end }),
                    is_forward,
                    keeps_others,
                );
                choice.lead.iter().for_each(|lead| axes.reveal(lead));
                choice.play_alone(snapshot);
            }
            Command::ChooseInView => {
                choice.set(snapshot, sheet::items(snapshot, seen).iter().map(|item| item.id))
            }
            Command::ChooseAsLoud => {
                if let Some(lead) = choice.lead.clone() {
                    choice.set_threshold(snapshot, lead.id.label, lead.level_db.floor());
                }
            }
            Command::ChooseNone => {
                *choice = Choice::default();
                snapshot.audition(AuditionRequest::Silence);
            }
            Command::Nudge(nudge) => choice.apply(snapshot, nudge),
            Command::Mute => choice.toggle_mute(snapshot),
            Command::Restore => choice.restore(snapshot),
            Command::Add => {
                let lead = choice
                    .lead
                    .as_ref()
                    .and_then(|lead| Some((lead.pitch()? as u8 + 1, lead.seconds().start)));
                let (key, seconds) =
                    lead.unwrap_or((axes.key_at(axes.roll.center().y), playhead.unwrap_or(middle)));
                choice.add(snapshot, key.min(*KEYS.end()), seconds);
            }
            Command::PlayAlone => choice.play_alone(snapshot),
            Command::PlayPassage => snapshot.audition(AuditionRequest::Stretch(self.passage())),
            Command::Slip(action) => self.slips.take(action, snapshot, axes, choice),
            Command::Page(pages) => {
                axes.centre_on(middle + axes.seconds_in(pages * PAGE_SHARE * axes.whole.width()));
                self.is_detached = true;
            }
            Command::ZoomTime(factor) => axes.zoom_time(factor, pivot.x),
            Command::ZoomKeys(factor) => axes.zoom_keys(factor, pivot.y),
            Command::Fit => axes.fit(self.extent.keys),
        }
    }

    /// Brings the view up to date with the take. Call it before any command of this frame.
    pub fn refresh(&mut self, ui: &Ui, snapshot: &Snapshot) {
        let (now, pointer) = ui.input(|input| (input.time, input.pointer.hover_pos()));
        if now >= self.measure_at {
            (self.extent, self.measure_at) = (Extent::of(snapshot), now + MEASURED_SECONDS);
        }
        // The keys are not fitted again while the pointer is over them, so that no row moves under it.
        let is_aiming = self.has_keys && pointer.is_some_and(|at| self.axes.whole.contains(at));
        if let Some((fitted, keys)) = self.axes.fitted.as_mut().zip(self.extent.keys).filter(|_| !is_aiming) {
            (*fitted, self.has_keys) = (keys, true);
        }
        self.choice.refresh(snapshot);
    }

    pub fn show(&mut self, ui: &mut Ui, snapshot: &Snapshot, mut rect: Rect) {
        if !snapshot.has_timeline {
            return self.show_passing(ui, snapshot, rect);
        }
        let (overview, ruler) = (rect.cut_top(OVERVIEW_HEIGHT), rect.cut_top(RULER_HEIGHT));
        let side = rect.cut_left(KEYBOARD_WIDTH);
        let response = interact(ui, rect, "Notes");
        self.axes.lay_out(rect, &self.extent.lanes);
        self.follow_playhead(snapshot, &response);
        self.follow_wheel(ui, overview.union(ruler), side);
        let items = self.items(snapshot, rect);
        let hovered = response.hover_pos();
        let lead_seconds = self
            .choice
            .lead
            .as_ref()
            .map(|lead| lead.played.start)
            .filter(|time| self.axes.seconds().contains(time));
        snapshot
            .instance
            .take
            .focus(hovered.map(|at| self.axes.time(at.x)).or(lead_seconds).unwrap_or(self.middle_seconds()));

        paint::rows(ui, &self.axes);
        self.ruler.show(ui, snapshot, &self.axes, ruler);
        paint::items(ui, snapshot, (&self.axes, &self.extent), &items, |id| self.choice.ids.contains(&id));
        snapshot.review.iter().for_each(|review| self.slips.mark(ui, review, &self.axes));
        self.paint_threshold(ui);
        ruler::playhead(ui, snapshot, &self.axes, ruler.top());
        self.show_side(ui, snapshot, side, &items, hovered.and_then(|at| self.axes.label_at(at).midi()));
        self.pointer.follow(
            ui,
            &PointerContext { snapshot, axes: &self.axes, items: &items, response: &response },
            &mut self.choice,
        );
        self.show_overview(ui, snapshot, overview.shrink2(vec2(4.0, 2.0)));
        self.show_notices(ui, snapshot, ruler);
    }

    pub fn show_edits(&mut self, ui: &mut Ui, snapshot: &Snapshot, rect: Rect, menus: &mut Menus) {
        let Some(index) = list::show(ui, snapshot, rect, menus) else { return };
        let Some(seconds) = snapshot.edits.edits()[index].when.seconds() else { return };
        let about = sheet::items(snapshot, seconds.start - 1.0..seconds.start + 1.0);
        let named = about.iter().find(|item| item.lines.iter().any(|line| line.0 == index));
        self.choice.set(snapshot, named.map(|item| item.id));
        self.axes.centre_on(seconds.start);
        named.inspect(|item| self.axes.reveal(item));
        snapshot.audition(AuditionRequest::Stretch(passage(named.map_or(seconds, Item::seconds))));
    }

    pub fn show_score(&mut self, ui: &mut Ui, snapshot: &Snapshot, rect: Rect, menus: &mut Menus) {
        if let Some(action) = self.slips.show(ui, snapshot, rect, menus) {
            self.obey(Command::Slip(action), snapshot);
        }
    }

    fn show_passing(&mut self, ui: &Ui, snapshot: &Snapshot, mut rect: Rect) {
        let side = rect.cut_left(KEYBOARD_WIDTH);
        interact(ui, rect, "Passing notes");
        let mut axes = Axes::default();
        axes.fitted = Some([*KEYS.start(), *KEYS.end()]);
        axes.lay_out(rect, &Default::default());
        axes.put(self.passing.now_seconds, rect.right());
        let mixer = snapshot.mixer();
        let seen = self.passing.items.iter().filter(|item| item.played.end > axes.seconds().start);
        let items = Vec::from_iter(
            seen.map(|item| Item { is_silenced: mixer.route(item.id.label).gain == 0.0, ..item.clone() }),
        );
        paint::rows(ui, &axes);
        paint::items(ui, snapshot, (&axes, &self.extent), &items, |_| false);
        side::keyboard(ui, snapshot, &axes, side.x_range(), (self.passing.sounding(), None));
    }

    /// The items in view, as any drag in progress would leave them. An event that only an edit names may add
    /// a lane.
    fn items(&mut self, snapshot: &Snapshot, rect: Rect) -> Vec<Item> {
        let mut items = sheet::items(snapshot, self.axes.seconds());
        let mut lanes = self.extent.lanes.clone();
        for item in &mut items {
            if let Some(nudge) = self.choice.nudge.filter(|_| self.choice.ids.contains(&item.id)) {
                item.changes = item.nudged(nudge);
            }
            if item.id.label.midi().is_none() {
                lanes.entry(item.id.label).or_insert(item.level_db);
            }
        }
        self.axes.lay_out(rect, &lanes);
        items
    }

    /// Turns the page when the playhead leaves it, and scrolls to a stopped playhead that has been moved.
    fn follow_playhead(&mut self, snapshot: &Snapshot, roll: &Response) {
        let was_playing = std::mem::replace(&mut self.was_playing, snapshot.playing.is_some());
        self.is_detached &= was_playing;
        let goal = match (snapshot.playing, &self.extent.seconds) {
            (Some(seconds), _) => (snapshot.is_running && !self.is_detached).then_some(seconds),
            (None, Some(take)) if !self.is_placed => {
                self.rested_at = snapshot.playhead;
                snapshot.playhead.filter(|seconds| take.contains(seconds)).or(Some(take.start))
            }
            (None, _) => {
                snapshot.playhead.filter(|&seconds| self.rested_at.replace(seconds) != Some(seconds))
            }
        };
        if let Some(seconds) = goal.filter(|_| !roll.is_pointer_button_down_on()) {
            self.axes.turn_to(seconds);
            self.is_placed |= self.extent.seconds.is_some();
        }
    }

    /// Scrolls and zooms. Over the `top` the wheel scrolls in time, whichever way it turns. Over the `side`
    /// it zooms the keys rather than time.
    fn follow_wheel(&mut self, ui: &Ui, top: Rect, side: Rect) {
        let (pointer, scroll, zoom) =
            ui.input(|input| (input.pointer.hover_pos(), input.smooth_scroll_delta(), input.zoom_delta()));
        let Some(pointer) = pointer.filter(|_| ui.rect_contains_pointer(top.union(self.axes.whole))) else {
            return;
        };
        let scroll = if top.contains(pointer) { vec2(scroll.x + scroll.y, 0.0) } else { scroll };
        match zoom {
            1.0 => self.axes.scroll_keys(scroll.y),
            _ if side.contains(pointer) => self.axes.zoom_keys(zoom, pointer.y),
            _ => self.axes.zoom_time(zoom.into(), pointer.x),
        }
        if scroll.x != 0.0 {
            self.axes.put(self.axes.time(pointer.x - scroll.x), pointer.x);
            self.is_detached = true;
        }
    }

    fn paint_threshold(&self, ui: &Ui) {
        let Some((lane, db)) =
            self.choice.threshold.and_then(|(label, db)| Some((self.axes.lane(label)?, db)))
        else {
            return;
        };
        let room = lane.rect.shrink2(vec2(0.0, 2.0));
        let y = room.top() + room.height() * ((lane.loudest_db - db) / LANE_RANGE_DB).clamp(0.0, 1.0);
        let ends = [pos2(room.left(), y), pos2(room.right(), y)];
        ui.painter().extend(Shape::dashed_line(&ends, Stroke::new(1.0, ACCENT), 5.0, 4.0));
    }

    fn show_side(
        &mut self,
        ui: &Ui,
        snapshot: &Snapshot,
        rect: Rect,
        items: &[Item],
        pointed_at: Option<u8>,
    ) {
        if let Some(keys) =
            side::keyboard(ui, snapshot, &self.axes, rect.x_range(), (self.passing.sounding(), pointed_at))
        {
            let is_on_them =
                |item: &&Item| item.pitch().is_some_and(|pitch| keys.contains(&(pitch.round() as u8)));
            self.choice.set(snapshot, items.iter().filter(is_on_them).map(|item| item.id));
        }
        if let Some(lane) =
            side::lane_names(ui, &self.axes, rect.x_range()).and_then(|label| self.axes.lane(label))
        {
            let softest = {
                let events = &snapshot.instance.session.timeline.memory().heard.events;
                let alike = events.iter().filter(|event| event.label.kind() == lane.label.kind());
                alike.map(|event| event.level_db).fold(lane.loudest_db, f32::min)
            };
            self.choice.set_threshold(snapshot, lane.label, softest.floor());
        }
    }

    fn show_overview(&mut self, ui: &Ui, snapshot: &Snapshot, rect: Rect) {
        let seconds = self.extent.seconds.clone().unwrap_or(self.axes.seconds());
        if let Some(seconds) = overview::show(ui, snapshot, &self.axes, rect, seconds) {
            self.axes.centre_on(seconds);
            self.is_detached = true;
        }
    }

    /// The values of what is chosen, or else a hint; and the meanings of the colours.
    pub fn show_bar(&mut self, ui: &mut Ui, snapshot: &Snapshot, bar: Rect) {
        ui.painter().hline(bar.x_range(), bar.top(), Stroke::new(1.0, LINE));
        let row = bar.shrink2(vec2(10.0, 5.0));
        let mut rest = inspector::show(ui, snapshot, &mut self.choice, row);
        legend(ui, &mut rest, &colours::legend(&self.extent, snapshot.review.as_deref()));
        if self.choice.lead.is_none() && self.choice.threshold.is_none() {
            let hint = notices::hint(snapshot);
            widgets::label(
                ui,
                rest,
                Align2::LEFT_CENTER,
                Face::new(&hint, "").coloured(DIM_TEXT),
                SMALL + 1.0,
            );
        }
    }

    /// Draws any warning over the roll, and on the `ruler` the Follow button, if the user has scrolled away
    /// from the playhead.
    fn show_notices(&mut self, ui: &Ui, snapshot: &Snapshot, mut ruler: Rect) {
        if let Some((text, ink)) = notices::warning(snapshot) {
            let banner = self.axes.roll.with_max_y(self.axes.roll.top() + 24.0);
            ui.painter().rect_filled(banner, 0.0, theme::PANEL.lerp_to_gamma(ink, 0.15));
            widgets::label(
                ui,
                banner.shrink2(vec2(8.0, 0.0)),
                Align2::LEFT_CENTER,
                Face::new(&text, &text).coloured(ink),
                SMALL,
            );
        }
        if snapshot.is_running && self.is_detached {
            let face = Face::new("Follow", "Turn the pages with the playhead again.");
            self.is_detached = !widgets::button(ui, ruler.cut_right(58.0).shrink(2.0), face, None).clicked();
        }
    }
}

/// The roll has the keyboard's focus whenever nothing else does, and keeps the arrow keys while it has it.
fn interact(ui: &Ui, rect: Rect, name: &str) -> Response {
    let response = ui.interact(rect, NotesView::id(), Sense::click_and_drag());
    response.widget_info(|| WidgetInfo::labeled(Role::Image, true, name));
    ui.memory_mut(|memory| {
        if memory.focused().is_none() && memory.top_modal_layer().is_none() {
            memory.request_focus(response.id);
        }
        let filter = EventFilter {
            horizontal_arrows: true,
            vertical_arrows: true,
            escape: true,
            ..EventFilter::default()
        };
        memory.set_focus_lock_filter(response.id, filter);
    });
    response
}
