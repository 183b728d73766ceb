//! The take's audio: in a nameless temporary file, or in a recording that is there from the start.
//!
//! The file is a ring buffer of raw floats, which is only appended to. A table of pieces maps the take's
//! samples to it, so audio is replaced or moved without copying. Once the ring is full, the audio that was
//! written longest ago is overwritten.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use crate::audio::Source;
use crate::dsp::sane;

/// The ring's length. That is 4.1 GB of stereo at 48 kHz.
pub const MOST_SECONDS: u64 = 3 * 3600;

/// A contiguous piece of the take in the ring.
#[derive(Clone, Copy)]
struct Piece {
    /// The number of samples that had been written before it, which gives its offset in the ring.
    written: u64,
    length: i64,
}

enum Medium {
    Ring(File),
    /// A file that the app has opened. It is never written.
    Recording(RefCell<Box<dyn Source>>),
}

pub struct Store {
    pub rate: u32,
    pub channels: usize,
    medium: Medium,
    capacity: u64,
    /// The number of samples written so far, in each channel.
    pub written: u64,
    /// The pieces, by their first samples in the take. They do not overlap.
    pieces: BTreeMap<i64, Piece>,
}

impl Store {
    /// A store in an empty `file`, which holds this many `seconds` at most.
    pub fn new(file: File, rate: u32, channels: usize, seconds: u64) -> Self {
        Self {
            rate,
            channels,
            medium: Medium::Ring(file),
            capacity: seconds * u64::from(rate),
            written: 0,
            pieces: BTreeMap::new(),
        }
    }

    /// A store that holds all of a `recording`, from the take's sample 0.
    pub fn of_recording(recording: Box<dyn Source>) -> Self {
        let spec = recording.spec();
        Self {
            rate: spec.rate,
            channels: spec.channels,
            medium: Medium::Recording(RefCell::new(recording)),
            capacity: spec.length as u64,
            written: spec.length as u64,
            pieces: [(0, Piece { written: 0, length: spec.length as i64 })].into(),
        }
    }

    pub fn is_recording(&self) -> bool {
        matches!(self.medium, Medium::Recording(_))
    }

    pub fn sample(&self, seconds: f64) -> i64 {
        (seconds * f64::from(self.rate)).round() as i64
    }

    pub fn seconds(&self, sample: i64) -> f64 {
        sample as f64 / f64::from(self.rate)
    }

    /// Each part of some `samples` that is kept, in order.
    pub fn kept(&self, samples: Range<i64>) -> impl Iterator<Item = Range<i64>> {
        self.parts(samples).map(|(first, piece)| first..first + piece.length)
    }

    /// Each part of some `samples` that is not kept. Samples under zero are left out.
    pub fn vacant(&self, samples: Range<i64>) -> Vec<Range<i64>> {
        let (mut gaps, mut next) = (Vec::new(), samples.start.max(0));
        for part in self.kept(samples.clone()).chain(std::iter::once(samples.end..samples.end)) {
            gaps.extend(Some(next..part.start).filter(|gap| !gap.is_empty()));
            next = next.max(part.end);
        }
        gaps
    }

    /// The position in the take of the sample that was written after `written` others, if it is still kept.
    pub fn place_of(&self, written: u64) -> Option<i64> {
        let holds = |(_, piece): &(&i64, &Piece)| {
            (piece.written..piece.written + piece.length as u64).contains(&written)
        };
        self.pieces.iter().find(holds).map(|(first, piece)| first + (written - piece.written) as i64)
    }

    /// Puts `interleaved` samples from the `first` on, in place of any that were there.
    pub fn write(&mut self, first: i64, interleaved: &[f32]) -> io::Result<()> {
        let (length, mut rest) = ((interleaved.len() / self.channels) as i64, interleaved);
        self.cut(first..first + length);
        self.evict((self.written + length as u64).saturating_sub(self.capacity));
        let piece = Piece { written: self.written, length };
        while !rest.is_empty() {
            let (mut file, room) = self.seek(self.written)?;
            let part = rest.split_off(..rest.len().min(room)).unwrap_or_default();
            file.write_all(bytemuck::cast_slice(part))?;
            self.written += (part.len() / self.channels) as u64;
        }
        self.insert(first, piece);
        Ok(())
    }

    /// Fills `interleaved` with the samples from the `first` on, and with silence where none are kept.
    pub fn read(&self, first: i64, interleaved: &mut [f32]) -> io::Result<()> {
        interleaved.fill(0.0);
        for (start, piece) in self.parts(first..first + (interleaved.len() / self.channels) as i64) {
            let (mut rest, mut next) = (
                &mut interleaved[(start - first) as usize * self.channels..]
                    [..piece.length as usize * self.channels],
                piece.written,
            );
            if let Medium::Recording(recording) = &self.medium {
                let mut recording = recording.borrow_mut();
                recording
                    .seek(next as usize)
                    .and_then(|()| recording.read(rest))
                    .map_err(io::Error::other)?;
                rest.iter_mut().for_each(|sample| *sample = sane(*sample));
                continue;
            }
            while !rest.is_empty() {
                let (mut file, room) = self.seek(next)?;
                let part = rest.split_off_mut(..rest.len().min(room)).unwrap_or_default();
                file.read_exact(bytemuck::cast_slice_mut(part))?;
                next += (part.len() / self.channels) as u64;
            }
        }
        Ok(())
    }

    /// Moves some `samples` later `by` this many. Any that would land on stored audio are dropped.
    pub fn displace(&mut self, samples: Range<i64>, by: i64) {
        let moved = Vec::from_iter(self.parts(samples.clone()));
        self.cut(samples);
        for (first, piece) in moved {
            for gap in self.vacant(first + by..first + by + piece.length) {
                let written = piece.written + (gap.start - first - by) as u64;
                self.insert(gap.start, Piece { written, length: gap.end - gap.start });
            }
        }
    }

    /// The pieces, cut to some `samples`.
    fn parts(&self, samples: Range<i64>) -> impl Iterator<Item = (i64, Piece)> {
        let from = self.pieces.range(..=samples.start).next_back().map_or(samples.start, |(&first, _)| first);
        self.pieces.range(from..samples.end.max(from)).filter_map(move |(&first, piece)| {
            let (start, end) = (first.max(samples.start), (first + piece.length).min(samples.end));
            (start < end).then(|| {
                (start, Piece { written: piece.written + (start - first) as u64, length: end - start })
            })
        })
    }

    /// Forgets some `samples`.
    fn cut(&mut self, samples: Range<i64>) {
        let after = self.parts(samples.end..i64::MAX).next().filter(|&(first, _)| first == samples.end);
        self.pieces.extract_if(samples.clone(), |_, _| true).for_each(drop);
        if let Some((first, before)) = self.pieces.range_mut(..samples.start).next_back() {
            before.length = before.length.min(samples.start - first);
        }
        self.pieces.extend(after);
    }

    /// Forgets the first `written` samples that were ever written, which the ring is about to overwrite.
    fn evict(&mut self, written: u64) {
        let old = Vec::from_iter(
            self.pieces
                .iter()
                .filter(|(_, piece)| piece.written < written)
                .map(|(&first, &piece)| (first, piece)),
        );
        old.into_iter().for_each(|(first, piece)| {
            self.cut(first..first + piece.length.min((written - piece.written) as i64))
        });
    }

    /// Adds a `piece`. It is merged with the one before if it follows on from that both in the take and in
    /// the ring.
    fn insert(&mut self, first: i64, piece: Piece) {
        match self.pieces.range_mut(..first).next_back() {
            Some((start, last))
                if start + last.length == first && last.written + last.length as u64 == piece.written =>
            {
                last.length += piece.length
            }
            _ => _ = self.pieces.insert(first, piece),
        }
    }

    /// Seeks to the sample that was written after `written` others. Returns the file, and the number of
    /// floats from there to the ring's end.
    fn seek(&self, written: u64) -> io::Result<(&File, usize)> {
        let Medium::Ring(file) = &self.medium else { return Err(io::ErrorKind::ReadOnlyFilesystem.into()) };
        let place = written % self.capacity;
        (&mut &*file).seek(SeekFrom::Start(place * (self.channels * size_of::<f32>()) as u64))?;
        Ok((file, (self.capacity - place) as usize * self.channels))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_holds_what_was_written_last_at_each_sample_until_the_ring_comes_round() {
        const CAPACITY: u64 = 300;
        let (mut store, mut random) =
            (Store::new(tempfile::tempfile().unwrap(), 1, 2, CAPACITY), fastrand::Rng::with_seed(2));
        // For each sample, how many had been written before it.
        let mut model = BTreeMap::<i64, u64>::new();
        for _ in 0..400 {
            let first = random.i64(0..200);
            let samples = first..first + random.i64(1..40);
            if random.u8(..5) == 0 {
                let by = random.i64(-30..30);
                let moved = Vec::from_iter(model.extract_if(samples.clone(), |_, _| true));
                moved
                    .into_iter()
                    .filter(|(at, _)| at + by >= 0)
                    .for_each(|(at, written)| _ = model.entry(at + by).or_insert(written));
                store.displace(samples, by);
            } else {
                let numbers = store.written..store.written + samples.clone().count() as u64;
                model.extend(samples.zip(numbers.clone()));
                store
                    .write(first, &Vec::from_iter(numbers.flat_map(|number| [1.0 + number as f32, -1.0])))
                    .unwrap();
            }
            model.retain(|_, written| *written + CAPACITY >= store.written);
            let mut read = [0.0; 2 * 400];
            store.read(-10, &mut read).unwrap();
            let expected = (-10..390)
                .flat_map(|at| model.get(&at).map_or([0.0; 2], |&written| [1.0 + written as f32, -1.0]));
            assert_eq!(read[..], Vec::from_iter(expected));
            assert!(model.iter().all(|(&at, &written)| store.place_of(written) == Some(at)));
        }
        assert_eq!(store.seek(0).unwrap().0.metadata().unwrap().len(), 8 * CAPACITY);
    }
}
