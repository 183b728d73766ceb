//! The sound of an added or lengthened note. It is borrowed from a played note, the *lender*, which is rendered alone,
//! held for the wanted time, and moved to the new pitch and level.

use std::ops::Range;

use super::mover::shifter;
use super::pass::{first_rendered, render};
use super::synthesiser::{Synthesiser, Workspace};
use super::window::Trim;
use crate::analysis::Analysis;
use crate::audio::{OnProgress, Sink, Source, Spec};
use crate::dsp::{Automation, FADE_SECONDS, Ringing};
use crate::edit::Loan;
use crate::error::Result;
use crate::label::Voice;

/// A note is held for at least this long, which is its attack.
const LEAST_HOLD_SECONDS: f64 = 0.03;

/// Interleaved samples, and where in the recording the first belongs.
pub struct Sound {
    pub first: isize,
    pub samples: Vec<f32>,
}

/// The samples of the output that a `loan` may change.
pub fn extent(loan: &Loan, spec: Spec) -> Range<isize> {
    let [start, end] = [loan.seconds().start - FADE_SECONDS, loan.seconds().end + FADE_SECONDS];
    (start * f64::from(spec.rate)) as isize..(end * f64::from(spec.rate)) as isize
}

pub fn copy(
    source: &mut dyn Source,
    analysis: &Analysis,
    loan: &Loan,
    progress: OnProgress,
) -> Result<Sound> {
    let (spec, voice) = (analysis.spec, loan.lender.voice());
    let (rate, extent) = (f64::from(spec.rate), extent(loan, spec));
    let delay = (loan.delay_seconds * rate).round() as isize;
    let lent = (extent.start - delay).max(0) as usize..(extent.end - delay).max(0) as usize;
    let mut samples = alone(source, analysis, (voice, loan.reach.clone()), &lent, progress)?;
    let (partials_hz, onset_seconds) =
        (analysis.partials_hz(voice), f64::from(loan.lender.onset_seconds) - lent.start as f64 / rate);
    let mut note = Ringing {
        samples: &mut samples,
        channels: spec.channels,
        rate: spec.rate,
        onset_seconds,
        partials_hz: &partials_hz,
        held: loan.lender.held,
    };
    let played = if loan.hold.is_change {
        note.release_seconds().min((loan.lender.end_seconds - loan.lender.onset_seconds).into())
    } else {
        0.0
    };
    note.hold_for((played + loan.hold.seconds).max(LEAST_HOLD_SECONDS));
    if let Some(mut shifter) = shifter(analysis, voice, loan.semitones) {
        samples.resize(samples.len() + shifter.latency() * spec.channels, 0.0);
        shifter.process(&mut samples);
        samples.drain(..shifter.latency() * spec.channels);
    }
    // Both ends are faded: the shifter smears the attack backwards, and the tail stops short if the key is played
    // again.
    let heard = loan.reach.start..loan.seconds().end - loan.delay_seconds;
    let (gain, mut faded) =
        (Automation::new(0.0, [(heard.start, loan.gain), (heard.end, 0.0)]), vec![0.0; samples.len()]);
    gain.add_to(&mut faded, &samples, lent.start, spec.rate, spec.channels);
    Ok(Sound { first: lent.start as isize + delay, samples: faded })
}

/// Renders some `samples` of one voice alone. It is silent outside its `seconds`, and past the recording's end.
fn alone(
    source: &mut dyn Source,
    analysis: &Analysis,
    (voice, seconds): (Voice, Range<f64>),
    samples: &Range<usize>,
    progress: OnProgress,
) -> Result<Vec<f32>> {
    let (Spec { rate, channels, length }, mut sound) = (analysis.spec, Vec::new());
    let heard = samples.start.min(length)
        ..samples.end.min(length).min(((seconds.end + FADE_SECONDS) * f64::from(rate)) as usize);
    let masks = analysis.voices.binary_search(&voice).ok().map(|mask| (mask, Automation::during(seconds)));
    let (mut synthesiser, mut space, mut made) =
        (Synthesiser::new(masks.into_iter()), Workspace::new(&analysis.bands, channels), Vec::new());
    let mut sink = Trim::new(&mut sound, &heard, first_rendered(&heard, analysis.bands.framing()), channels);
    render(source, analysis, &heard, progress, |block| {
        synthesiser.render(block, &mut space, &mut made);
        sink.write(&made)
    })?;
    sound.resize(samples.len() * channels, 0.0);
    Ok(sound)
}
