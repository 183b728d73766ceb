//! A singer or a soloist.
//!
//! - **Spectra:** one comb at any pitch, under a timbre that is learnt (`dictionary/soloist.rs`). In the note-event fit each note
//!   changes that timbre for itself, as a vowel does, and has a hiss for its breath and its consonants.
//! - **In time:** one pitch at a time, which glides or leaps: its line (`prune/search.rs`). After a note the room rings on, and
//!   that only decays.
//! - **Evidence:** for its line, that it stands out among the combs and has notes that swell or waver (`notes/melody.rs`); in the cost, tonality within a phrase.
//! - **Events:** notes, with their pitch curves.

use std::ops::Range;

use ndarray::{Array2, Axis, s};
use rayon::prelude::*;

use super::kind::{Events, Scope, SourceKind, Start, Trial};
use super::struck::STRUCK;
use crate::airls::{Group, Threads};
use crate::dsp::envelope::lowest_near;
use crate::dsp::kernels::{normalise, raised, row, row_mut};
use crate::label::Label;
use crate::model::dictionary::noises::Bell;
use crate::model::dictionary::soloist::{Combs, STEPS, Soloist, beside, pitch_of, step_of};
use crate::model::dictionary::{EXPONENT, Family, Templates};
use crate::model::fit::{Adaptation, AgedTemplates, Fit, Layer, PASSING_HOPS, Spectrogram};
use crate::model::notes::{Line, NoteEvent, Point, Sample, Solo, melody};
use crate::model::observe::Observation;
use crate::model::scales::{
    BEAT_SECONDS, FAINT_SHARE, LAMBDA, NEGLIGIBLE_SHARE, NOTE_SECONDS, ONSET_SECONDS, PHRASE_SECONDS,
    QUIET_SHARE, STEP_SECONDS, VIBRATO_SECONDS,
};

/// Each comb beside the line starts at this share of the line's mean salience within `NEAR_SECONDS`. The start matters,
/// since it decides how a note is shared with a key in unison.
const START_SHARE: f32 = 0.3;
const NEAR_SECONDS: f32 = 0.3;
/// The time constant of a note's reverberation at the start of pruning, which is a reverberation time of 1.6 s.
const ROOM_SECONDS: f32 = 0.33;
/// In the note-event fit, the combs of a note that the piano doubles start at this share of their frames.
const DOUBLED_SHARE: f32 = 0.1 * FAINT_SHARE;
/// The spectra of a breath, a sibilant or a bow. A piano has little up there; lower down its hammers would pass for
/// them.
const HISS: [Bell; 2] = [Bell { centre_hz: 4500.0, octaves: 0.5 }, Bell { centre_hz: 9000.0, octaves: 0.5 }];
/// A consonant lies within this of its note.
const CONSONANT_SECONDS: f32 = 0.15;

pub const SOLOIST: SourceKind = SourceKind {
    owns: |role| role.family() == Family::Soloist,
    spectra,
    stiffness: STRUCK.stiffness,
    // A model keeps its timbre, and no templates.
    summary: Some(|_, _, _| Vec::new()),
    confine: |fit, observation| {
        if let Some(Solo { line, .. }) = &observation.solo {
            confine(fit, line, steps(&line.0), BEAT_SECONDS, observation);
        }
    },
    penalties,
    events: Events::Notes(layers),
    ..SourceKind::PLAIN
};

/// From the lowest step beside some `points` to the highest.
fn steps(points: &[Point]) -> Range<usize> {
    let all = points.iter().map(|point| beside(step_of(point.pitch)));
    all.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default()
}

/// The combs that pruning is offered.
fn combs<'a>(line: &Line, Observation { learner, tuning, .. }: &Observation<'a>) -> Combs<'a> {
    Combs::new(steps(&line.0), *tuning, learner.bands, learner.threads)
}

fn spectra(observation: &Observation, _: Start) -> Templates {
    let offered = |Solo { soloist, line, .. }: &Solo| templates(&combs(line, observation), soloist);
    observation.solo.as_ref().map(offered).unwrap_or_default()
}

pub fn templates(combs: &Combs, soloist: &Soloist) -> Templates {
    combs.of(soloist).rows().into_iter().map(|comb| (Label::Soloist.into(), comb.to_owned())).collect()
}

/// Zeroes the soloist's combs but for those beside its `line`, which may then ring on for `ringing_seconds`. Its rows
/// in the `fit` are the steps of pitch that were `offered`.
pub fn confine(
    fit: &mut Fit,
    line: &Line,
    offered: Range<usize>,
    ringing_seconds: f32,
    observation: &Observation,
) {
    let (rows, spectrogram) = (fit.dictionary.family(Family::Soloist), &observation.spectrogram);
    let (reach, fall) =
        (ONSET_SECONDS + 0.5 * STEP_SECONDS, (-spectrogram.frame_seconds / ROOM_SECONDS).exp());
    let mut last = vec![0.0; rows.len()];
    for frame in (0..spectrogram.frames()).filter(|_| !rows.is_empty()) {
        let seconds = frame as f32 * spectrogram.frame_seconds;
        let [sounds, rings] = [seconds - reach..seconds + reach, seconds - ringing_seconds..seconds - reach]
            .map(|during| {
                let mut is_beside = [false; STEPS];
                line.during(during)
                    .iter()
                    .for_each(|point| is_beside[beside(step_of(point.pitch))].fill(true));
                is_beside
            });
        let near = line.during(seconds - NEAR_SECONDS..seconds + NEAR_SECONDS);
        let salience = near.iter().map(|point| point.salience).sum::<f32>() / near.len().max(1) as f32;
        let start = (START_SHARE * salience.min(1.0)).max(NEGLIGIBLE_SHARE);
        let activations = &mut row_mut(&mut fit.activations, frame)[rows.clone()];
        for ((h, last), step) in activations.iter_mut().zip(&mut last).zip(offered.clone()) {
            *h = if sounds[step] {
                h.max(start * spectrogram.sums[frame])
            } else {
                f32::from(rings[step]) * fall * *last
            };
            *last = *h;
        }
    }
}

/// The penalty grows with the odds against tonality, which keeps speech out. A sung glide is not tonal either, so the
/// lowest odds within a phrase are used.
fn penalties(trial: &Trial) -> Vec<Group> {
    let Observation { atonal, spectrogram, .. } = trial.observation;
    let odds = lowest_near(atonal.view(), spectrogram.frames_in(PHRASE_SECONDS));
    let group = trial.group(trial.fit.dictionary.family(Family::Soloist), LAMBDA, NOTE_SECONDS);
    vec![group.weights((1.0 + odds).to_vec())]
}

/// What pruning has left of the soloist in a `fit`: its timbre, its notes and its line.
pub fn outcome(fit: &Fit, observation: &Observation) -> Option<(Soloist, Vec<NoteEvent>, Line)> {
    let Solo { soloist, line, .. } = observation.solo.as_ref()?;
    let (notes, placed) = notes(fit, line, steps(&line.0), observation);
    let notes = Vec::from_iter(notes.into_iter().map(|note| NoteEvent { held: 1.0, ..note }));
    (!notes.is_empty())
        .then(|| (learnt(*soloist, &combs(line, observation), fit, observation), notes, placed))
}

/// The timbre and the register that a `fit` has found for its `combs`, going on from those of a `soloist`.
pub fn learnt(soloist: Soloist, combs: &Combs, fit: &Fit, observation: &Observation) -> Soloist {
    let rows = fit.dictionary.family(Family::Soloist);
    let levels =
        observation.loudness.recip().dot(&fit.activations.slice(s![.., rows.clone()])).insert_axis(Axis(1));
    // An adapted template is a weighted mean of what it explained and of its prior, whose weight is κ. This undoes that
    // mean.
    let weight = SOLOIST.prior_weight(observation);
    let [adapted, priors] =
        [&fit.templates, &fit.dictionary.templates].map(|all| all.slice(s![rows.clone(), ..]));
    let heard = (&adapted * (&levels + weight) - weight * &priors).mapv(|value| value.max(0.0));
    let mut heard = raised(heard.view(), EXPONENT / observation.spectrogram.exponent);
    normalise(&mut heard);
    soloist.learnt(combs, (heard * levels).view())
}

/// The soloist's notes in a `fit` that was confined to a `line`. Also returns the line refined: each pitch is the
/// centre of gravity of its combs, and points at which they are faint are dropped. The fit's rows are the steps that
/// were `offered`.
pub fn notes(
    fit: &Fit,
    line: &Line,
    offered: Range<usize>,
    observation: &Observation,
) -> (Vec<NoteEvent>, Line) {
    let Observation { spectrogram, loudness, .. } = observation;
    let (rows, levels) = (fit.dictionary.family(Family::Soloist), fit.key_levels(spectrogram));
    let sample = |&point: &Point| {
        let frame = point.frame(spectrogram.frame_seconds);
        let combs = row(&fit.activations, frame)[rows.clone()].iter().zip(offered.clone());
        let all: f32 = combs.clone().map(|(h, _)| h).sum();
        let near = combs.filter(|(_, step)| beside(step_of(point.pitch)).contains(step));
        let (moment, sum) = near.fold((0.0, 0.0), |sums, (h, step)| (sums.0 + h * step as f32, sums.1 + h));
        (sum > FAINT_SHARE * loudness[frame]).then(|| Sample {
            point: Point { pitch: pitch_of(moment / sum), ..point },
            level: levels[frame].soloist,
            share: all / loudness[frame],
        })
    };
    let samples = Vec::from_iter(line.0.iter().filter_map(sample));
    (melody(&samples, spectrogram.frame_seconds), Line(samples.iter().map(|sample| sample.point).collect()))
}

/// Two layers for each note: its partials, and its hiss.
fn layers(scope: &Scope, notes: &[NoteEvent], observed: &Spectrogram) -> Vec<Layer> {
    let exponent = observed.exponent / EXPONENT;
    let combs = Combs::new(steps(&scope.line.0), scope.model.tuning, scope.bands, Threads::Pool);
    let all = raised(combs.of(&scope.model.soloist.unwrap_or(Soloist::UNKNOWN)).view(), exponent);
    let bells = HISS.map(|bell| bell.template(scope.bands).powf(exponent));
    let bells = Array2::from_shape_fn((HISS.len(), scope.bands.len()), |(bell, band)| bells[bell][band]);
    let both = |note: &NoteEvent| {
        let (points, mask) = (
            scope.line.during(note.onset_seconds..note.end_seconds),
            scope.mask(note.voice()).unwrap_or(scope.voices.len()),
        );
        // If a key is struck in unison during the note, the combs start lower, or they would keep its sound.
        let under = NoteEvent::beginning_in(notes, note.onset_seconds + VIBRATO_SECONDS..note.end_seconds);
        let is_doubled =
            under.iter().any(|other| other.key == note.key && !other.is_solo && other.is_certain());
        let (levels, ringing) =
            comb_levels(points, if is_doubled { DOUBLED_SHARE } else { FAINT_SHARE }, observed)?;
        let rows = steps(points).start - combs.steps.start..steps(points).end - combs.steps.start;
        let partials =
            Layer::of_choices(mask, AgedTemplates::of_combs(all.slice(s![rows, ..]).to_owned()), levels);
        // The hiss sounds only where there are no drums, or it would take the cymbals.
        let mut levels = Array2::zeros((observed.frames(), HISS.len()));
        let frames = observed
            .frames_during(note.onset_seconds - CONSONANT_SECONDS..note.end_seconds + CONSONANT_SECONDS);
        for frame in frames.filter(|&frame| scope.is_pitched_only(frame as f32 * observed.frame_seconds)) {
            levels.row_mut(frame).fill(QUIET_SHARE * FAINT_SHARE * (observed.sums[frame] + observed.tiny));
        }
        let hiss = Layer::of_choices(mask, AgedTemplates::of_combs(bells.clone()), levels);
        Some([
            Layer { timbre: Some(usize::MAX), decays: vec![ringing], ..partials },
            Layer { adaptation: Adaptation::Never, ..hiss },
        ])
    };
    notes.par_iter().filter(|note| note.is_solo).filter_map(both).flatten_iter().collect()
}

/// The starting levels of the combs beside a note's `points`, at a `share` of each frame. Also returns the frames after
/// the note, in which only its reverberation sounds.
fn comb_levels(points: &[Point], share: f32, observed: &Spectrogram) -> Option<(Array2<f32>, Range<usize>)> {
    let (last, range, passing) =
        (points.last()?.seconds, steps(points), PASSING_HOPS * observed.frame_seconds);
    let mut levels = Array2::zeros((observed.frames(), range.len()));
    let mut open = |frames: Range<usize>, steps: Range<usize>, share: f32| {
        for frame in frames {
            let start = share * (observed.sums[frame] + observed.tiny);
            row_mut(&mut levels, frame)[steps.start - range.start..steps.end - range.start].fill(start);
        }
    };
    let ringing = observed.frames_during(last + passing..last + passing + BEAT_SECONDS);
    let ending = points.partition_point(|point| point.seconds < last - NOTE_SECONDS);
    open(ringing.clone(), steps(&points[ending..]), QUIET_SHARE * FAINT_SHARE);
    for &point in points {
        open(
            observed.frames_during(point.seconds - passing..point.seconds + passing),
            steps(&[point]),
            share,
        );
    }
    Some((levels, ringing.start.saturating_sub(1)..ringing.end))
}
