//! The selection of notes and events, and the edits that can be made to it.

use std::collections::BTreeSet;
use std::ops::Range;

use super::item::{ADDED_SECONDS, Changes, Item, ItemId, Nudge, UNSEEN_SECONDS};
use super::sheet;
use crate::label::Label;
use crate::plugin::editor::snapshot::Snapshot;
use crate::take::AuditionRequest;

/// An edit is auditioned with this much of the music before it and after it.
const CONTEXT_SECONDS: [f64; 2] = [0.6, 0.7];
/// No more than this much of the edited note itself is auditioned.
const MOST_PLAYED_SECONDS: f64 = 2.5;
/// The next item is looked for within each of these in turn, so that the search is short unless there is a long rest.
const SEARCHED_SECONDS: [f64; 3] = [2.0, 60.0, 1e6];

#[derive(Default)]
pub struct Choice {
    pub ids: BTreeSet<ItemId>,
    /// The item that was chosen last. The bar under the roll describes it, and auditions and the arrow keys
    /// start from it.
    pub lead: Option<Item>,
    /// What the drag in progress would do to all the chosen items.
    pub nudge: Option<Nudge>,
    /// If the choice is all the events of a lane that are over a level: the lane, and that level in dB.
    pub threshold: Option<(Label, f32)>,
}

impl Choice {
    /// Looks the lead up again, since an edit or a new analysis may have changed or moved it.
    pub fn refresh(&mut self, snapshot: &Snapshot) {
        if let Some(lead) = self.lead.take() {
            self.ids.remove(&lead.id);
            self.lead = sheet::item_like(snapshot, lead.id);
            self.ids.extend(self.lead.as_ref().map(|lead| lead.id));
        }
        if self.lead.is_none() {
            self.lead = sheet::items_of(snapshot, &self.ids).into_iter().next();
            self.ids.retain(|_| self.lead.is_some());
        }
    }

    pub fn set(&mut self, snapshot: &Snapshot, ids: impl IntoIterator<Item = ItemId>) {
        *self = Self { ids: ids.into_iter().collect(), ..Self::default() };
        self.refresh(snapshot);
    }

    /// Makes an item the lead, beside those that are chosen or in place of them.
    pub fn lead_with(&mut self, snapshot: &Snapshot, id: ItemId, keeps_others: bool) {
        if !keeps_others {
            *self = Self::default();
        }
        self.lead = sheet::item_like(snapshot, id);
        self.ids.extend(self.lead.as_ref().map(|lead| lead.id));
    }

    pub fn toggle(&mut self, snapshot: &Snapshot, id: ItemId) {
        self.threshold = None;
        if self.ids.remove(&id) {
            self.lead.take_if(|lead| lead.id == id);
        } else {
            self.lead_with(snapshot, id, true);
        }
    }

    /// Chooses every event of a lane that reaches `db`, throughout the take.
    pub fn set_threshold(&mut self, snapshot: &Snapshot, lane: Label, db: f32) {
        let ids: BTreeSet<ItemId> = {
            let events = &snapshot.instance.session.timeline.memory().heard.events;
            let loud = events.iter().filter(|event| event.level_db >= db);
            loud.map(|event| ItemId::new(event.label, event.onset_seconds))
                .filter(|id| id.label == lane)
                .collect()
        };
        let lead = self.lead.take().filter(|lead| ids.contains(&lead.id));
        *self = Self { ids, lead, nudge: None, threshold: Some((lane, db)) };
        self.refresh(snapshot);
    }

    /// Chooses the item after the lead or before it, or with no lead, after or before a `time`. Doubtful
    /// notes count too.
    pub fn step(&mut self, snapshot: &Snapshot, time: f64, is_forward: bool, keeps_others: bool) {
        let from = self.lead.as_ref().map_or(ItemId::new(Label::Note(0), time), |lead| lead.id);
        let within = |reach: f64| {
            let about = sheet::items(snapshot, from.seconds() - reach..from.seconds() + reach);
            let mut ids = about
                .into_iter()
                .map(|item| item.id)
                .filter(|id| (id.seconds() - from.seconds()).abs() < reach);
            if is_forward { ids.find(|id| *id > from) } else { ids.rfind(|id| *id < from) }
        };
        if let Some(next) = SEARCHED_SECONDS.into_iter().find_map(within) {
            self.lead_with(snapshot, next, keeps_others);
        }
    }

    /// Gives each chosen item the changes that `change` returns for it, as one step to undo, and auditions
    /// the result.
    pub fn change(&mut self, snapshot: &Snapshot, change: impl Fn(&Item) -> Changes) {
        self.change_items(snapshot, sheet::items_of(snapshot, &self.ids), change);
    }

    pub fn apply(&mut self, snapshot: &Snapshot, nudge: Nudge) {
        self.nudge = None;
        self.change(snapshot, |item| item.nudged(nudge));
    }

    /// Mutes all the chosen items, or unmutes them if the lead is muted.
    pub fn toggle_mute(&mut self, snapshot: &Snapshot) {
        let is_muted = !self.lead.as_ref().is_some_and(|lead| lead.changes.is_muted);
        self.change(snapshot, |item| Changes { is_muted, ..item.changes });
    }

    /// Removes the edits of the chosen items. A note that was added is deleted.
    pub fn restore(&mut self, snapshot: &Snapshot) {
        self.change(snapshot, |item| Changes { is_muted: item.id.is_added, ..Changes::default() });
    }

    /// Adds a note, unless one has already been added there, and chooses it.
    pub fn add(&mut self, snapshot: &Snapshot, key: u8, seconds: f64) {
        let id = ItemId { is_added: true, ..ItemId::new(Label::Note(key), seconds.max(0.0)) };
        match sheet::has(snapshot, id) {
            true => self.lead_with(snapshot, id, false),
            false => self.bring_in(snapshot, Item::unseen(id, ADDED_SECONDS), Changes::default()),
        }
    }

    /// Mutes a sound that the user hears and the analysis has missed, and chooses it. The edit makes the
    /// analysis search there.
    pub fn mute_unseen(&mut self, snapshot: &Snapshot, label: Label, seconds: f64) {
        let item = Item::unseen(ItemId::new(label, seconds.max(0.0)), UNSEEN_SECONDS);
        self.bring_in(snapshot, item, Changes { is_muted: true, ..Changes::default() });
    }

    pub fn play_alone(&self, snapshot: &Snapshot) {
        let Some(lead) = &self.lead else { return };
        let changes = self.nudge.map_or(lead.changes, |nudge| lead.nudged(nudge));
        snapshot.audition(Item { changes, ..lead.clone() }.alone());
    }

    /// The times to audition for the lead, with the music around it.
    pub fn passage(&self) -> Option<Range<f64>> {
        self.lead
            .as_ref()
            .map(|lead| passage(lead.played.start.min(lead.seconds().start)..lead.seconds().end))
    }

    fn bring_in(&mut self, snapshot: &Snapshot, item: Item, changes: Changes) {
        *self = Self { lead: Some(item.clone()), ..Self::default() };
        self.change_items(snapshot, vec![item], |_| changes);
    }

    fn change_items(&mut self, snapshot: &Snapshot, items: Vec<Item>, change: impl Fn(&Item) -> Changes) {
        // Two notes that are added on one key at one time could not be told apart again.
        let lands_on_another = |item: &Item| {
            let id = item.id_after(change(item));
            let is_leaving = items.iter().any(|chosen| chosen.id == id);
            id.is_added && !is_leaving && sheet::has(snapshot, id)
        };
        if items.iter().any(lands_on_another) {
            return;
        }
        let (removed, added): (Vec<_>, Vec<_>) =
            items.iter().map(|item| item.rewritten(change(item))).unzip();
        self.ids = items.iter().map(|item| item.id_after(change(item))).collect();
        if let Some(lead) = &mut self.lead {
            let changes = change(lead);
            (lead.id, lead.changes) = (lead.id_after(changes), changes);
        }
        if snapshot.amend(&removed.concat(), &added.concat()) {
            self.passage()
                .into_iter()
                .for_each(|seconds| snapshot.audition(AuditionRequest::Stretch(seconds)));
        }
    }
}

/// The times to audition so that some `seconds` are heard in their context.
pub fn passage(seconds: Range<f64>) -> Range<f64> {
    (seconds.start - CONTEXT_SECONDS[0]).max(0.0)
        ..seconds.end.min(seconds.start + MOST_PLAYED_SECONDS) + CONTEXT_SECONDS[1]
}
