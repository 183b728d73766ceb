//! Denoises a recording, a segment at a time.

use std::ops::Range;

use rayon::prelude::*;

use super::planar;
use crate::audio::{OnProgress, Sink, Source, Spec};
use crate::dsp::{Complex, Framing, Stft};
use crate::error::{Error, Result};
use crate::live::{EngineState, Stream};
use crate::restore::{NoiseLearner, NoiseProfile, NoiseReport, WidebandDenoiser, plausible};
use crate::settings::{Mode, Settings};

/// The audio that is read at a time.
const STEP_SECONDS: usize = 1;
/// Above this rate the samples that wait take most of the memory, so the channels' spectrograms are made one at a time.
const HIGHEST_PARALLEL_RATE: u32 = 200_000;

/// With no `profile`, the noise floor is found in the recording.
pub fn denoise(
    source: &mut dyn Source,
    settings: &Settings,
    profile: Option<&NoiseProfile>,
    sink: &mut dyn Sink,
    progress: OnProgress,
) -> Result<NoiseReport> {
    source.rewind()?;
    let spec = source.spec();
    let mut denoisers = Vec::from_iter(
        (0..spec.channels).map(|_| WidebandDenoiser::new(spec.rate, spec.length, profile, settings)),
    );
    let (step, mut written) = (STEP_SECONDS * spec.rate as usize, 0);
    let in_turn = if spec.rate > HIGHEST_PARALLEL_RATE { spec.channels } else { 1 };
    for start in (0..spec.length).step_by(step) {
        let mut block = vec![Vec::new(); spec.channels];
        planar::read(source, &mut block, step.min(spec.length - start))?;
        denoisers.par_iter_mut().zip(block).for_each(|(denoiser, samples)| denoiser.push(&samples));
        while let Some(done) = denoisers
            .par_iter_mut()
            .with_min_len(in_turn)
            .map(WidebandDenoiser::take)
            .collect::<Option<Vec<_>>>()
        {
            planar::write(sink, &done, 0..done[0].len())?;
            written += done[0].len();
            progress(written as f32 / spec.length as f32)?;
        }
    }
    let reports = denoisers.into_iter().map(WidebandDenoiser::report);
    reports.reduce(NoiseReport::merge).ok_or(Error::Invalid("the recording has no channels".into()))
}

/// As [`denoise`], with the plugin's engine.
pub fn denoise_stream(
    source: &mut dyn Source,
    settings: &Settings,
    profile: Option<&NoiseProfile>,
    sink: &mut dyn Sink,
    progress: OnProgress,
) -> Result<NoiseReport> {
    let Spec { rate, channels, length } = source.spec();
    let state = EngineState { noise: profile.copied(), ..EngineState::default() };
    let mut stream =
        Stream::from_state(state, rate, channels, &[], Settings { mode: Mode::Denoise, ..*settings })?;
    stream.set_real_time(false);
    let mut report = NoiseReport::new(Framing::live(rate, settings));
    planar::stream(source, sink, stream.latency(), progress, |block| {
        stream.process(block, &mut [], |_| {}).expect("the buffers were made for it");
        let denoiser = stream.engine.denoiser();
        (0..channels).for_each(|channel| report.add_floor(denoiser.floor(channel), denoiser.tones(channel)));
    })?;
    report.add_energy(length * channels, stream.engine.denoiser().energies());
    Ok(report)
}

/// Learns a profile from a stretch that holds noise alone.
pub fn learn_noise(
    source: &mut dyn Source,
    settings: &Settings,
    seconds: Range<f64>,
    progress: OnProgress,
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
