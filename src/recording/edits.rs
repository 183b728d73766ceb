//! Rendering a recording with edits.

use std::collections::BTreeSet;
use std::iter::once;
use std::ops::{Range, RangeBounds};

use super::local::Neighbourhoods;
use super::{Recording, analyse};
use crate::analysis::Analysis;
use crate::audio::{OnProgress, Sink};
use crate::edit::{Contents, Edit, Effects, Performance, Plan};
use crate::error::{Error, Result};
use crate::label::Label;
use crate::render::{self, Window};
use crate::settings::{Attacks, Settings};

/// The share of a remix's time that passes before the mixing starts.
const ANALYSIS_SHARE: f32 = 0.75;

/// A range of samples, and their analysis as a recording of their own.
type Stretch = (Range<usize>, Analysis);

impl Recording<'_> {
    /// Writes some `seconds` of the recording with the `edits` made. Wherever they change nothing, the output is the
    /// input, bit for bit.
    ///
    /// The range is as for [`Self::render_stems`]. It may cost more than its length: a transposed note is rendered from
    /// its onset, a transposed key from the start, and an added note whole. A pedal press or another noise that an edit
    /// names by a time or a span is looked for there. An edit of a note or a stem that the `analysis` lacks fails with
    /// [`Error::Edit`].
    pub fn render_edits(
        &mut self,
        analysis: &Analysis,
        edits: &[Edit],
        seconds: impl RangeBounds<f64>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        self.check(analysis)?;
        let (analysis, samples) = (&analysis.marked(edits), self.spec().samples(seconds)?);
        let plan = analysis.plan(edits).map_err(refusal)?;
        render::remix(&mut *self.source, analysis, &plan, &samples, sink, &*self.progress).map(drop)
    }

    /// Analyses the recording and writes all of it with the `edits` made, as `unbraid remix` does. Returns what was
    /// changed, in words for a user.
    ///
    /// A note that an edit names by its key and time is looked for there, so this can drop one that is too soft for
    /// [`Self::analyse`] to find. If all the edits are of keys at given times, only the audio near them is analysed. If
    /// an edit names the `attacks`, they are [set apart](Attacks::Apart) for this call.
    pub fn remix(&mut self, edits: &[Edit], sink: &mut dyn Sink) -> Result<String> {
        let attacks = self.settings.attacks;
        if Self::changes_attacks(edits, &self.settings) {
            self.settings.attacks = Attacks::Apart;
        }
        let remixed = self.remix_and_warn(edits, sink);
        self.settings.attacks = attacks;
        let (changes, warning) = remixed?;
        Ok(Vec::from_iter(once(changes).chain(warning)).join("; "))
    }

    /// Whether an edit or a fader changes the attacks, so that they must be a stem of their own.
    pub(crate) fn changes_attacks(edits: &[Edit], settings: &Settings) -> bool {
        settings.attacks_db != 0.0 || edits.iter().any(Edit::names_attacks)
    }

    /// As [`Self::remix`], but it uses the settings as they are, and returns any warning separately.
    pub(crate) fn remix_and_warn(
        &mut self,
        edits: &[Edit],
        sink: &mut dyn Sink,
    ) -> Result<(String, Option<String>)> {
        let spec = self.spec();
        for (index, edit) in edits.iter().enumerate() {
            edit.check_time(spec.seconds()).map_err(|cause| refusal((index, cause)))?;
        }
        let (stretches, plan) = self.analyse_for(edits)?;
        let (source, progress, mut written) = (&mut *self.source, &*self.progress, 0);
        let progress = |samples: &Range<usize>, done: f32| {
            let share = (samples.start as f32 + done * samples.len() as f32) / spec.length.max(1) as f32;
            progress(ANALYSIS_SHARE + (1.0 - ANALYSIS_SHARE) * share)
        };
        let mut effects = Effects::default();
        for (samples, analysis) in &stretches {
            let before = written..samples.start;
            Window::new(source, before.clone()).copy(sink, &|done| progress(&before, done))?;
            let start_seconds = samples.start as f64 / f64::from(spec.rate);
            let plan = plan.delayed(-start_seconds);
            let window = &mut Window::new(source, samples.clone());
            let made = render::remix(window, analysis, &plan, &(0..samples.len()), sink, &|done| {
                progress(samples, done)
            })?;
            effects.append(made, start_seconds);
            written = samples.end;
        }
        let after = written..spec.length;
        Window::new(source, after.clone()).copy(sink, &|done| progress(&after, done))?;
        Ok((effects.describe(&plan, edits, spec.seconds()), effects.overrun(&plan, spec.seconds())))
    }

    /// Analyses as little of the recording as the `edits` allow, and plans them.
    fn analyse_for(&mut self, edits: &[Edit]) -> Result<(Vec<Stretch>, Plan)> {
        let (spec, settings) = (self.spec(), self.settings);
        let mut needed = Neighbourhoods::of(edits, &settings, self.prior.guide.is_some(), spec);
        let mut stretches = Vec::new();
        loop {
            stretches = self.analyse_parts(&needed.parts(), edits, stretches)?;
            let labels =
                BTreeSet::<Label>::from_iter(stretches.iter().flat_map(|(_, analysis)| analysis.stems()));
            let notes = stretches.iter().flat_map(|(samples, analysis)| {
                analysis.performance.notes.iter().map(|note| note.delayed(self.seconds_at(samples.start)))
            });
            let (is_whole, joined) =
                (stretches[0].0.len() == spec.length, Performance::from(Vec::from_iter(notes)));
            let performance = if is_whole { &stretches[0].1.performance } else { &joined };
            // Edits that are made from parts name only notes, so they need no noise events.
            let noises = if is_whole { &stretches[0].1.noises.events[..] } else { &[] };
            let review = stretches[0].1.review.as_ref();
            let contents = Contents {
                labels: &Vec::from_iter(labels),
                performance,
                noises,
                review,
                seconds: spec.seconds(),
            };
            match Plan::of(edits, contents, |voice| settings.voice_gain(voice)) {
                Ok(plan) => match &needed.uncovered(&plan)[..] {
                    [] => return Ok((stretches, plan)),
                    changes => needed.widen(changes),
                },
                Err(refused) if is_whole => return Err(refusal(refused)),
                // The note may have begun before its stretch, so the edit is refused only once all is analysed.
                Err(_) => needed = Neighbourhoods::whole(spec),
            }
        }
    }

    /// Analyses each of some `parts`, looking for what the `edits` name there. A part that is among the `known`
    /// stretches is not analysed again.
    fn analyse_parts(
        &mut self,
        parts: &[Range<usize>],
        edits: &[Edit],
        mut known: Vec<Stretch>,
    ) -> Result<Vec<Stretch>> {
        known.retain(|(samples, _)| parts.contains(samples));
        let part = |(index, samples): (usize, &Range<usize>)| {
            if let Some(place) = known.iter().position(|(analysed, _)| analysed == samples) {
                return Ok(known.swap_remove(place));
            }
            let [start, end] = [samples.start, samples.end].map(|sample| f64::from(self.seconds_at(sample)));
            let edits = Vec::from_iter(edits.iter().filter_map(|edit| edit.within(start..end)));
            let progress = &*self.progress;
            let progress: OnProgress =
                &|done| progress(ANALYSIS_SHARE * (index as f32 + done) / parts.len() as f32);
            let window = &mut Window::new(&mut *self.source, samples.clone());
            Ok((samples.clone(), analyse(window, self.prior, &edits, &self.settings, progress)?))
        };
        parts.iter().enumerate().map(part).collect()
    }

    fn seconds_at(&self, sample: usize) -> f32 {
        (sample as f64 / f64::from(self.spec().rate)) as f32
    }
}

fn refusal((index, cause): (usize, String)) -> Error {
    Error::Edit { index, cause }
}
