//! Denoises a recording, a segment at a time.

use std::ops::Range;

use rayon::prelude::*;

use super::planar;
use crate::audio::{Progress, Sink, Source};
use crate::dsp::{Complex, Framing, Stft};
use crate::error::{Error, Result};
use crate::restore::{DenoiseControls, LiveDenoiser, NoiseLearner, NoiseProfile, noise_in, plausible};
use crate::settings::Settings;

/// Each segment finds its own floor: long enough for every bin to fall quiet, short enough to follow a change.
const SEGMENT_SECONDS: usize = 24;
/// Segments overlap by twice this many windows, and cross over in the middle half of that.
const MARGIN_WINDOWS: usize = 8;

/// With no `profile`, the noise floor is found in the recording.
pub fn denoise(
    source: &mut dyn Source,
    settings: &Settings,
    profile: Option<&NoiseProfile>,
    sink: &mut dyn Sink,
    progress: Progress,
) -> Result<()> {
    source.rewind()?;
    let (spec, controls) = (source.spec(), DenoiseControls::new(settings));
    let framing = Framing::offline(spec.rate, settings);
    let margin = MARGIN_WINDOWS * framing.size;
    let segments = spec.length.div_ceil((SEGMENT_SECONDS * spec.rate as usize).max(8 * margin));
    let (mut input, mut tails) = (vec![Vec::new(); spec.channels], vec![Vec::new(); spec.channels]);
    let mut held = 0..0;
    for segment in 1..=segments {
        let end = spec.length.min(segment * spec.length / segments + margin);
        planar::read(source, &mut input, end - held.end)?;
        held.end = end;
        let done = if segment == segments { held.len() } else { held.len() - 2 * margin };
        let outputs = input.par_iter_mut().zip(&mut tails).map(|(input, tail)| {
            input.iter_mut().for_each(|sample| *sample = plausible(*sample));
            let mut noise = noise_in(input, framing, profile, controls);
            fade_in_over(tail, &mut noise);
            *tail = noise.split_off(done);
            let pairs = input.drain(..done).zip(noise);
            pairs.map(|(input, noise)| if controls.removed_only { noise } else { input - noise }).collect()
        });
        planar::write(sink, &outputs.collect::<Vec<_>>(), 0..done)?;
        held.start += done;
        progress(segment as f32 / segments as f32)?;
    }
    Ok(())
}

/// Crosses from the last segment's `tail` to the start of `next`, away from the edge of either.
fn fade_in_over(tail: &[f32], next: &mut [f32]) {
    for (index, (old, new)) in tail.iter().zip(next).enumerate() {
        *new = old + (*new - old) * (2.0 * index as f32 / tail.len() as f32 - 0.5).clamp(0.0, 1.0);
    }
}

/// As [`denoise`], with the plugin's denoiser.
pub fn denoise_stream(
    source: &mut dyn Source,
    settings: &Settings,
    profile: Option<&NoiseProfile>,
    sink: &mut dyn Sink,
    progress: Progress,
) -> Result<()> {
    let framing = Framing::live(source.spec().rate, settings);
    let mut denoiser = LiveDenoiser::new(framing, source.spec().channels);
    denoiser.set_profile(profile.copied());
    planar::stream(source, sink, framing.span, progress, |block| {
        denoiser.process(block, DenoiseControls::new(settings))
    })
}

/// Learns a profile from a stretch that holds noise alone.
pub fn learn_noise(
    source: &mut dyn Source,
    settings: &Settings,
    seconds: Range<f64>,
    progress: Progress,
) -> Result<NoiseProfile> {
    source.rewind()?;
    let spec = source.spec();
    let framing = Framing::offline(spec.rate, settings);
    let [start, end] =
        [seconds.start, seconds.end].map(|at| spec.length.min((at * f64::from(spec.rate)) as usize));
    if end.saturating_sub(start) < 2 * framing.size {
        let least = 2.0 * framing.size as f64 / f64::from(spec.rate);
        let cause = format!(
            "the noise range must hold at least {least:.2} s of the recording, which lasts {:.2} s",
            spec.seconds()
        );
        return Err(Error::Invalid(cause));
    }
    let (mut stft, mut learner) = (Stft::new(framing), NoiseLearner::new(framing));
    let (mut frames, mut spectrum) =
        (vec![vec![0.0; framing.size]; spec.channels], vec![Complex::ZERO; framing.bins()]);
    for frame_end in (framing.hop..=end).step_by(framing.hop) {
        planar::read(source, &mut frames, framing.hop)?;
        for frame in &mut frames {
            frame.drain(..framing.hop);
            if frame_end >= start + framing.size {
                frame.iter_mut().for_each(|sample| *sample = plausible(*sample));
                stft.analyse(frame, &mut spectrum);
                learner.hear(&spectrum.iter().map(Complex::norm_sqr).collect::<Vec<_>>());
            }
        }
        progress(frame_end as f32 / end as f32)?;
    }
    NoiseLearner::finish([&mut learner])
        .ok_or(Error::Invalid("the noise range holds only digital silence".into()))
}
