//! The analyst's thread. In the order of their urgency, it plays what is asked for, brings the patches up to date with the edits,
//! and analyses each cell whose audio has changed.
//!
//! In a plugin it works on one thread. Its analyses pause while the live engine has a refit in hand, unless a render is waiting for them.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

use super::audition::{self, Wanted};
use super::cells::{Excerpt, cell_at, seconds_of, with_context};
use super::mend::{MOST_VALUES, Mend};
use super::mender::{self, Group, Standing, Task};
use super::orders::Shared;
use super::transcript::transcript;
use crate::analysis::Analysis;
use crate::audio::Spec;
use crate::background::{in_own_pool, spare_cores};
use crate::edit::Edit;
use crate::error::{Error, Result};
use crate::live::{Audition, Heard, Tap};
use crate::recording::Recording;
use crate::sync::locked;

/// So many analyses are held, which take about 3 MB each.
const HELD_ANALYSES: usize = 8;
/// A cell is analysed once its audio has not changed for this long, and it is looked at again this often.
const QUIET: Duration = Duration::from_millis(600);
const PATROL: Duration = Duration::from_millis(250);
/// How often an analysis that has paused looks whether it may go on.
const PAUSE: Duration = Duration::from_millis(2);

/// The analysis of an excerpt as it was at some version.
struct Held {
    first: i64,
    spec: Spec,
    version: u64,
    /// The edits that it has looked for, without their amounts.
    sought: Vec<Edit>,
    analysis: Analysis,
    transcript: Heard,
}

/// What has come of a cell's task.
#[derive(Default)]
struct Outcome {
    mends: Vec<Arc<Mend>>,
    /// The lines that those are all the mends of.
    lines: Vec<String>,
    refusals: Vec<(String, String)>,
}

struct Analyst<'a> {
    shared: &'a Shared,
    tap: &'a Tap,
    /// The one that was used last is at the back.
    held: VecDeque<Arc<Held>>,
    /// For each cell: the version whose notes the timeline has, and the version and task that its mends are of.
    shown: BTreeMap<i64, u64>,
    mended: BTreeMap<i64, (u64, Task)>,
    /// The revision of the edits that the tasks are from.
    revision: u64,
    tasks: BTreeMap<i64, Task>,
    /// Whether the work in hand is for a user or a render that is waiting. Other work is dropped when there are new orders.
    is_urgent: bool,
}

/// Follows the orders until the take is closed.
pub fn serve(shared: &Shared, tap: &Tap) {
    let (held, shown, mended, tasks) = Default::default();
    let mut analyst = Analyst { shared, tap, held, shown, mended, revision: 0, tasks, is_urgent: false };
    let work = move || {
        while !shared.is_closing.load(Acquire) {
            if !catch_unwind(AssertUnwindSafe(|| analyst.work())).unwrap_or(false) {
                let mut orders = shared.orders();
                orders.is_busy = false;
                drop(shared.changed.wait_timeout_while(orders, PATROL, |orders| !orders.is_new));
            }
        }
    };
    let threads = if locked(&shared.shelf).is_recording() { spare_cores() } else { 1 };
    _ = in_own_pool(threads, work);
}

impl<'a> Analyst<'a> {
    /// Does what is most urgent, and returns whether there may be more.
    fn work(&mut self) -> bool {
        let mut orders = self.shared.orders();
        let (asked, revision, focus, file) =
            (orders.asked, orders.revision, orders.focus, Arc::clone(&orders.file));
        let (is_edited, is_stored) = (orders.mended != revision, orders.stored == revision);
        // A stretch waits for the patches of the edits that were made before it was asked for.
        let wanted = orders.audition.take_if(|wanted| !is_edited || !matches!(wanted, Wanted::Stretch(_)));
        // A project that is loaded may lack mends that had been made.
        self.mended.retain(|_, _| !orders.is_restored);
        (orders.is_new, orders.is_restored) = (false, false);
        drop(orders);
        self.is_urgent = true;
        if let Some(Ok(audition)) = wanted.map(|wanted| self.audition(&wanted)) {
            self.tap.auditions.force_push(Arc::new(audition));
        }
        if !is_stored {
            return false;
        }
        if std::mem::replace(&mut self.revision, revision) != revision {
            self.tasks = mender::tasks(&file);
        }
        self.is_urgent = is_edited || asked > self.tap.answered.load(Relaxed);
        if !self.mend_all(is_edited) {
            return true;
        }
        self.tap.answered.store(asked, Release);
        self.shared.orders().mended = revision;
        self.shared.changed.notify_all();
        self.is_urgent = false;
        let is_wanted = self.shared.orders().audition.is_some();
        is_wanted || self.show_next(focus)
    }

    /// The version of a `cell`'s audio, unless that is still changing and the work can wait.
    fn version(&self, cell: i64) -> Option<u64> {
        let change = locked(&self.shared.shelf).changes.get(&cell).copied();
        change.filter(|(_, when)| self.is_urgent || when.elapsed() > QUIET).map(|own| own.0)
    }

    /// Does each task whose edits or audio have changed. Returns whether it has got through them all.
    fn mend_all(&mut self, is_edited: bool) -> bool {
        self.mended.retain(|cell, _| self.tasks.contains_key(cell));
        for (cell, task) in self.tasks.clone() {
            let Some(version) = self.version(cell) else { continue };
            if self.mended.get(&cell).is_some_and(|done| done.0 == version && done.1 == task) {
                continue;
            }
            // Whatever else goes wrong, the live mask is left to it and it is not tried again.
            self.mended.insert(cell, (version, task.clone()));
            let outcome = self.mend(cell, &task);
            let mut orders = self.shared.orders();
            match outcome {
                Ok(Outcome { mends, lines, refusals }) => {
                    orders.mends.0.retain(|mend| !mend.lines.iter().any(|line| lines.contains(line)));
                    orders.mends.0.extend(mends);
                    orders
                        .refusals
                        .retain(|line, _| !task.edits.iter().any(|edit| edit.to_string() == *line));
                    orders.refusals.extend(refusals);
                }
                Err(Error::Cancelled) => {
                    self.mended.remove(&cell);
                    return false;
                }
                Err(cause) => orders
                    .refusals
                    .extend(task.edits.iter().map(|edit| (edit.to_string(), cause.to_string()))),
            }
            self.shared.publish(&mut orders, is_edited);
        }
        true
    }

    fn mend(&mut self, cell: i64, task: &Task) -> Result<Outcome> {
        let (mut outcome, before) = (Outcome::default(), self.shared.orders().mends.0.clone());
        let Some(excerpt) = Excerpt::of(&self.shared.shelf, with_context(cell)) else { return Ok(outcome) };
        let is_heard =
            |edit: &&Edit| edit.when.seconds().is_some_and(|own| excerpt.seconds().contains(&own.start));
        for edit in task.marked.iter().filter(is_heard) {
            outcome.renew(&[edit.to_string()], &before, &excerpt, || mender::marker(edit, &excerpt))?;
        }
        let edits = Vec::from_iter(task.edits.iter().filter(is_heard).cloned());
        if edits.is_empty() {
            return Ok(outcome);
        }
        let held = self.analysed(&excerpt, &edits)?;
        self.show(cell, &held);
        let (groups, refusals) = mender::groups(&edits, &excerpt, &held.analysis);
        let mut room = MOST_VALUES.saturating_sub(before.iter().map(|mend| mend.values()).sum());
        outcome.refusals = refusals;
        for group in &groups {
            // A patch that took the decay of its note is out of date once a soft note in that decay is named.
            let is_apart = |mend: &&Arc<Mend>| {
                groups
                    .iter()
                    .all(|other| other.lines == mend.lines || !other.meets(mend.patch.stems, &mend.taken))
            };
            let before = Vec::from_iter(
                before.iter().filter(|mend| mend.lines == group.lines).filter(is_apart).cloned(),
            );
            let made = outcome.renew(&group.lines, &before, &excerpt, || {
                let mend = self.render(group, cell, &edits, (&excerpt, &held.analysis))?;
                room = room
                    .checked_sub(mend.values())
                    .ok_or(Error::Invalid("the project has as many patches as it can hold".into()))?;
                Ok(mend)
            });
            match made {
                Err(Error::Invalid(cause)) => {
                    outcome.refusals.extend(group.lines.iter().map(|line| (line.clone(), cause.clone())))
                }
                other => other?,
            }
        }
        Ok(outcome)
    }

    /// A `group` of a `cell`'s `edits`: from that cell's analysis, or from a longer one if its note goes on past that.
    fn render(
        &mut self,
        group: &Group,
        cell: i64,
        edits: &[Edit],
        (excerpt, analysis): (&Excerpt, &Analysis),
    ) -> Result<Arc<Mend>> {
        let is_closing =
            |_| if self.shared.is_closing.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) };
        let wide = mender::wider(group, cell).and_then(|seconds| Excerpt::of(&self.shared.shelf, seconds));
        let Some(wide) = wide.filter(|wide| wide.seconds().end > excerpt.seconds().end) else {
            return group.mend(excerpt, analysis, &is_closing);
        };
        let edits =
            Vec::from_iter(edits.iter().filter(|edit| group.lines.contains(&edit.to_string())).cloned());
        let analysis = &self.analysed(&wide, &edits)?.analysis;
        match &mender::groups(&edits, &wide, analysis).0[..] {
            [whole] if whole.lines == group.lines => whole.mend(&wide, analysis, &|_| Ok(())),
            _ => group.mend(excerpt, &self.analysed(excerpt, &[])?.analysis, &|_| Ok(())),
        }
    }

    /// The analysis of an `excerpt`, which has looked for whatever the `edits` name that is not clear without looking.
    fn analysed(&mut self, excerpt: &Excerpt, edits: &[Edit]) -> Result<Arc<Held>> {
        let (seconds, first, spec) = (excerpt.seconds(), excerpt.first, excerpt.spec);
        let version = locked(&self.shared.shelf).version(seconds.clone());
        let sought = Vec::from_iter(edits.iter().filter_map(|edit| edit.within(seconds.clone())));
        let place = self.held.iter().position(|held| (held.first, held.spec) == (first, spec));
        let held = place.and_then(|place| self.held.remove(place));
        let held = match held
            .filter(|held| held.version == version && sought.iter().all(|edit| held.serves(edit)))
        {
            Some(held) => held,
            None => {
                self.shared.orders().is_busy = true;
                let (shared, tap, is_urgent) = (self.shared, self.tap, self.is_urgent);
                let progress = &move |_| give_way(shared, tap, is_urgent);
                let analysis =
                    Recording::new(excerpt.clone())?.with_progress(progress).analyse_seeking(&sought)?;
                let transcript = transcript(excerpt, &analysis, progress)?;
                Arc::new(Held { first, spec, version, sought, analysis, transcript })
            }
        };
        self.held.push_back(Arc::clone(&held));
        self.held.drain(..self.held.len().saturating_sub(HELD_ANALYSES));
        Ok(held)
    }

    /// Has the analysis of the `focus` ready, and then shows the nearest cell whose notes the timeline lacks. Returns whether there
    /// may be more to do.
    fn show_next(&mut self, focus: Option<f64>) -> bool {
        let focus = focus.or(self.shared.session.timeline.playing.get()).map(cell_at);
        let cells = Vec::from_iter(locked(&self.shared.shelf).changes.keys().copied());
        self.shown.retain(|cell, _| cells.binary_search(cell).is_ok());
        self.held.retain(|_| !cells.is_empty());
        let is_due =
            |cell: &&i64| self.version(**cell).is_some_and(|version| self.shown.get(cell) != Some(&version));
        let due = cells.iter().filter(is_due).min_by_key(|cell| cell.abs_diff(focus.unwrap_or(0))).copied();
        self.shared.orders().findings.share_shown = self.shown.len() as f32 / cells.len().max(1) as f32;
        for cell in focus.into_iter().chain(due) {
            let Some(version) = self.version(cell) else { continue };
            // Whatever else goes wrong, it is not tried again.
            let is_new = self.shown.insert(cell, version) != Some(version);
            let has_audio = !locked(&self.shared.shelf).kept(seconds_of(cell)).is_empty();
            let excerpt = Excerpt::of(&self.shared.shelf, with_context(cell)).filter(|_| has_audio);
            match excerpt.map(|excerpt| self.analysed(&excerpt, &[])) {
                Some(Ok(held)) if is_new => self.show(cell, &held),
                Some(Err(Error::Cancelled)) if is_new => return self.shown.remove(&cell).is_some(),
                Some(Err(Error::Cancelled)) => return true,
                _ => {}
            }
        }
        due.is_some()
    }

    /// Gives the timeline a `cell`'s notes and events, wherever its audio is kept.
    fn show(&self, cell: i64, Held { analysis, transcript, .. }: &Held) {
        /// An onset at the very start of the audio is found up to this long before it.
        const EARLY_SECONDS: f64 = 0.05;
        let (kept, timeline) =
            (locked(&self.shared.shelf).kept(seconds_of(cell)), &self.shared.session.timeline);
        for Range { start, end } in kept {
            timeline.memory().settle((start - EARLY_SECONDS).max(seconds_of(cell).start)..end, transcript);
        }
        timeline.refine();
        let findings = &mut self.shared.orders().findings;
        findings.stems.extend(analysis.stems());
        findings.components.insert(cell, analysis.model.components());
    }

    fn audition(&mut self, wanted: &Wanted) -> Result<Audition> {
        let excerpt =
            |seconds: Range<f64>| Excerpt::<'a>::of(&self.shared.shelf, seconds).ok_or(Error::Cancelled);
        match wanted {
            Wanted::Alone { with, without } => {
                let named =
                    with.iter().chain(without).find_map(|edit| edit.when.seconds()).unwrap_or_default();
                let excerpt = excerpt(with_context(cell_at(named.start)))?;
                audition::alone([with, without], &excerpt, &self.analysed(&excerpt, &[])?.analysis)
            }
            Wanted::Stretch(seconds) => audition::stretch(&excerpt(Wanted::limited(seconds))?),
            Wanted::Silence => Ok(Audition::default()),
        }
    }
}

impl Held {
    /// Whether looking for what an `edit` names would find nothing more.
    fn serves(&self, edit: &Edit) -> bool {
        let notes = &self.analysis.performance.notes;
        let is_clear = edit
            .sought()
            .is_none_or(|sought| notes.iter().any(|note| note.is_clear() && sought.matches(note)));
        let has_performer = edit.performer.is_none() || notes.iter().any(|note| note.is_solo);
        is_clear && has_performer
            || self.sought.iter().any(|own| (own.sought(), own.performer) == (edit.sought(), edit.performer))
    }
}

impl Outcome {
    /// Adds the mends of some `lines`: those from `before` that still serve, and what `make` gives unless one is of the take as it is.
    /// The first that was made of other audio stays, since its clip may have been moved.
    fn renew(
        &mut self,
        lines: &[String],
        before: &[Arc<Mend>],
        excerpt: &Excerpt,
        make: impl FnOnce() -> Result<Arc<Mend>>,
    ) -> Result<()> {
        let standing = |mend: &Arc<Mend>| Ok((mender::standing(&mend.patch, excerpt)?, Arc::clone(mend)));
        let before: Vec<_> =
            before.iter().filter(|mend| mend.lines == lines).map(standing).collect::<Result<_>>()?;
        let first_that_is =
            |wanted: Standing| before.iter().find(|own| own.0 == wanted).map(|own| Arc::clone(&own.1));
        let mends = match first_that_is(Standing::Current) {
            Some(_) => before.iter().map(|own| Arc::clone(&own.1)).collect(),
            None => Vec::from_iter(first_that_is(Standing::OfOtherAudio).into_iter().chain([make()?])),
        };
        self.mends.extend(mends);
        self.lines.extend_from_slice(lines);
        Ok(())
    }
}

/// Pauses an analysis for a live refit, and ends it if the take is closing or there is more urgent work.
fn give_way(shared: &Shared, tap: &Tap, is_urgent: bool) -> Result<()> {
    loop {
        if shared.is_closing.load(Relaxed) || !is_urgent && shared.orders().is_new {
            return Err(Error::Cancelled);
        }
        if !shared.session.is_working.load(Relaxed) || tap.asked.load(Relaxed) > tap.answered.load(Relaxed) {
            return Ok(());
        }
        std::thread::sleep(PAUSE);
    }
}
