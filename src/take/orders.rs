//! What the plugin, the keeper and the analyst share. The audio thread touches none of it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};

use super::audition::Wanted;
use super::cells::{Shelf, cell_at};
use super::mend::{Mend, Mends};
use crate::edit::EditsFile;
use crate::label::Label;
use crate::live::Session;
use crate::sync::locked;

/// So many mends that the edits have no more use for are kept, in case the change is undone.
const SPARE_MENDS: usize = 32;

/// What the analyses have come to so far, besides what the timeline has.
#[derive(Clone, Default)]
pub struct Findings {
    /// The share of the cells that have been analysed.
    pub share_shown: f32,
    pub stems: BTreeSet<Label>,
    /// Those that pruning kept in each cell.
    pub(super) components: BTreeMap<i64, usize>,
}

impl Findings {
    pub fn components_at(&self, seconds: f64) -> Option<usize> {
        self.components.range(..=cell_at(seconds.max(0.0))).next_back().map(|(_, &count)| count)
    }
}

#[derive(Default)]
pub struct Orders {
    pub file: Arc<EditsFile>,
    /// Counts the changes of the edits.
    pub revision: u64,
    /// The latest revision for which the keeper has stored all that was heard before it. Only then are its edits made.
    pub stored: u64,
    /// The latest revision that the mends are up to date with.
    pub mended: u64,
    pub mends: Mends,
    /// The latest is last.
    spares: Vec<Arc<Mend>>,
    /// Why lines could not be made from the take.
    pub refusals: BTreeMap<String, String>,
    /// From the keeper: how many of the audio thread's requests to settle it has passed on.
    pub asked: u64,
    pub audition: Option<Wanted>,
    /// The time at which the next edit is likely.
    pub focus: Option<f64>,
    pub findings: Findings,
    /// Whether there is any of this that the analyst has not seen, and whether it is analysing.
    pub is_new: bool,
    pub is_busy: bool,
    /// Whether a project has been loaded since the analyst last looked.
    pub is_restored: bool,
}

pub struct Shared {
    pub session: Arc<Session>,
    pub shelf: Mutex<Shelf>,
    pub orders: Mutex<Orders>,
    /// Told of any change of the orders.
    pub changed: Condvar,
    pub is_closing: AtomicBool,
    /// Makes the take's file. Tests replace it.
    pub new_file: fn() -> io::Result<File>,
}

impl Shared {
    /// Changes the orders, and wakes the analyst.
    pub fn order(&self, change: impl FnOnce(&mut Orders)) {
        let mut orders = locked(&self.orders);
        change(&mut orders);
        orders.is_new = true;
        self.changed.notify_all();
    }

    /// Gives the timeline the edits, with the mends that still belong to them. The lock is held throughout, so that the last to
    /// change them is the last to hand them on.
    pub fn publish(&self, orders: &mut Orders, is_urgent: bool) {
        orders.mends.0.extend(orders.spares.drain(..).rev());
        orders.spares = orders.mends.prune(&orders.file);
        orders.spares.truncate(SPARE_MENDS);
        orders.spares.reverse();
        self.session.timeline.edit(orders.mends.script(&orders.file, &orders.refusals), is_urgent);
    }

    pub fn orders(&self) -> MutexGuard<'_, Orders> {
        locked(&self.orders)
    }
}

impl Orders {
    /// Takes the mends of a saved project, in place of all others.
    pub fn restore(&mut self, mends: Mends) {
        (self.mends, self.spares, self.refusals) = (mends, Vec::new(), BTreeMap::new());
        self.is_restored = true;
    }
}
