//! From edits and the take to patches. The edits of one note make one patch, so a new edit costs only its own note.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::cells::{Excerpt, cell_at, with_context};
use super::mend::{Draft, Mend};
use crate::analysis::Analysis;
use crate::audio::OnProgress;
use crate::dsp::{Agreement, SAME_SHARE, interpolated};
use crate::edit::{Edit, EditsFile};
use crate::error::{Error, Result};
use crate::label::Label;
use crate::live::{Patch, StemSet};
use crate::recording::Recording;
use crate::time;

/// A signature begins this long before its patch's edits, so that a moved clip is found before they are due.
const LEAD_SECONDS: f64 = 0.75;
/// A patch is rendered for this long after its edits end, since the window spreads a moved note.
const SPREAD_SECONDS: f64 = 0.15;
/// Edits of one name that are closer than this may mean the same note. They go to the earlier one's cell, as
/// long as that ends no more than twice this long before.
const CHAIN_SECONDS: f64 = 2.0;
/// Two edits that take the same stem for no longer than this together are of different notes.
const OVERLAP_SECONDS: f64 = 0.03;
/// An edit of a stretch gets a marker, by which its clip is followed, unless another marker starts within
/// this long before it.
const MARKED_SECONDS: f64 = 4.0;
/// A patch's signature is compared with the take in runs of this many points.
const JUDGED_POINTS: usize = 128;

/// The work for one cell.
#[derive(Clone, Default, PartialEq)]
pub struct Task {
    /// The edits that get patches.
    pub edits: Vec<Edit>,
    /// The edits of stretches, which get only markers.
    pub marked: Vec<Edit>,
}

/// The edits of one note or event.
pub struct EditGroup {
    /// The edits, with times counted from the start of the excerpt.
    edits: Vec<Edit>,
    pub lines: Vec<String>,
    stems: StemSet,
    /// The take's times at which the edits take sound from those stems.
    taken: Range<f64>,
    /// The take's times at which the edits may change the output.
    pub heard: Range<f64>,
}

/// The task of each cell that has one.
pub fn tasks(file: &EditsFile) -> BTreeMap<i64, Task> {
    let mut timed =
        Vec::from_iter(file.edits().iter().filter_map(|edit| Some((edit.when.seconds()?.start, edit))));
    timed.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut cells, mut marked_until) = (BTreeMap::<usize, i64>::new(), f64::MIN);
    let mut tasks = BTreeMap::<i64, Task>::new();
    for (place, &(start, edit)) in timed.iter().enumerate() {
        if edit.patched_seconds().is_some() {
            let mut before = (0..place).rev().take_while(|&other| timed[other].0 > start - CHAIN_SECONDS);
            let chained = before
                .find(|&other| timed[other].1.name == edit.name)
                .and_then(|other| cells.get(&other).copied());
            let cell =
                chained.unwrap_or(i64::MAX).min(cell_at(start)).max(cell_at(start - 2.0 * CHAIN_SECONDS));
            cells.insert(place, cell);
            tasks.entry(cell).or_default().edits.push(edit.clone());
        } else if start > marked_until {
            marked_until = start + MARKED_SECONDS;
            tasks.entry(cell_at(start)).or_default().marked.push(edit.clone());
        }
    }
    // The order of the lines matters, since it decides between two moves of one note. Their numbers do not,
    // and are cleared so that a task is unchanged when other lines are added or removed.
    for task in tasks.values_mut() {
        task.edits.sort_by_key(|edit| edit.line);
        task.edits.iter_mut().chain(&mut task.marked).for_each(|edit| edit.line = None);
    }
    tasks
}

/// Groups some `edits` by the note or event that they change in an `excerpt`. Also returns each line that
/// cannot be made, with the reason.
pub fn groups(
    edits: &[Edit],
    excerpt: &Excerpt,
    analysis: &Analysis,
) -> (Vec<EditGroup>, Vec<(String, String)>) {
    let (mut groups, mut refusals, seconds) = (Vec::<EditGroup>::new(), Vec::new(), excerpt.seconds());
    let hull = |ranges: &mut dyn Iterator<Item = Range<f64>>| {
        let hull = ranges.reduce(time::hull).unwrap_or(0.0..0.0);
        seconds.start + hull.start.max(0.0)..seconds.start + hull.end.min(2.0 * excerpt.spec.seconds() + 4.0)
    };
    let group = |edits: Vec<Edit>, lines: Vec<String>| {
        let plan = analysis.marked(&edits).plan(&edits).map_err(|(_, cause)| cause)?;
        let added = plan.loans.iter().filter_map(|loan| loan.added).map(Label::Note);
        let stems = plan
            .taken()
            .map(|(voice, _)| voice.label)
            .chain(added)
            .fold(StemSet::default(), |stems, label| stems.with(StemSet::of(label)));
        let (taken, heard) = (hull(&mut plan.taken().map(|(_, seconds)| seconds)), hull(&mut plan.heard()));
        if stems == StemSet::default() {
            Err("there is nothing there to change".to_owned())
        } else {
            Ok(EditGroup { edits, lines, stems, taken, heard })
        }
    };
    for (edit, line) in
        edits.iter().filter_map(|edit| Some((edit.within(seconds.clone())?, edit.to_string())))
    {
        let joined = group(vec![edit], vec![line.clone()]).and_then(|new| {
            let met =
                Vec::from_iter((0..groups.len()).filter(|&other| groups[other].meets(new.stems, &new.taken)));
            if met.is_empty() {
                return Ok(new);
            }
            let all = || met.iter().map(|&other| &groups[other]).chain([&new]);
            let joined = group(
                all().flat_map(|member| member.edits.clone()).collect(),
                all().flat_map(|member| member.lines.clone()).collect(),
            )?;
            met.iter().rev().for_each(|&other| drop(groups.remove(other)));
            Ok(joined)
        });
        match joined {
            Ok(group) => groups.push(group),
            Err(cause) => refusals.push((line, cause)),
        }
    }
    (groups, refusals)
}

impl EditGroup {
    /// Whether this group overlaps other edits that have `taken` some `stems` at those times.
    pub fn meets(&self, stems: StemSet, taken: &Range<f64>) -> bool {
        self.stems.meets(stems)
            && self.taken.end.min(taken.end) - self.taken.start.max(taken.start) > OVERLAP_SECONDS
    }

    /// Renders the group's patch, from the `excerpt` that it was planned in.
    pub fn mend(&self, excerpt: &Excerpt, analysis: &Analysis, progress: OnProgress) -> Result<Arc<Mend>> {
        let (start, rate) = (excerpt.seconds().start, f64::from(excerpt.spec.rate));
        let [first, end] = [self.heard.start - LEAD_SECONDS, self.heard.end + SPREAD_SECONDS]
            .map(|time| ((time - start) * rate) as i64);
        let (first, mut change) = (first.max(0), Vec::new());
        let input = excerpt.samples(first..end)?;
        let seconds = first as f64 / rate..end as f64 / rate;
        Recording::new(excerpt.clone())?.with_progress(progress).render_edits(
            analysis,
            &self.edits,
            seconds,
            &mut change,
        )?;
        change.iter_mut().zip(&input).for_each(|(edited, original)| *edited -= original);
        let (lines, stems, taken) = (self.lines.clone(), self.stems, self.taken.clone());
        let draft = Draft {
            lines,
            stems,
            taken,
            spec: excerpt.spec,
            first: excerpt.first + first,
            input: &input,
            change: &change,
        };
        Mend::new(draft).map(Arc::new).map_err(Error::Invalid)
    }
}

/// The marker of an `edit` of a stretch, which starts in the `excerpt`.
pub fn marker(edit: &Edit, excerpt: &Excerpt) -> Result<Arc<Mend>> {
    let start = edit.when.seconds().unwrap_or_default().start;
    let sample =
        |seconds: f64| (((seconds - excerpt.seconds().start) * f64::from(excerpt.spec.rate)) as i64).max(0);
    let (first, lines) = (sample(start - LEAD_SECONDS), vec![edit.to_string()]);
    let input = &excerpt.samples(first..sample(start + LEAD_SECONDS / 2.0))?;
    let draft = Draft {
        lines,
        stems: StemSet::default(),
        taken: start..start,
        spec: excerpt.spec,
        first: excerpt.first + first,
        input,
        change: &[],
    };
    Mend::new(draft).map(Arc::new).map_err(Error::Invalid)
}

/// Whether a patch is up to date with the take.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Freshness {
    /// Its signature matches the take, wherever the take has audio.
    Current,
    /// It matches, but the take has audio where the signature is silent.
    Incomplete,
    /// It does not match: it was made from other audio.
    OfOtherAudio,
}

/// Compares a `patch`'s signature with the take, which the `excerpt` reads.
pub fn freshness(patch: &Patch, excerpt: &Excerpt) -> Result<Freshness> {
    let (channels, step) = (excerpt.spec.channels, Patch::step(patch.rate));
    let (ratio, start) = (
        f64::from(excerpt.spec.rate) / f64::from(patch.rate),
        patch.seconds().start - excerpt.seconds().start,
    );
    let (first, length) = (start * f64::from(excerpt.spec.rate), patch.signature.length());
    let first = if ratio == 1.0 { first.round() } else { first };
    let audio = excerpt.samples(first as i64..(first + ratio * (length * step) as f64) as i64 + 4)?;
    let mut worst = Freshness::Current;
    for run in Vec::from_iter(0..length).chunks(JUDGED_POINTS) {
        let (mut sums, mut newly_heard) = (vec![Agreement::default(); channels], 0);
        for (&point, channel) in
            run.iter().flat_map(|point| (0..channels).map(move |channel| (point, channel)))
        {
            let at = |sample: i64| {
                usize::try_from(sample)
                    .ok()
                    .and_then(|sample| audio.get(sample * channels + channel))
                    .copied()
                    .unwrap_or(0.0)
            };
            let heard = interpolated(first - (first as i64) as f64 + ratio * (point * step) as f64, at);
            match (heard, patch.signature.at(channel, point as i64)) {
                (0.0, _) => {}
                (heard, 0.0) => newly_heard += usize::from(heard.abs() > 8.0 * patch.signature.scale),
                (heard, known) => sums[channel].add(heard, known),
            }
        }
        let is_judged = sums.iter().any(|sum| sum.count > JUDGED_POINTS / 4);
        worst = worst.max(match newly_heard > JUDGED_POINTS / 4 {
            _ if is_judged && !Agreement::is_within(&sums, SAME_SHARE) => Freshness::OfOtherAudio,
            true => Freshness::Incomplete,
            false => Freshness::Current,
        });
    }
    Ok(worst)
}

/// The seconds to analyse for a group that goes on past its `cell`'s context, if it does.
pub fn wider(group: &EditGroup, cell: i64) -> Option<Range<f64>> {
    const BEFORE_SECONDS: f64 = 15.0;
    const AFTER_SECONDS: f64 = 65.0;
    (group.heard.end > with_context(cell).end)
        .then_some(group.heard.start - BEFORE_SECONDS..group.heard.start + AFTER_SECONDS)
}
