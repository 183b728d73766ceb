//! Finds a band that drops out for a while.
//!
//! When notes stop, the floor between their partials stays, or sinks everywhere. In a lost band
//! that floor falls away at once and comes back at once, while on both sides of it the floor holds.

use std::ops::Range;

use ndarray::{Array2, ArrayView1, s};

use crate::dsp::Framing;
use crate::restore::repair::hole::Hole;
use crate::restore::spectrogram::Spectrogram;

/// The floor is the median over a strip of this many bins, which is wider than a partial. A lost band covers at
/// least two strips.
const STRIP_BINS: usize = 6;
/// Lossy codecs leave out bands above this on purpose.
const HIGHEST_HZ: f32 = 10_000.0;
/// A lost band lies this far below what comes before, after and beside it.
const DEPTH_DB: f32 = 25.0;
/// Lossy codecs also leave out lower bands that are masked. So a band this far under the loudest strip is not taken
/// for lost.
const MASKED_DB: f32 = 30.0;
/// A window's length: a sudden change takes this many frames to show in full.
const CHANGE_FRAMES: usize = 4;
/// A dip of fewer frames is chance, or the work of a lossy codec.
const LEAST_FRAMES: usize = 6;
/// The floor must hold in this many strips on each side: more than the skirt of one partial.
const FLANK_STRIPS: usize = 5;

/// The lost bands of up to `longest` samples, at positions counted from `origin`, in order of time.
pub fn find(samples: &[f32], origin: usize, framing: Framing, longest: usize) -> Vec<Hole> {
    let mut spectrogram = Spectrogram::new(framing);
    let floors = floors_db(&mut spectrogram, samples);
    let mut holes: Vec<Hole> = Vec::new();
    for strip in 1..floors.ncols().saturating_sub(2) {
        let pair =
            floors.slice(s![.., strip..strip + 2]).map_axis(ndarray::Axis(1), |pair| pair[0].max(pair[1]));
        for frames in dips(pair.view(), longest / framing.hop) {
            let Some(strips) = sunken_strips(&floors, &frames, strip) else { continue };
            // The dip shows only in frames that lie wholly inside the damage.
            let reach = (framing.size - framing.hop) as f64 / 2.0;
            let [start, end] =
                [spectrogram.centre_of(frames.start) - reach, spectrogram.centre_of(frames.end - 1) + reach];
            let [low, high] =
                [strips.start as f32 - 0.5, strips.end as f32 + 0.5].map(|strip| strip * STRIP_BINS as f32);
            let hole = Hole {
                samples: origin + start as usize..origin + end as usize,
                hz: low * framing.bin_hz()..high * framing.bin_hz(),
            };
            if !holes.iter().any(|known| known.overlaps(&hole)) {
                holes.push(hole);
            }
        }
    }
    holes.sort_by_key(|hole| hole.samples.start);
    holes
}

/// The floor in dB, with a row for each frame and a column for each strip.
fn floors_db(spectrogram: &mut Spectrogram, samples: &[f32]) -> Array2<f32> {
    let spectra = spectrogram.analyse(samples);
    let strips = spectra.ncols().min((HIGHEST_HZ / spectrogram.framing.bin_hz()) as usize) / STRIP_BINS;
    Array2::from_shape_fn((spectra.nrows(), strips), |(frame, strip)| {
        let mut powers: [f32; STRIP_BINS] =
            std::array::from_fn(|bin| spectra[[frame, strip * STRIP_BINS + bin]].norm_sqr());
        powers.sort_unstable_by_key(|power| power.to_bits());
        10.0 * powers[STRIP_BINS / 2].max(f32::MIN_POSITIVE).log10()
    })
}

/// Runs of up to `longest` frames that lie deep below the level shortly before them and shortly after.
fn dips(levels: ArrayView1<f32>, longest: usize) -> Vec<Range<usize>> {
    let (mut dips, mut start) = (Vec::new(), CHANGE_FRAMES);
    while start < levels.len() {
        let ceiling = levels[start - CHANGE_FRAMES] - DEPTH_DB;
        let end =
            start + levels.iter().skip(start).take(longest + 1).take_while(|&&level| level < ceiling).count();
        if (LEAST_FRAMES..=longest).contains(&(end - start))
            && levels
                .get(end + CHANGE_FRAMES - 1)
                .is_some_and(|after| after - mean(levels.slice(s![start..end])) > DEPTH_DB)
        {
            dips.push(start..end);
            start = end;
        }
        start += 1;
    }
    dips
}

/// The strips around `strip` that sink during `frames`, if those on both sides of them stand high and hold.
fn sunken_strips(floors: &Array2<f32>, frames: &Range<usize>, strip: usize) -> Option<Range<usize>> {
    // A window's length on each side is taken, since the floor after an attack is high only for a moment.
    let before = frames.start.saturating_sub(2 * CHANGE_FRAMES - 1)..frames.start + 1 - CHANGE_FRAMES;
    let after = frames.end + CHANGE_FRAMES - 1..floors.nrows().min(frames.end + 2 * CHANGE_FRAMES - 1);
    let level = |frames: &Range<usize>, strips: Range<usize>| {
        floors.slice(s![frames.clone(), strips]).mean().unwrap_or(0.0)
    };
    let drop = |strips: Range<usize>| {
        level(&before, strips.clone()).min(level(&after, strips.clone())) - level(frames, strips)
    };
    let holds = |strip: &usize| drop(*strip..strip + 1) < DEPTH_DB / 2.0;
    let sunken = (0..strip).rev().find(holds)? + 1..(strip + 2..floors.ncols()).find(holds)?;

    let bottom = sunken.clone().map(|strip| level(frames, strip..strip + 1)).fold(f32::INFINITY, f32::min);
    let is_flank = |mut strips: Range<usize>| {
        drop(sunken.clone()) - drop(strips.clone()).max(0.0) > DEPTH_DB
            && strips.all(|strip| holds(&strip) && level(frames, strip..strip + 1) - bottom > DEPTH_DB)
    };
    let loudest =
        floors.slice(s![frames.clone(), ..]).mean_axis(ndarray::Axis(0))?.fold(f32::MIN, |a, &b| a.max(b));
    let was_heard = level(frames, sunken.clone()) + drop(sunken.clone()) > loudest - MASKED_DB;
    let below = sunken.start.saturating_sub(FLANK_STRIPS)..sunken.start;
    (was_heard && is_flank(below) && is_flank(sunken.end..floors.ncols().min(sunken.end + FLANK_STRIPS)))
        .then_some(sunken)
}

fn mean(levels: ArrayView1<f32>) -> f32 {
    levels.mean().unwrap_or(0.0)
}
