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

/// A patch is known by this much of the input before its edits, so that a clip which has been moved is found in time.
const LEAD_SECONDS: f64 = 0.75;
/// A note that is moved may change this much more on either side.
const SPREAD_SECONDS: f64 = 0.15;
/// Edits of one name that are closer than this may mean one note, and are made in one cell if the first is no more than twice
/// as long before.
const CHAIN_SECONDS: f64 = 2.0;
/// Edits that take the same stem for less than this are of two notes.
const OVERLAP_SECONDS: f64 = 0.03;
/// An edit of a stretch gets a marker, by which its clip is followed, unless one that starts this little before it has.
const MARKED_SECONDS: f64 = 4.0;
/// A patch's signature is compared with the take in runs of so many points.
const JUDGED_POINTS: usize = 128;

/// What is to be made in one cell.
#[derive(Clone, Default, PartialEq)]
pub struct Task {
    pub edits: Vec<Edit>,
    pub marked: Vec<Edit>,
}

/// The edits of one note or event.
pub struct Group {
    /// In the time of the excerpt.
    edits: Vec<Edit>,
    pub lines: Vec<String>,
    stems: StemSet,
    /// In the take's time: what they take of those stems, and all that they may change.
    taken: Range<f64>,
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
    // The order of their lines says which of two keys for a note counts, and where they are in the file says no more.
    for task in tasks.values_mut() {
        task.edits.sort_by_key(|edit| edit.line);
        task.edits.iter_mut().chain(&mut task.marked).for_each(|edit| edit.line = None);
    }
    tasks
}

/// Some `edits` in an `excerpt`'s time, in groups; and why any of their lines cannot be made.
pub fn groups(edits: &[Edit], excerpt: &Excerpt, analysis: &Analysis) -> (Vec<Group>, Vec<(String, String)>) {
    let (mut groups, mut refusals, seconds) = (Vec::<Group>::new(), Vec::new(), excerpt.seconds());
    let hull = |ranges: &mut dyn Iterator<Item = Range<f64>>| {
        let hull = ranges.reduce(time::hull).unwrap_or(0.0..0.0);
        seconds.start + hull.start.max(0.0)..seconds.start + hull.end.min(2.0 * excerpt.spec.seconds() + 4.0)
    };
    let group = |edits: Vec<Edit>, lines: Vec<String>| {
        let plan = analysis.marked(&edits).plan(&edits).map_err(|(_, cause)| cause)?;
        let added = plan.loans.iter().filter_map(|loan| loan.added).map(Label::Note);
        let stems = plan
            .taken()
            .map(|own| own.0.label)
            .chain(added)
            .fold(StemSet::default(), |stems, label| stems.with(StemSet::of(label)));
        let (taken, heard) = (hull(&mut plan.taken().map(|own| own.1)), hull(&mut plan.heard()));
        if stems == StemSet::default() {
            Err("there is nothing there to change".to_owned())
        } else {
            Ok(Group { edits, lines, stems, taken, heard })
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
                all().flat_map(|own| own.edits.clone()).collect(),
                all().flat_map(|own| own.lines.clone()).collect(),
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

impl Group {
    /// Whether it takes any of what other edits have `taken` of some `stems`.
    pub fn meets(&self, stems: StemSet, taken: &Range<f64>) -> bool {
        self.stems.meets(stems)
            && self.taken.end.min(taken.end) - self.taken.start.max(taken.start) > OVERLAP_SECONDS
    }

    /// Renders it from the `excerpt` that it is of.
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

/// How a patch stands to the take.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    /// It is of the take's audio, as far as that is kept.
    Current,
    /// It is, but more of it has been heard since.
    Incomplete,
    OfOtherAudio,
}

pub fn standing(patch: &Patch, excerpt: &Excerpt) -> Result<Standing> {
    let (channels, step) = (excerpt.spec.channels, Patch::step(patch.rate));
    let (ratio, start) = (
        f64::from(excerpt.spec.rate) / f64::from(patch.rate),
        patch.seconds().start - excerpt.seconds().start,
    );
    let (first, length) = (start * f64::from(excerpt.spec.rate), patch.signature.length());
    let first = if ratio == 1.0 { first.round() } else { first };
    let audio = excerpt.samples(first as i64..(first + ratio * (length * step) as f64) as i64 + 4)?;
    let mut worst = Standing::Current;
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
            _ if is_judged && !Agreement::is_within(&sums, SAME_SHARE) => Standing::OfOtherAudio,
            true => Standing::Incomplete,
            false => Standing::Current,
        });
    }
    Ok(worst)
}

/// The seconds to analyse for a group that goes on past its `cell`'s context, if it does.
pub fn wider(group: &Group, cell: i64) -> Option<Range<f64>> {
    const BEFORE_SECONDS: f64 = 15.0;
    const AFTER_SECONDS: f64 = 65.0;
    (group.heard.end > with_context(cell).end)
        .then_some(group.heard.start - BEFORE_SECONDS..group.heard.start + AFTER_SECONDS)
}
