//! What was found in a recording.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::fits::Fits;
use super::segments::{Grid, SegmentReader, bands_of};
use super::survey::Section;
use crate::airls::Threads;
use crate::audio::{OnProgress, Spec};
use crate::dsp::{Bands, Framing};
use crate::edit::{Bus, Contents, Edit, Grouping, Performance, Plan, Refusal, note_name};
use crate::error::Result;
use crate::label::{Kind, Label, Voice};
use crate::model::{Model, NoiseEvent, NoiseTrace, Noises, NoteEvent, PackedPassage, Scope};
use crate::score::Review;
use crate::settings::Settings;

/// A segment is fitted with this much of its neighbours, so that the two agree where they meet.
const CONTEXT_SECONDS: f32 = 1.0;

/// A recording's notes, noises and stems, and the fit that they are rendered from. It holds no audio, and renders with the settings
/// that it was made with.
///
/// Any number of threads may render from it at once. A clone shares the fit.
#[derive(Clone)]
pub struct Analysis {
    /// The learnt templates. They cover every stem but that of the noises among the notes, which needs none.
    pub(crate) model: Model,
    /// The number of groups at the start of pruning and after each iteration. It is empty if a saved model was used.
    pub(crate) pruning: Vec<usize>,
    /// The notes that are rendered: those that were found, or those that were supplied.
    pub(crate) performance: Performance,
    /// How the performance compares with its score, if it has one.
    pub(crate) review: Option<Review>,
    pub(crate) spec: Spec,
    /// A hash of the samples that were analysed, if renders are to check it.
    pub(crate) fingerprint: Option<u64>,
    pub(crate) settings: Settings,
    /// The voices that have a mask, sorted and without the residual, and the bands that the masks are on.
    pub(crate) voices: Vec<Voice>,
    pub(crate) bands: Bands,
    pub(crate) segments: Vec<Segment>,
    /// The stem for coughs and other noises among the notes, or `None` if noises are not looked for; the trace that
    /// they are looked for in; and the noises that were found.
    pub(super) noise_stem: Option<Label>,
    pub(super) trace: Arc<NoiseTrace>,
    pub(crate) noises: Arc<Noises>,
    /// Whether the model was loaded from a file, in which case its stems are not changed.
    pub(super) is_saved: bool,
    pub(super) sections: Arc<[Section]>,
    pub(super) fits: Arc<Fits>,
}

/// Frames that are fitted together.
#[derive(Clone)]
pub struct Segment {
    pub frames: Range<usize>,
    /// Those frames, and the context on either side that is fitted with them.
    pub fitted: Range<usize>,
    section: usize,
}

/// One playing of one key.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Note {
    /// Its MIDI number. Middle C is 60.
    pub key: u8,
    /// From the start of the recording.
    pub onset_seconds: f64,
    /// When it has died away, or its key is played again.
    pub end_seconds: f64,
    /// Its peak, against that of the recording's loudest note.
    pub level_db: f32,
    /// Whether a singer or a soloist plays it. It then has a [pitch curve](Analysis::pitch_curve).
    pub is_solo: bool,
}

impl Analysis {
    /// The notes, in the order of their onsets.
    pub fn notes(&self) -> Vec<Note> {
        let notes = self.performance.keystrokes();
        let clear = notes.iter().filter(|note| note.is_clear());
        let loudest = clear.clone().map(|note| note.velocity).fold(f32::MIN_POSITIVE, f32::max);
        let note = |event: &NoteEvent| Note {
            key: event.key,
            onset_seconds: f64::from(event.onset_seconds).max(0.0),
            end_seconds: f64::from(event.end_seconds).min(self.spec.seconds()),
            level_db: 20.0 * (event.velocity / loudest).log10(),
            is_solo: event.is_solo,
        };
        clear.map(note).collect()
    }

    /// The pitch of one of the soloist's notes, as pairs of a time in seconds and a MIDI number with a fraction. A whole number is
    /// in tune with the piano. Any other note has none.
    pub fn pitch_curve(&self, note: &Note) -> Vec<(f64, f32)> {
        let points = self.performance.line.during(note.onset_seconds as f32..note.end_seconds as f32);
        points.iter().filter(|_| note.is_solo).map(|point| (point.seconds.into(), point.pitch)).collect()
    }

    /// The pedal's events, and the other noises among the notes, in the order of their onsets.
    pub fn noises(&self) -> Vec<NoiseEvent> {
        let seconds = self.spec.seconds();
        let begun = self.noises.events.iter().filter(|event| event.onset_seconds < seconds);
        begun
            .map(|event| NoiseEvent { end_seconds: event.end_seconds.min(seconds), ..event.clone() })
            .collect()
    }

    /// The stems that pruning kept: the keys from low to high, then the other sounds, and last the residual.
    pub fn stems(&self) -> Vec<Label> {
        let heard = self.noises.events.iter().map(|event| event.label);
        Vec::from_iter(BTreeSet::from_iter(
            self.model.labels().iter().copied().chain(heard).chain([Label::Residual]),
        ))
    }

    /// What each file of its stems holds under a `grouping`. The residual is last.
    pub(crate) fn buses(&self, grouping: &Grouping) -> Vec<Bus> {
        let mut labels = self.stems();
        labels.pop();
        grouping.buses(&labels, &self.performance)
    }

    /// An analysis that has its notes and stems, but no note-event fit or noises yet.
    pub(super) fn new(
        model: Model,
        sections: Vec<Section>,
        performance: Performance,
        spec: Spec,
        settings: Settings,
    ) -> Self {
        // Once their onsets are known, notes are separated better by a window twice as long as the one that found them. A
        // stem of hammers would be smeared by it.
        let framing = Framing::offline(spec.rate, &settings);
        let doubles = settings.refine && model.has_notes() && !model.labels().contains(&Label::Hammer);
        let framing = if doubles { framing.doubled() } else { framing };
        let is_piano = doubles && settings.merge_bins && model.labels().iter().all(|label| label.is_piano());
        let others = model.labels().iter().filter(|label| label.kind() == Kind::Other).count();
        let finds_noises = settings.refine && settings.group && model.has_notes();
        let noise_stem = (others as u16 + 1..)
            .map(Label::Other)
            .find(|label| !model.labels().contains(label))
            .filter(|_| finds_noises);
        let noisy = noise_stem.into_iter().flat_map(|other| [Label::Pedal, other]);
        let labels = BTreeSet::from_iter(model.labels().iter().copied().chain(noisy));
        Self {
            voices: performance.voices(&Vec::from_iter(labels)),
            noise_stem,
            trace: Arc::default(),
            noises: Arc::default(),
            is_saved: false,
            bands: if is_piano { Bands::fine_below_treble(framing) } else { bands_of(framing, &settings) },
            segments: segments(&sections, Grid { spec, framing }),
            sections: sections.into(),
            fits: Arc::default(),
            pruning: Vec::new(),
            review: None,
            fingerprint: None,
            model,
            performance,
            spec,
            settings,
        }
    }

    /// Resolves some `edits` into a plan for rendering. The analysis must have been [marked](Self::marked) with them.
    pub(crate) fn plan(&self, edits: &[Edit]) -> std::result::Result<Plan, Refusal> {
        let (labels, performance, noises) = (&self.stems(), &self.performance, &self.noises.events);
        let contents = Contents {
            labels,
            performance,
            noises,
            review: self.review.as_ref(),
            seconds: self.spec.seconds(),
        };
        Plan::of(edits, contents, |voice| self.settings.voice_gain(voice))
    }

    /// The frequencies of a `voice`'s partials, if it has a pitch.
    pub(crate) fn partials_hz(&self, voice: Voice) -> Vec<f32> {
        let of_key =
            |key: u8| if voice.is_solo { self.model.harmonics_hz(key) } else { self.model.partials_hz(key) };
        voice.label.midi().map(of_key).unwrap_or_default()
    }

    /// The fit of a `segment`. If it is not cached, it is made again from the `reader`'s audio.
    pub(crate) fn fit(
        &self,
        segment: usize,
        reader: &mut SegmentReader,
        progress: OnProgress,
    ) -> Result<Arc<PackedPassage>> {
        if let Some(fit) = self.fits.get(segment) {
            return Ok(fit);
        }
        let fit = Arc::new(self.new_fit(segment, reader, progress)?.0);
        self.fits.put(segment, Arc::clone(&fit));
        Ok(fit)
    }

    pub(super) fn new_fit(
        &self,
        segment: usize,
        reader: &mut SegmentReader,
        progress: OnProgress,
    ) -> Result<(PackedPassage, NoiseTrace)> {
        let Segment { fitted, section, .. } = &self.segments[segment];
        let Section { model, pitched_only, .. } = &self.sections[*section];
        let [start, end] =
            [fitted.start, fitted.end + 2].map(|frame| self.bands.framing().centre_seconds(frame));
        let notes = NoteEvent::sounding(&self.performance.notes, start..end);
        let notes = Vec::from_iter(notes.iter().map(|note| note.delayed(-start)));
        let scope = Scope {
            model,
            bands: &self.bands,
            voices: &self.voices,
            hands: &self.performance.hands(),
            notes: (self.settings.refine && self.voices.iter().any(|voice| voice.label.midi().is_some()))
                .then_some(&notes),
            line: &self.performance.line.excerpt(start..end, -start),
            noises: self.noise_stem,
            pitched_only: &Vec::from_iter(
                pitched_only.iter().map(|span| span.start - start..span.end - start),
            ),
        };
        let (excerpt, sharpness) = (reader.load(fitted)?, self.settings.mask_sharpness);
        Threads::Pool.enter(|| {
            PackedPassage::fit(scope, &excerpt.spectrogram(fitted, &self.bands), sharpness, progress)
        })
    }
}

/// Cuts each section into segments that are short enough to hold in memory.
fn segments(sections: &[Section], grid: Grid) -> Vec<Segment> {
    let (mut parts, mut first, framing) = (Vec::new(), 0, grid.framing);
    for (section, Section { end_seconds, .. }) in sections.iter().enumerate() {
        let end = ((end_seconds - framing.centre_seconds(0)) / framing.hop_seconds()) as usize;
        let end = if section + 1 == sections.len() { grid.frames() } else { end.clamp(first, grid.frames()) };
        // Rounding may leave a section a frame too long, which is no reason to halve it.
        for end in grid.cut(end.min(first + 2)..end).into_iter().map(|part| part.end).chain([end]) {
            parts.extend((end > first).then_some((first..end, section)));
            first = end;
        }
    }
    let segment = |(index, (frames, section)): (usize, &(Range<usize>, usize))| {
        // A neighbour at another tuning is left out of the context, or the wrong keys would learn its partials.
        let model = &sections[*section].model;
        let is_foreign =
            |at: usize| parts.get(at).is_some_and(|other| sections[other.1].model.is_tuned_unlike(model));
        let context = grid.with_context(frames, CONTEXT_SECONDS);
        let start = if is_foreign(index.wrapping_sub(1)) { frames.start } else { context.start };
        let end = if is_foreign(index + 1) { frames.end } else { context.end };
        Segment { frames: frames.clone(), fitted: start..end, section: *section }
    };
    parts.iter().enumerate().map(segment).collect()
}

impl fmt::Debug for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Analysis")
            .field("stems", &self.stems())
            .field("notes", &self.notes())
            .field("noises", &self.noises.events)
            .finish()
    }
}

/// As an [`Edit`](crate::Edit) names it: `F#4@1:23.50`, or `soloist:F#4@1:23.50`.
impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&note_name(self.key, self.is_solo, self.onset_seconds))
    }
}
