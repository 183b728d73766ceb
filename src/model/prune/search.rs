//! Looking for a soloist beside the keys that pruning has kept.
//!
//! A soloist has one pitch at a time, and no penalty that the solver can lower says that. So its line is found first,
//! and pruning then allows it only the combs on that line. One *look* for the line has three steps:
//!
//! 1. Fit the struck keys and a comb at every pitch, freely, and follow one line through the combs (`notes/tracker.rs`),
//!    without any speech (`notes/line.rs`).
//! 2. Fit again with only the combs beside that line, and drop the notes that die away as a piano's do (`notes/melody.rs`).
//! 3. Learn the timbre and the register from the notes that are left.
//!
//! A look finds only a sound that resembles its combs. So coarse looks first try up to two guesses at the timbre, and a
//! close look then starts from what the better one learnt.

use ndarray::{Array1, Array2, Axis, aview1, s};

use super::cost::Cost;
use super::signs::{held_beside, held_on, sign, strikes};
use crate::dsp::kernels::{row, row_mut};
use crate::error::Result;
use crate::label::Label;
use crate::model::dictionary::soloist::{Combs, STEPS, Soloist, beside, pitch_of, step_of};
use crate::model::dictionary::{Dictionary, Family, Part};
use crate::model::fit::Fit;
use crate::model::notes::{Line, NoteEvent, Point, Solo, best_path, weigh_pitches};
use crate::model::observe::Observation;
use crate::model::odds::chance_from;
use crate::model::scales::{BEAT_SECONDS, NOTE_SECONDS, ONSET_SECONDS};
use crate::model::sources::{Terms, soloist};

/// The search is skipped, unless a soloist is expected, if the first pruning shows less [`sign`] of one than this.
/// Pianos alone have 0.01 to 0.04.
const LEAST_SIGN: f32 = 0.045;
/// The least [`FoundLine::evidence`] for a soloist. A line through a piano alone has 0.1 at most, a soloist 10 dB under
/// a piano mostly over 0.15, and a louder one over 0.2.
const LEAST_EVIDENCE: f32 = 0.125;
/// That evidence is halved if the first pruning gave the combs only this [share](held_on) of the line's keys. It is half of
/// what makes one note held, since the piano often plays the same keys.
const EVEN_HELD_ON_LINE: f32 = 0.15;
/// The music is an ensemble of held notes if the combs away from the line have more than this [share](held_beside). A
/// quartet has 0.25 to 0.4, and a piano under 0.13.
const ENSEMBLE_SHARE: f32 = 0.18;
/// Higher up the partials are too faint, and too wide with vibrato, to tell the pitch.
const TOP_HZ: f32 = 6000.0;
/// The free fit starts dense, which is slow. So its first iterations take one frame in `EARLY_STEP`, and prune most of the combs.
const EARLY_STEP: usize = 3;
const EARLY_ITERATIONS: usize = 10;
/// The free fit then has so many iterations on every frame, and so has the fit beside the line.
const ITERATIONS: usize = 6;
/// The second guess is a low instrument. Its combs take more of a piano than plain ones do, so its result is weighted
/// by this, and it is tried only if there is some sign of a soloist.
const LOW_GUESS_WEIGHT: f32 = 0.5;
/// Before the second fit, the key that the line is on keeps this share of its level, and the soloist gets the rest.
const KEY_SHARE: f32 = 0.1;
/// If a file supplies the soloist's part, the tracker's gain rises by the first at a pitch that is due, and is
/// multiplied by the second at a pitch far from it.
const DUE_GAIN: f32 = 0.05;
const STRAY_SHARE: f32 = 0.1;

/// How one look is made.
struct LookSettings {
    /// The time between the frames that are fitted.
    apart_seconds: f32,
    /// The combs' gains are multiplied by this.
    weight: f32,
    /// A note is kept if it has this chance of being the soloist's.
    least_chance: f32,
    /// Whether phrases that glide as speech does are dropped. That can only be told from closely spaced frames.
    drops_speech: bool,
}

/// The first looks keep only the surest notes. A timbre that was learnt from a piano's notes would go on to find more
/// of them.
const COARSE: LookSettings =
    LookSettings { apart_seconds: 2.0 * ONSET_SECONDS, weight: 0.5, least_chance: 0.8, drops_speech: false };
/// The last look keeps doubtful notes too. A note that it misses is lost, whereas a false one must still compete with
/// its key in pruning.
const CLOSE: LookSettings =
    LookSettings { apart_seconds: 0.0, weight: 1.0, least_chance: 0.2, drops_speech: true };

/// What one look found.
struct FoundLine {
    soloist: Soloist,
    line: Line,
    /// The line's share of the loudness, summed over the frames.
    size: f32,
    /// The line's [`dominance`], times the share of it that is neither a piano's nor speech.
    evidence: f32,
}

/// Searches a passage for a soloist, given the `first` pruning's fit. In an ensemble of held notes, one player counts
/// as a soloist only if the user asks for one.
pub fn search(observation: &Observation, first: &Fit) -> Result<Option<Solo>> {
    let Observation { learner, tuning, .. } = observation;
    // Offline, only the note-event fit can give it a mask.
    if !learner.settings.refine && !learner.is_live {
        return Ok(None);
    }
    let has_sign = sign(first, observation) > LEAST_SIGN;
    if !learner.expects_soloist && !has_sign {
        return Ok(None);
    }
    let bands = learner.bands.below(TOP_HZ);
    let combs = Combs::new(0..STEPS, *tuning, &bands, learner.threads);
    // The keys start from their priors again, since they have learnt the soloist.
    let rows = (0..first.templates.nrows()).filter(|&row| !first.dictionary.roles[row].part.is_held());
    let others = first.dictionary.select(&Vec::from_iter(rows)).below(bands.len());
    let look =
        |soloist: Soloist, settings: &LookSettings| look(soloist, settings, &combs, &others, observation);
    let (plain, low) = learner.threads.join(
        || look(Soloist::UNKNOWN, &COARSE),
        || (has_sign || !observation.part.is_empty()).then(|| look(Soloist::low(), &COARSE)).transpose(),
    );
    let (plain, low) = (plain?, low?);
    let best = low.filter(|low| LOW_GUESS_WEIGHT * low.size > plain.size).unwrap_or(plain);
    if best.size == 0.0 {
        return Ok(None);
    }
    let FoundLine { soloist, line, evidence, .. } = look(best.soloist, &CLOSE)?;
    let levels = first.key_levels(&observation.spectrogram);
    let is_among_held = held_beside(&line, &levels, observation) > ENSEMBLE_SHARE;
    let is_named = learner.settings.names_soloist() || !observation.part.is_empty();
    let is_soloist = if is_among_held {
        is_named
    } else {
        // A line through a piano's partials can stand out, and even swell as the strings beat. But the first pruning gave
        // that sound to the struck keys. A soft horn is much the same, so this counts only if no soloist was named.
        let held = chance_from(held_on(&line, &levels, observation), EVEN_HELD_ON_LINE);
        evidence * if is_named { 1.0 } else { held } > LEAST_EVIDENCE
    };
    Ok((is_soloist && !line.0.is_empty()).then_some(Solo {
        strikes: strikes(&line, first, &levels, observation),
        soloist,
        line,
        is_among_held,
    }))
}

/// One look for a `soloist` of this timbre and register, beside the `others` that pruning kept.
fn look(
    soloist: Soloist,
    settings: &LookSettings,
    combs: &Combs,
    others: &Dictionary,
    whole: &Observation,
) -> Result<FoundLine> {
    let observation = &whole.thinned(whole.spectrogram.frames_in(settings.apart_seconds));
    let Observation { spectrogram, loudness, part, .. } = observation;
    let values = spectrogram.values.slice(s![.., ..others.templates.ncols()]).to_owned();
    let mut fit = free_fit(&soloist, combs, others, observation, &values)?;
    let rows = fit.dictionary.family(Family::Soloist);

    let mut gains = Array2::zeros((spectrogram.frames(), STEPS));
    let weight = settings.weight * spectrogram.sums.sum() / (values.sum() + spectrogram.tiny);
    spectrogram.threads.for_chunks(gains.as_slice_mut().unwrap_or_default(), STEPS, |frame, gains| {
        let levels = &row(&fit.activations, frame)[rows.clone()];
        weigh_pitches(levels, |level| weight * level / loudness[frame], &soloist, gains);
    });
    favour_part(&mut gains, observation);
    let point = |(frame, step): (usize, Option<usize>)| {
        Some(Point {
            seconds: frame as f32 * spectrogram.frame_seconds,
            pitch: pitch_of(step? as f32),
            salience: gains[[frame, step?]],
        })
    };
    let path = best_path(&gains, spectrogram.frame_seconds);
    let mut line = Line(path.into_iter().enumerate().filter_map(point).collect());
    if !part.is_empty() {
        let is_due = |point: &Point| {
            let mut begun = NoteEvent::sounding(part, point.seconds..point.seconds + BEAT_SECONDS).iter();
            begun.any(|note| note.end_seconds + BEAT_SECONDS > point.seconds)
        };
        line.0.retain(is_due);
    } else if settings.drops_speech {
        line = line.sung();
    }
    if line.0.is_empty() {
        return Ok(FoundLine { soloist, line, size: 0.0, evidence: 0.0 });
    }

    let dominance = dominance(&fit, &line, observation);
    hand_over(&mut fit, &line, spectrogram.frame_seconds);
    soloist::confine(&mut fit, &line, 0..STEPS, 0.0, observation);
    Cost::new(observation, &fit, Terms::Sounds, true).lower_on(&values, &mut fit, ITERATIONS)?;
    let mut evidence = 1.0;
    if part.is_empty() {
        let (notes, _) = soloist::notes(&fit, &line, 0..STEPS, observation);
        let tonal = observation.tonal();
        let held = notes.iter().flat_map(|note| {
            let points = line.during(note.onset_seconds..note.end_seconds).iter();
            points.map(|point| note.held * tonal[point.frame(spectrogram.frame_seconds)] * point.salience)
        });
        let all: f32 = line.0.iter().map(|point| point.salience).sum();
        evidence = dominance * held.sum::<f32>() / (all + f32::MIN_POSITIVE);
        let sure = notes.iter().filter(|note| note.held >= settings.least_chance);
        line =
            Line(sure.flat_map(|note| line.during(note.onset_seconds..note.end_seconds)).copied().collect());
        soloist::confine(&mut fit, &line, 0..STEPS, 0.0, observation);
    }
    let size = (fit.level(rows) / loudness).sum();
    Ok(FoundLine { soloist: soloist::learnt(soloist, combs, &fit, observation), line, size, evidence })
}

/// Fits the `others` and a comb at every pitch to some `values`, which are the lowest bands of the `observation`.
fn free_fit(
    soloist: &Soloist,
    combs: &Combs,
    others: &Dictionary,
    observation: &Observation,
    values: &Array2<f32>,
) -> Result<Fit> {
    let thinned = observation.thinned(EARLY_STEP);
    let (mut fit, early_values) =
        (start(soloist, combs, others, &thinned), values.slice(s![..;EARLY_STEP, ..]).to_owned());
    Cost::new(&thinned, &fit, Terms::Families, false).lower_on(&early_values, &mut fit, EARLY_ITERATIONS)?;
    fit.interpolate(EARLY_STEP, observation.spectrogram.frames());
    Cost::new(observation, &fit, Terms::Families, false).lower_on(values, &mut fit, ITERATIONS)?;
    Ok(fit)
}

/// The starting fit. Each comb in the soloist's register has the same activation as each key's sustain, and every other
/// template has a third of that.
fn start(soloist: &Soloist, combs: &Combs, others: &Dictionary, observation: &Observation) -> Fit {
    let spectrogram = &observation.spectrogram;
    let mut fit = Fit::new(others.clone(), aview1(&[]));
    fit.extend(Dictionary::new(
        soloist::templates(combs, soloist),
        others.templates.ncols(),
        spectrogram.exponent,
    ));
    let first = fit.dictionary.family(Family::Soloist).start;
    let shares =
        Array1::from_iter(fit.dictionary.roles.iter().enumerate().map(|(row, role)| match role.family() {
            Family::Soloist => soloist.affinity(pitch_of((row - first) as f32)).max(0.1),
            Family::Keys if role.part == Part::Sustain => 1.0,
            _ => 1.0 / 3.0,
        }));
    fit.activations = (&spectrogram.sums / shares.sum()).insert_axis(Axis(1)) * &shares;
    fit
}

/// The share of all the combs' level that is on the `line`, in a free `fit`. It is low for a piano, from which the
/// combs take a little at many pitches.
fn dominance(fit: &Fit, line: &Line, Observation { spectrogram, loudness, .. }: &Observation) -> f32 {
    let (rows, mut sums) = (fit.dictionary.family(Family::Soloist), [0.0, f32::MIN_POSITIVE]);
    for point in &line.0 {
        let frame = point.frame(spectrogram.frame_seconds);
        let combs = &row(&fit.activations, frame)[rows.clone()];
        for (sum, combs) in sums.iter_mut().zip([&combs[beside(step_of(point.pitch))], combs]) {
            *sum += combs.iter().sum::<f32>() / loudness[frame];
        }
    }
    sums[0] / sums[1]
}

/// Moves most of the level of the key that the `line` is on to the soloist. The key would otherwise keep most of any
/// note that resembles a piano's.
fn hand_over(fit: &mut Fit, line: &Line, frame_seconds: f32) {
    let first = fit.dictionary.family(Family::Soloist).start;
    for point in &line.0 {
        let key = fit.dictionary.stem(Label::Note(point.pitch.round() as u8));
        let activations = row_mut(&mut fit.activations, point.frame(frame_seconds));
        activations[first + step_of(point.pitch)] +=
            (1.0 - KEY_SHARE) * activations[key.clone()].iter().sum::<f32>();
        activations[key].iter_mut().for_each(|h| *h *= KEY_SHARE);
    }
}

/// Favours the soloist's notes, if they were supplied. A wrong note can still be followed, where it is strong.
fn favour_part(gains: &mut Array2<f32>, Observation { part, spectrogram, .. }: &Observation) {
    if part.is_empty() {
        return;
    }
    let found = std::mem::replace(gains, STRAY_SHARE * &*gains);
    let within = |semitones: f32, off: f32| 1.0 / (1.0 + (off / semitones).powi(4));
    for note in part {
        let due = spectrogram.frames_during(note.onset_seconds..note.end_seconds);
        for frame in
            spectrogram.frames_during(note.onset_seconds - NOTE_SECONDS..note.end_seconds + NOTE_SECONDS)
        {
            let bonus = f32::from(due.contains(&frame)) * DUE_GAIN;
            for (step, (gain, found)) in row_mut(gains, frame).iter_mut().zip(row(&found, frame)).enumerate()
            {
                let off = pitch_of(step as f32) - f32::from(note.key);
                *gain = gain.max(found * within(2.0, off) + bonus * within(0.7, off));
            }
        }
    }
}
