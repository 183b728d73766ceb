//! One output's resynthesis: filter, inverse transform, overlap-add, and then any automation.

use std::mem::take;

use super::block::{Frame, FrameBlock};
use crate::airls::lane::vectorised;
use crate::dsp::kernels::{dot, multiply};
use crate::dsp::{Automation, Bands, Complex, Stft};
use crate::model::{Filter, Passage};

/// A frame is not synthesised if an output's stems have less than this share of its power: −60 dB. It stays in the residual.
pub const NEGLIGIBLE_FRAME_SHARE: f32 = 1e-6;
/// The top bands of a frame are not synthesised if together they have less than this share of its power: −80 dB.
const NEGLIGIBLE_TOP_SHARE: f32 = 1e-8;

/// Scratch space. The synthesisers of one thread share it, so that it stays in the cache.
#[derive(Clone)]
pub struct Workspace<'a> {
    bands: &'a Bands,
    filter: Filter,
    stft: Stft,
    spectrum: Vec<Complex>,
    /// A frame's power times the filter's gains.
    taken: Vec<f32>,
    /// A hop of finished samples, interleaved.
    hop: Vec<f32>,
}

impl<'a> Workspace<'a> {
    pub fn new(bands: &'a Bands, channels: usize) -> Self {
        let framing = bands.framing();
        let (spectrum, hop) = (vec![Complex::ZERO; framing.bins()], vec![0.0; framing.hop * channels]);
        Self {
            bands,
            filter: Filter::new(bands, channels),
            stft: Stft::new(framing),
            spectrum,
            taken: Vec::new(),
            hop,
        }
    }

    /// How many of the lowest bins must be synthesised, given the frame's `power` and the current filter; 0 if the
    /// whole frame is negligible. The thresholds are scaled by the filter's `softest` gain, so that turning a stem down
    /// does not drop more of it.
    fn bins_that_matter(&mut self, power: &[f32], softest: f32) -> usize {
        let (whole, gains, mut above) =
            (softest * softest * ndarray::aview1(power).sum(), &self.filter.gains, 0.0);
        power.clone_into(&mut self.taken);
        multiply(&mut self.taken, gains);
        if dot(&self.taken, gains) <= NEGLIGIBLE_FRAME_SHARE * whole {
            return 0;
        }
        let top = self.taken.iter().zip(gains).rposition(|(taken, gain)| {
            above += taken * gain;
            above > NEGLIGIBLE_TOP_SHARE * whole
        });
        top.and_then(|band| self.bands.bins_from(band).next()).map_or(0, |bins| bins.end)
    }
}

/// Turns a mix of stems back into samples. A gain that moves is applied to the samples, where a frame
/// would smear it over its window.
pub struct Synthesiser {
    /// One submix for all the stems whose gains are constant, and one for each distinct automation.
    submixes: Vec<Submix>,
}

impl Synthesiser {
    /// For some stems, each with its gain.
    pub fn new(gains: impl Iterator<Item = (usize, Automation)>) -> Self {
        let mut submixes = Vec::<Submix>::new();
        for (stem, gain) in gains.filter(|(_, gain)| gain.constant() != Some(0.0)) {
            let (fixed, automation) = gain.constant().map_or((1.0, gain), |fixed| (fixed, 1.0.into()));
            match submixes.iter_mut().find(|submix| submix.automation == automation) {
                Some(submix) => submix.gains.push((stem, fixed)),
                None => submixes.push(Submix {
                    gains: vec![(stem, fixed)],
                    automation,
                    rings: Vec::new(),
                    sounding: 0,
                }),
            }
        }
        Self { submixes }
    }

    /// Sets `output` to the samples that line up with the block's input. Returns false if they are all zero.
    pub fn render(&mut self, block: &FrameBlock, space: &mut Workspace, output: &mut Vec<f32>) -> bool {
        output.clear();
        output.resize(block.input().len(), 0.0);
        self.submixes.iter_mut().fold(false, |is_heard, submix| is_heard | submix.add(block, space, output))
    }
}

/// Stems that share one transform.
struct Submix {
    gains: Vec<(usize, f32)>,
    automation: Automation,
    /// For each channel, a ring buffer one window long, in which the frames are overlap-added.
    rings: Vec<f32>,
    /// The hops until the rings are empty.
    sounding: usize,
}

impl Submix {
    /// Synthesises the block's frames, each of which completes a hop, and adds the hops to `output`. Returns false if
    /// all were silent.
    fn add(&mut self, block: &FrameBlock, space: &mut Workspace, output: &mut [f32]) -> bool {
        let (framing, mut is_heard) = (space.bands.framing(), false);
        for (index, frame) in block.frames().zip(block.iter()) {
            let start = index * framing.hop % framing.size;
            let is_sounding = self.gains.iter().any(|&(stem, _)| frame.masks.is_sounding(stem));
            if is_sounding && !self.automation.is_silent(framing.seconds(index)) {
                self.synthesise(block.passage, &frame, start, space);
            }
            if self.sounding > 0 {
                self.take_hop(start, space);
                block.add_hop(output, index, &space.hop, &self.automation);
                is_heard = true;
            }
        }
        is_heard
    }

    fn synthesise(&mut self, passage: &Passage, frame: &Frame, start: usize, space: &mut Workspace) {
        let framing = space.bands.framing();
        passage.mix(frame.masks, self.gains.iter().copied(), &mut space.filter);
        let softest = self.gains.iter().map(|(_, gain)| gain.abs()).fold(1.0, f32::min);
        let bins = space.bins_that_matter(frame.power, softest);
        if bins == 0 {
            return;
        }
        self.rings.resize(space.hop.len() / framing.hop * framing.size, 0.0);
        for (channel, ring) in self.rings.chunks_mut(framing.size).enumerate() {
            space.filter.apply(space.bands, frame.spectra, channel, &mut space.spectrum[..bins]);
            let (later, sooner) = ring.split_at_mut(start);
            space.stft.synthesise_into(&space.spectrum[..bins], [sooner, later]);
        }
        self.sounding = framing.size / framing.hop;
    }

    /// Moves the finished hop at `start` out of the rings, and interleaves it in the workspace.
    fn take_hop(&mut self, start: usize, space: &mut Workspace) {
        let framing = space.bands.framing();
        let mut hops: Vec<&mut [f32]> =
            self.rings.chunks_mut(framing.size).map(|ring| &mut ring[start..][..framing.hop]).collect();
        vectorised!(|_simd| match &mut hops[..] {
            [mono] => {
                for (sample, mono) in space.hop.iter_mut().zip(mono.iter_mut()) {
                    *sample = take(mono);
                }
            }
            [left, right] => {
                for (pair, (left, right)) in
                    space.hop.as_chunks_mut().0.iter_mut().zip(left.iter_mut().zip(right.iter_mut()))
                {
                    *pair = [take(left), take(right)];
                }
            }
            many => {
                for (at, samples) in space.hop.chunks_mut(many.len()).enumerate() {
                    samples.iter_mut().zip(&mut *many).for_each(|(sample, hop)| *sample = take(&mut hop[at]));
                }
            }
        });
        self.sounding -= 1;
    }
}
