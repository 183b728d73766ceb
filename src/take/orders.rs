//! What the plugin, the keeper and the analyst share. The audio thread touches none of it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};

use super::audition::AuditionRequest;
use super::cells::{TakeAudio, cell_at};
use super::mend::{Mend, Mends};
use crate::edit::EditsFile;
use crate::label::Label;
use crate::live::Session;
use crate::sync::locked;

/// The number of unused mends that are kept, in case the change that removed their edits is undone.
const SPARE_MENDS: usize = 32;

/// What the analyses have found so far, besides what is in the timeline.
#[derive(Clone, Default)]
pub struct Findings {
    /// The share of the cells that have been analysed.
    pub share_shown: f32,
    pub stems: BTreeSet<Label>,
    /// For each cell, the number of components that pruning has kept.
    pub(super) components: BTreeMap<i64, usize>,
}

impl Findings {
    pub fn components_at(&self, seconds: f64) -> Option<usize> {
        self.components.range(..=cell_at(seconds.max(0.0))).next_back().map(|(_, &count)| count)
    }
}

/// The plugin's requests to the analyst, and the state of its work on them.
#[derive(Default)]
pub struct Orders {
    pub file: Arc<EditsFile>,
    /// Counts the changes of the edits.
    pub revision: u64,
    /// The latest revision for which the keeper has stored all the input before it. Its edits are rendered
    /// only then.
    pub stored: u64,
    /// The latest revision that the mends are up to date with.
    pub mended: u64,
    pub mends: Mends,
    /// The mends that are kept for an undo, the latest last.
    spares: Vec<Arc<Mend>>,
    /// The lines for which no patch could be rendered, each with the reason.
    pub refusals: BTreeMap<String, String>,
    /// From the keeper: the value of the tap's `asked` up to which all the input has been stored.
    pub asked: u64,
    pub audition: Option<AuditionRequest>,
    /// The time at which the next edit is likely.
    pub focus: Option<f64>,
    pub findings: Findings,
    /// Whether the orders have changed since the analyst last read them.
    pub is_new: bool,
    /// Whether the analyst is analysing.
    pub is_busy: bool,
    /// Whether a project has been loaded since the analyst last looked.
    pub is_restored: bool,
}

pub struct Shared {
    pub session: Arc<Session>,
    pub take_audio: Mutex<TakeAudio>,
    pub orders: Mutex<Orders>,
    /// Notified of each change to the orders.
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

    /// Gives the timeline the edits, with the mends that still belong to them. The caller holds the lock
    /// throughout, so that an older script never overtakes a newer one.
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
