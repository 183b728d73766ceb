//! Reading and writing with each channel in a buffer of its own, as denoising and repair want it.

use crate::audio::{OnProgress, Sink, Source};
use crate::error::Result;

/// Samples of each channel that are interleaved at a time.
const BLOCK: usize = 1 << 14;

/// Appends `length` samples to each of the `channels`; past the end of `source` they are zero.
pub fn read(source: &mut dyn Source, channels: &mut [Vec<f32>], length: usize) -> Result<()> {
    let count = channels.len();
    for start in (0..length).step_by(BLOCK) {
        let mut interleaved = vec![0.0; BLOCK.min(length - start) * count];
        source.read(&mut interleaved)?;
        for (index, channel) in channels.iter_mut().enumerate() {
            channel.extend(interleaved[index..].iter().step_by(count));
        }
    }
    Ok(())
}

/// Writes the samples in `range` of each of the `channels`.
pub fn write(sink: &mut dyn Sink, channels: &[Vec<f32>], range: std::ops::Range<usize>) -> Result<()> {
    range.clone().step_by(BLOCK).try_for_each(|start| {
        let frames = (start..range.end.min(start + BLOCK))
            .flat_map(|at| channels.iter().map(move |channel| channel[at]));
        sink.write(&frames.collect::<Vec<_>>())
    })
}

/// Runs a live processor over a whole recording, and takes its `delay` out of the result.
pub fn stream(
    source: &mut dyn Source,
    sink: &mut dyn Sink,
    delay: usize,
    progress: OnProgress,
    mut process: impl FnMut(&mut [Vec<f32>]),
) -> Result<()> {
    source.rewind()?;
    let (mut block, total) = (vec![Vec::new(); source.spec().channels], source.spec().length + delay);
    for start in (0..total).step_by(BLOCK) {
        let length = BLOCK.min(total - start);
        block.iter_mut().for_each(Vec::clear);
        read(source, &mut block, length)?;
        process(&mut block);
        write(sink, &block, delay.saturating_sub(start)..length)?;
        progress((start + length) as f32 / total as f32)?;
    }
    Ok(())
}
