//! The analyst's thread. In order of urgency, it renders auditions, brings the patches up to date with the
//! edits, and analyses each cell whose audio has changed.
//!
//! In a plugin it uses one thread, and in the app all cores but one. An analysis pauses while the live
//! engine's worker runs a job, unless a render is waiting for it.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

use super::audition::{self, AuditionRequest};
use super::cells::{Excerpt, cell_at, seconds_of, with_context};
use super::mend::{MOST_VALUES, Mend};
use super::mender::{self, EditGroup, Freshness, Task};
use super::orders::Shared;
use super::transcript::transcript;
use crate::analysis::Analysis;
use crate::audio::Spec;
use crate::background::{in_scoped_pool, spare_cores};
use crate::edit::Edit;
use crate::error::{Error, Result};
use crate::live::{Audition, Heard, Tap};
use crate::recording::Recording;
use crate::sync::locked;

/// The number of analyses that are cached. Each takes about 3 MB.
const CACHED_ANALYSES: usize = 8;
/// A cell is analysed once its audio has not changed for this long.
const SETTLING_TIME: Duration = Duration::from_millis(600);
/// With nothing to do, the analyst checks the cells this often.
const IDLE_INTERVAL: Duration = Duration::from_millis(250);
/// How often a paused analysis checks whether it may go on.
const PAUSE_INTERVAL: Duration = Duration::from_millis(2);

/// The analysis of an excerpt, with the version of the audio that it was made from.
struct CachedAnalysis {
    first: i64,
    spec: Spec,
    version: u64,
    /// The edits whose notes the analysis has searched for.
    sought: Vec<Edit>,
    analysis: Analysis,
    transcript: Heard,
}

/// The result of one cell's task.
#[derive(Default)]
struct TaskResult {
    mends: Vec<Arc<Mend>>,
    /// The lines whose earlier mends are replaced by `mends`.
    lines: Vec<String>,
    /// The lines that cannot be made, each with the reason.
    refusals: Vec<(String, String)>,
}

struct Analyst<'a> {
    shared: &'a Shared,
    tap: &'a Tap,
    /// The cached analyses, the most recently used last.
    cached: VecDeque<Arc<CachedAnalysis>>,
    /// For each cell, the version of its audio whose notes the timeline has.
    shown: BTreeMap<i64, u64>,
    /// For each cell, the version of its audio and the task that its mends were made from.
    mended: BTreeMap<i64, (u64, Task)>,
    /// The revision of the edits that the tasks are from.
    revision: u64,
    tasks: BTreeMap<i64, Task>,
    /// Whether a user or a render is waiting for the current work. Other work is cancelled when new orders
    /// come.
    is_urgent: bool,
}

/// Follows the orders until the take is closed.
pub fn serve(shared: &Shared, tap: &Tap) {
    let (cached, shown, mended, tasks) = Default::default();
    let mut analyst = Analyst { shared, tap, cached, shown, mended, revision: 0, tasks, is_urgent: false };
    let work = move || {
        while !shared.is_closing.load(Acquire) {
            if !catch_unwind(AssertUnwindSafe(|| analyst.work())).unwrap_or(false) {
                let mut orders = shared.orders();
                orders.is_busy = false;
                drop(shared.changed.wait_timeout_while(orders, IDLE_INTERVAL, |orders| !orders.is_new));
            }
        }
    };
    let threads = if locked(&shared.take_audio).is_recording() { spare_cores() } else { 1 };
    _ = in_scoped_pool(threads, work);
}

impl<'a> Analyst<'a> {
    /// Does the most urgent work, and returns whether there may be more.
    fn work(&mut self) -> bool {
        let mut orders = self.shared.orders();
        let (asked, revision, focus, file) =
            (orders.asked, orders.revision, orders.focus, Arc::clone(&orders.file));
        let (is_edited, is_stored) = (orders.mended != revision, orders.stored == revision);
        // A stretch waits for the patches of the edits that were made before it was asked for.
        let wanted =
            orders.audition.take_if(|wanted| !is_edited || !matches!(wanted, AuditionRequest::Stretch(_)));
        // After a project is loaded, every task is done again, since the project may lack some mends.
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

    /// The version of a `cell`'s audio. It is `None` if the cell has none, or is still changing and the work
    /// is not urgent.
    fn version(&self, cell: i64) -> Option<u64> {
        let change = locked(&self.shared.take_audio).changes.get(&cell).copied();
        change
            .filter(|(_, when)| self.is_urgent || when.elapsed() > SETTLING_TIME)
            .map(|(version, _)| version)
    }

    /// Does each task whose edits or audio have changed. Returns false if it was cancelled.
    fn mend_all(&mut self, is_edited: bool) -> bool {
        self.mended.retain(|cell, _| self.tasks.contains_key(cell));
        for (cell, task) in self.tasks.clone() {
            let Some(version) = self.version(cell) else { continue };
            if self.mended.get(&cell).is_some_and(|done| done.0 == version && done.1 == task) {
                continue;
            }
            // Marked as done first, so that a task which fails or panics is not repeated. The live mask then
            // makes its edits.
            self.mended.insert(cell, (version, task.clone()));
            let result = self.mend(cell, &task);
            let mut orders = self.shared.orders();
            match result {
                Ok(TaskResult { mends, lines, refusals }) => {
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

    fn mend(&mut self, cell: i64, task: &Task) -> Result<TaskResult> {
        let (mut result, before) = (TaskResult::default(), self.shared.orders().mends.0.clone());
        let Some(excerpt) = Excerpt::of(&self.shared.take_audio, with_context(cell)) else {
            return Ok(result);
        };
        let is_heard =
            |edit: &&Edit| edit.when.seconds().is_some_and(|named| excerpt.seconds().contains(&named.start));
        for edit in task.marked.iter().filter(is_heard) {
            result.renew(&[edit.to_string()], &before, &excerpt, || mender::marker(edit, &excerpt))?;
        }
        let edits = Vec::from_iter(task.edits.iter().filter(is_heard).cloned());
        if edits.is_empty() {
            return Ok(result);
        }
        let cached = self.analysed(&excerpt, &edits)?;
        self.show(cell, &cached);
        let (groups, refusals) = mender::groups(&edits, &excerpt, &cached.analysis);
        let mut room = MOST_VALUES.saturating_sub(before.iter().map(|mend| mend.values()).sum());
        result.refusals = refusals;
        for group in &groups {
            // A patch that covers a note's decay is out of date once another edit names a soft note within
            // that decay.
            let is_apart = |mend: &&Arc<Mend>| {
                groups
                    .iter()
                    .all(|other| other.lines == mend.lines || !other.meets(mend.patch.stems, &mend.taken))
            };
            let before = Vec::from_iter(
                before.iter().filter(|mend| mend.lines == group.lines).filter(is_apart).cloned(),
            );
            let made = result.renew(&group.lines, &before, &excerpt, || {
                let mend = self.render(group, cell, &edits, (&excerpt, &cached.analysis))?;
                room = room
                    .checked_sub(mend.values())
                    .ok_or(Error::Invalid("the project has as many patches as it can hold".into()))?;
                Ok(mend)
            });
            match made {
                Err(Error::Invalid(cause)) => {
                    result.refusals.extend(group.lines.iter().map(|line| (line.clone(), cause.clone())))
                }
                other => other?,
            }
        }
        Ok(result)
    }

    /// Renders a `group` of a `cell`'s `edits`. If its note rings on past the cell's context, a longer
    /// excerpt is analysed.
    fn render(
        &mut self,
        group: &EditGroup,
        cell: i64,
        edits: &[Edit],
        (excerpt, analysis): (&Excerpt, &Analysis),
    ) -> Result<Arc<Mend>> {
        let is_closing =
            |_| if self.shared.is_closing.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) };
        let wide =
            mender::wider(group, cell).and_then(|seconds| Excerpt::of(&self.shared.take_audio, seconds));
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

    /// The analysis of an `excerpt`, from the cache if possible. It has searched for any faint note that the
    /// `edits` name.
    fn analysed(&mut self, excerpt: &Excerpt, edits: &[Edit]) -> Result<Arc<CachedAnalysis>> {
        let (seconds, first, spec) = (excerpt.seconds(), excerpt.first, excerpt.spec);
        let version = locked(&self.shared.take_audio).version(seconds.clone());
        let sought = Vec::from_iter(edits.iter().filter_map(|edit| edit.within(seconds.clone())));
        let place = self.cached.iter().position(|cached| (cached.first, cached.spec) == (first, spec));
        let cached = place.and_then(|place| self.cached.remove(place));
        let cached = match cached
            .filter(|cached| cached.version == version && sought.iter().all(|edit| cached.serves(edit)))
        {
            Some(cached) => cached,
            None => {
                self.shared.orders().is_busy = true;
                let (shared, tap, is_urgent) = (self.shared, self.tap, self.is_urgent);
                let progress = &move |_| give_way(shared, tap, is_urgent);
                let analysis =
                    Recording::new(excerpt.clone())?.with_progress(progress).analyse_seeking(&sought)?;
                let transcript = transcript(excerpt, &analysis, progress)?;
                Arc::new(CachedAnalysis { first, spec, version, sought, analysis, transcript })
            }
        };
        self.cached.push_back(Arc::clone(&cached));
        self.cached.drain(..self.cached.len().saturating_sub(CACHED_ANALYSES));
        Ok(cached)
    }

    /// Makes sure that the analysis at the `focus` is cached, then analyses the nearest cell whose notes the
    /// timeline lacks. Returns whether there may be more to do.
    fn show_next(&mut self, focus: Option<f64>) -> bool {
        let focus = focus.or(self.shared.session.timeline.playing.get()).map(cell_at);
        let cells = Vec::from_iter(locked(&self.shared.take_audio).changes.keys().copied());
        self.shown.retain(|cell, _| cells.binary_search(cell).is_ok());
        self.cached.retain(|_| !cells.is_empty());
        let is_due =
            |cell: &&i64| self.version(**cell).is_some_and(|version| self.shown.get(cell) != Some(&version));
        let due = cells.iter().filter(is_due).min_by_key(|cell| cell.abs_diff(focus.unwrap_or(0))).copied();
        self.shared.orders().findings.share_shown = self.shown.len() as f32 / cells.len().max(1) as f32;
        for cell in focus.into_iter().chain(due) {
            let Some(version) = self.version(cell) else { continue };
            // Marked as shown first, so that an analysis which fails or panics is not repeated.
            let is_new = self.shown.insert(cell, version) != Some(version);
            let has_audio = !locked(&self.shared.take_audio).kept(seconds_of(cell)).is_empty();
            let excerpt = Excerpt::of(&self.shared.take_audio, with_context(cell)).filter(|_| has_audio);
            match excerpt.map(|excerpt| self.analysed(&excerpt, &[])) {
                Some(Ok(cached)) if is_new => self.show(cell, &cached),
                Some(Err(Error::Cancelled)) if is_new => return self.shown.remove(&cell).is_some(),
                Some(Err(Error::Cancelled)) => return true,
                _ => {}
            }
        }
        due.is_some()
    }

    /// Gives the timeline a `cell`'s notes and events, wherever its audio is kept.
    fn show(&self, cell: i64, CachedAnalysis { analysis, transcript, .. }: &CachedAnalysis) {
        /// An onset at the very start of the audio is found up to this long before it.
        const EARLY_SECONDS: f64 = 0.05;
        let (kept, timeline) =
            (locked(&self.shared.take_audio).kept(seconds_of(cell)), &self.shared.session.timeline);
        for Range { start, end } in kept {
            timeline.memory().settle((start - EARLY_SECONDS).max(seconds_of(cell).start)..end, transcript);
        }
        timeline.refine();
        let findings = &mut self.shared.orders().findings;
        findings.stems.extend(analysis.stems());
        findings.components.insert(cell, analysis.model.components());
    }

    fn audition(&mut self, wanted: &AuditionRequest) -> Result<Audition> {
        let excerpt =
            |seconds: Range<f64>| Excerpt::<'a>::of(&self.shared.take_audio, seconds).ok_or(Error::Cancelled);
        match wanted {
            AuditionRequest::Alone { with, without } => {
                let named =
                    with.iter().chain(without).find_map(|edit| edit.when.seconds()).unwrap_or_default();
                let excerpt = excerpt(with_context(cell_at(named.start)))?;
                audition::alone([with, without], &excerpt, &self.analysed(&excerpt, &[])?.analysis)
            }
            AuditionRequest::Stretch(seconds) => {
                audition::stretch(&excerpt(AuditionRequest::limited(seconds))?)
            }
            AuditionRequest::Silence => Ok(Audition::default()),
        }
    }
}

impl CachedAnalysis {
    /// Whether this analysis will do for an `edit`: it has the note that the edit names, or has searched for
    /// it already.
    fn serves(&self, edit: &Edit) -> bool {
        let notes = &self.analysis.performance.notes;
        let is_clear = edit
            .sought()
            .is_none_or(|sought| notes.iter().any(|note| note.is_clear() && sought.matches(note)));
        let has_performer = edit.performer.is_none() || notes.iter().any(|note| note.is_solo);
        is_clear && has_performer
            || self
                .sought
                .iter()
                .any(|earlier| (earlier.sought(), earlier.performer) == (edit.sought(), edit.performer))
    }
}

impl TaskResult {
    /// Adds the mends of some `lines`. If one from `before` is up to date with the take, those are kept.
    /// Otherwise `make` renders a new one, and the first old one that was made from other audio is kept too,
    /// since that clip may only have been moved.
    fn renew(
        &mut self,
        lines: &[String],
        before: &[Arc<Mend>],
        excerpt: &Excerpt,
        make: impl FnOnce() -> Result<Arc<Mend>>,
    ) -> Result<()> {
        let freshness = |mend: &Arc<Mend>| Ok((mender::freshness(&mend.patch, excerpt)?, Arc::clone(mend)));
        let before: Vec<_> =
            before.iter().filter(|mend| mend.lines == lines).map(freshness).collect::<Result<_>>()?;
        let first_that_is = |wanted: Freshness| {
            before.iter().find(|(freshness, _)| *freshness == wanted).map(|(_, mend)| Arc::clone(mend))
        };
        let mends = match first_that_is(Freshness::Current) {
            Some(_) => before.iter().map(|(_, mend)| Arc::clone(mend)).collect(),
            None => Vec::from_iter(first_that_is(Freshness::OfOtherAudio).into_iter().chain([make()?])),
        };
        self.mends.extend(mends);
        self.lines.extend_from_slice(lines);
        Ok(())
    }
}

/// The progress callback of an analysis. It pauses while the live worker runs, and cancels if the take is
/// closing or new orders have come.
fn give_way(shared: &Shared, tap: &Tap, is_urgent: bool) -> Result<()> {
    loop {
        if shared.is_closing.load(Relaxed) || !is_urgent && shared.orders().is_new {
            return Err(Error::Cancelled);
        }
        if !shared.session.is_working.load(Relaxed) || tap.asked.load(Relaxed) > tap.answered.load(Relaxed) {
            return Ok(());
        }
        std::thread::sleep(PAUSE_INTERVAL);
    }
}
