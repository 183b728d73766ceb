//! The keeper's thread. It writes the input to the store, unless the store already has that audio, at the
//! same position or another. It also measures the waveform of whatever is new.
//!
//! A block that differs from the take at its position is held back for a moment, since its landmarks may yet
//! show where it is from: a clip that has been moved, cut or copied, or a host whose position is wrong.
//! Otherwise it is new audio, and replaces what was there.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::{Duration, Instant};

use super::cells::TakeAudio;
use super::orders::Shared;
use super::store::{MOST_SECONDS, Store};
use crate::dsp::{Agreement, FOUND_SHARE, Landmark, Landmarks, SAME_SHARE};
use crate::live::{Chunk, Tap};
use crate::sync::locked;

/// The input is compared with the take in blocks of about this length.
const BLOCK_SECONDS: f64 = 0.09;
/// The input is taken to be from elsewhere in the take once this many blocks in a row match there.
const KNOWN_BLOCKS: usize = 4;
/// The most blocks that are held back. The oldest is then written as new audio.
const HELD_BLOCKS: usize = 7;
/// The size of the landmarks' hash table, which is about as many as three hours of music have.
const LANDMARK_SLOTS: usize = 1 << 19;
/// A host that sends nothing for this long has stopped, though it may not say so.
const IDLE: Duration = Duration::from_millis(400);

/// A block of the input. Its `samples` are counted from the start of its run.
struct InputBlock {
    samples: Range<i64>,
    interleaved: Vec<f32>,
    landmarks: Vec<Landmark>,
}

/// A stretch of input with no start, stop or jump, and its position in the take.
struct InputRun {
    number: u64,
    /// The take's sample at which the run begins, by the keeper's best estimate.
    origin: i64,
    /// The same by the audio thread's estimate, which includes the displacement.
    engine_origin: i64,
    /// The same by the host's position alone.
    host_origin: i64,
    /// Whether a patch has confirmed the audio thread's estimate in the current block.
    is_certain: bool,
    /// Whether a matching block or patch has confirmed `origin`.
    is_anchored: bool,
    /// Whether the last block to be written was new audio.
    is_new: bool,
    /// The store's count of written samples when the run began.
    written: u64,
    landmarks: Landmarks,
    block: InputBlock,
    held: VecDeque<InputBlock>,
}

struct Keeper<'a> {
    shared: &'a Shared,
    run: Option<InputRun>,
    /// A hash table of landmarks: each full hash, with the store's count of written samples at that landmark.
    /// A newer entry replaces an older.
    slots: Vec<(u32, u64)>,
}

/// Takes the `tap`'s chunks until the take is closed.
pub fn keep(shared: &Shared, tap: &Tap) {
    let (mut keeper, mut last, mut passed_on) =
        (Keeper { shared, run: None, slots: Vec::new() }, Instant::now(), (0, 0));
    while !shared.is_closing.load(Acquire) {
        let awaited = (tap.asked.load(Acquire), shared.orders().revision);
        while let Some(chunk) = tap.chunks.pop() {
            keeper.attempt(|keeper, take_audio| keeper.take(&chunk, take_audio));
            last = Instant::now();
        }
        if awaited != passed_on || last.elapsed() > IDLE {
            keeper.attempt(Keeper::flush);
        }
        if !tap.is_on.load(Relaxed) {
            keeper.close(&mut locked(&shared.take_audio), None);
        }
        if awaited != std::mem::replace(&mut passed_on, awaited) {
            shared.order(|orders| (orders.asked, orders.stored) = awaited);
        }
        let drawn = locked(&shared.take_audio).draw();
        match drawn {
            Some((seconds, peaks)) => shared.session.timeline.memory().heard.waveform.replace(seconds, peaks),
            None => std::thread::park_timeout(if last.elapsed() > IDLE { 10 * IDLE } else { IDLE / 4 }),
        }
    }
}

impl Keeper<'_> {
    /// Does some `work`, unless the store has failed or is an opened file. A failure drops the take, since
    /// the disk is probably full.
    fn attempt(&mut self, work: impl FnOnce(&mut Self, &mut TakeAudio) -> io::Result<()>) {
        let take_audio = &mut *locked(&self.shared.take_audio);
        if let Some(Err(cause)) =
            (take_audio.failure.is_none() && !take_audio.is_recording()).then(|| work(self, take_audio))
        {
            self.close(take_audio, Some(cause.to_string()));
        }
    }

    fn close(&mut self, take_audio: &mut TakeAudio, failure: Option<String>) {
        if take_audio.store.is_some() {
            self.shared.session.timeline.memory().unsettle(0.0..f64::INFINITY);
        }
        take_audio.clear();
        (self.run, self.slots, take_audio.failure) = (None, Vec::new(), failure);
    }

    fn take(&mut self, chunk: &Chunk, take_audio: &mut TakeAudio) -> io::Result<()> {
        if take_audio
            .store
            .as_ref()
            .is_none_or(|store| (store.rate, store.channels) != (chunk.rate, chunk.channels))
        {
            self.close(take_audio, None);
            take_audio.store =
                Some(Store::new((self.shared.new_file)()?, chunk.rate, chunk.channels, MOST_SECONDS));
            self.slots = vec![(0, 0); LANDMARK_SLOTS];
        }
        if self.run.as_ref().is_some_and(|run| run.number != chunk.run) {
            self.flush(take_audio)?;
            self.run = None;
        }
        let Some(store) = &take_audio.store else { return Ok(()) };
        let run = self.run.get_or_insert_with(|| InputRun::new(chunk, store));
        run.add(chunk, store);
        if store.seconds(run.block.samples.end - run.block.samples.start) < BLOCK_SECONDS {
            Ok(())
        } else {
            self.end_block(take_audio)
        }
    }

    /// Writes out the current block and all that are held back, since no more input may come.
    fn flush(&mut self, take_audio: &mut TakeAudio) -> io::Result<()> {
        self.end_block(take_audio)?;
        let replaces = self.run.as_ref().is_some_and(|run| run.is_new || run.held.len() >= KNOWN_BLOCKS);
        self.release(take_audio, usize::MAX, replaces)
    }

    /// Ends the current block, compares it with the take, and writes whichever held blocks that decides.
    fn end_block(&mut self, take_audio: &mut TakeAudio) -> io::Result<()> {
        let Some(run) = &mut self.run else { return Ok(()) };
        let next = InputBlock {
            samples: run.block.samples.end..run.block.samples.end,
            interleaved: Vec::new(),
            landmarks: Vec::new(),
        };
        let (block, is_certain) =
            (std::mem::replace(&mut run.block, next), std::mem::take(&mut run.is_certain));
        let Some(store) =
            take_audio.store.as_ref().filter(|_| block.interleaved.iter().any(|&sample| sample != 0.0))
        else {
            return Ok(());
        };
        let is_known = block.is_at(run.origin, store, SAME_SHARE)?;
        run.held.push_back(block);
        let origin = match is_known {
            true => Some(run.origin),
            false => run.search(store, &self.slots)?,
        };
        if let Some(origin) = origin {
            // The blocks held back before the match are a fade or the seam between two clips, and replace
            // nothing.
            let known = if is_known { 1 } else { KNOWN_BLOCKS };
            let earlier = run.held.len() - known;
            self.release(take_audio, earlier, false)?;
            self.anchor(origin, take_audio, false);
            return self.release(take_audio, known, false);
        }
        let (engine_origin, excess) = (run.engine_origin, run.held.len().saturating_sub(HELD_BLOCKS));
        if is_certain {
            self.anchor(engine_origin, take_audio, true);
        }
        self.release(take_audio, excess, true)
    }

    /// Fixes the run at a confirmed `origin`. If a patch is the first to confirm it, what the run has already
    /// written is moved there too.
    fn anchor(&mut self, origin: i64, take_audio: &mut TakeAudio, is_by_patch: bool) {
        let (Some(run), Some(store)) = (&mut self.run, &mut take_audio.store) else { return };
        let first =
            store.place_of(run.written).filter(|_| is_by_patch && !run.is_anchored && origin != run.origin);
        if let Some(samples) = first.map(|first| first..run.origin + run.block.samples.end) {
            store.displace(samples.clone(), origin - run.origin);
            let [before, after] = [0, origin - run.origin]
                .map(|by| store.seconds(samples.start + by)..store.seconds(samples.end + by));
            self.shared.session.timeline.memory().forget(before.clone());
            take_audio.touch(before);
            take_audio.touch(after);
        }
        (run.origin, run.is_anchored, run.is_new) = (origin, true, is_by_patch);
        self.send_displacement(take_audio);
    }

    /// Sends the audio thread a new displacement, if its estimate differs from the run's origin.
    fn send_displacement(&self, take_audio: &TakeAudio) {
        if let Some((run, store)) =
            self.run.as_ref().filter(|run| run.origin != run.engine_origin).zip(take_audio.store.as_ref())
        {
            self.shared
                .session
                .timeline
                .found_displacement
                .set(Some(store.seconds(run.origin - run.host_origin)));
        }
    }

    /// Writes the oldest `count` of the held blocks: over the stored audio if it `replaces`, or else only
    /// into gaps.
    fn release(&mut self, take_audio: &mut TakeAudio, count: usize, replaces: bool) -> io::Result<()> {
        for _ in 0..count {
            let (Some(run), Some(store)) = (&mut self.run, &mut take_audio.store) else { break };
            let Some(block) = run.held.pop_front() else { break };
            let at = |origin: i64| origin + block.samples.start..origin + block.samples.end;
            if replaces && !std::mem::replace(&mut run.is_new, true) {
                // New audio after a displaced clip must not take the place of what followed that clip.
                let is_free = |&origin: &i64| {
                    store.vacant(at(origin)).last().is_some_and(|gap| gap.end == at(origin).end)
                };
                let is_in_take = |&origin: &i64| at(origin).start >= 0;
                let origins = [run.origin, run.host_origin].into_iter();
                run.origin =
                    origins.clone().find(is_free).or(origins.clone().find(is_in_take)).unwrap_or(run.origin);
            }
            let (origin, mut changed) = (run.origin, Vec::new());
            let whole = Some(at(origin).start.max(0)..at(origin).end).filter(|part| !part.is_empty());
            for part in if replaces { Vec::from_iter(whole) } else { store.vacant(at(origin)) } {
                for mark in
                    block.landmarks.iter().filter(|mark| part.contains(&(origin + mark.sample as i64)))
                {
                    self.slots[mark.hash as usize % LANDMARK_SLOTS] =
                        (mark.hash, store.written + (origin + mark.sample as i64 - part.start) as u64);
                }
                let [start, end] = [part.start, part.end]
                    .map(|sample| (sample - at(origin).start) as usize * store.channels);
                store.write(part.start, &block.interleaved[start..end])?;
                changed.push(store.seconds(part.start)..store.seconds(part.end));
            }
            for seconds in changed {
                self.shared.session.timeline.memory().unsettle(seconds.clone());
                take_audio.touch(seconds);
            }
            if replaces {
                self.send_displacement(take_audio);
            }
        }
        Ok(())
    }
}

impl InputRun {
    fn new(chunk: &Chunk, store: &Store) -> Self {
        let (origin, host_origin) =
            (store.sample(chunk.seconds), store.sample(chunk.seconds - chunk.displacement));
        Self {
            number: chunk.run,
            origin,
            engine_origin: origin,
            host_origin,
            is_certain: false,
            is_anchored: false,
            is_new: false,
            written: store.written,
            landmarks: Landmarks::new(chunk.rate),
            block: InputBlock { samples: 0..0, interleaved: Vec::new(), landmarks: Vec::new() },
            held: VecDeque::new(),
        }
    }

    fn add(&mut self, chunk: &Chunk, store: &Store) {
        let (InputBlock { samples, interleaved, landmarks }, values) =
            (&mut self.block, &chunk.interleaved[..chunk.length * chunk.channels]);
        (self.engine_origin, self.is_certain) =
            (self.host_origin + store.sample(chunk.displacement), chunk.is_certain);
        self.landmarks.follow(values.chunks(chunk.channels).map(|frame| frame.iter().sum()), |mark| {
            landmarks.push(mark)
        });
        interleaved.extend_from_slice(values);
        samples.end += chunk.length as i64;
    }

    /// Looks for another origin at which the latest blocks all match the take. The landmarks of this run's
    /// audio are skipped, so that a clip which the project plays twice is stored twice.
    fn search(&self, store: &Store, slots: &[(u32, u64)]) -> io::Result<Option<i64>> {
        let Some(first) = self.held.len().checked_sub(KNOWN_BLOCKS) else { return Ok(None) };
        let sighting = |mark: &Landmark| {
            let (hash, written) = slots[mark.hash as usize % LANDMARK_SLOTS];
            Some(
                store.place_of(written).filter(|_| hash == mark.hash && written < self.written)?
                    - mark.sample as i64,
            )
        };
        let sightings = self.held.range(first..).flat_map(|block| &block.landmarks).filter_map(sighting);
        let mut origins = Vec::from_iter(
            [self.host_origin, self.engine_origin]
                .into_iter()
                .chain(sightings)
                .filter(|&origin| origin != self.origin),
        );
        origins.dedup();
        'origins: for origin in origins {
            for block in self.held.range(first..) {
                if !block.is_at(origin, store, FOUND_SHARE)? {
                    continue 'origins;
                }
            }
            return Ok(Some(origin));
        }
        Ok(None)
    }
}

impl InputBlock {
    /// Whether the block matches the take at this `origin`, up to a gain for each channel and an error of
    /// this `share` of its power. Only samples that the store has are compared.
    fn is_at(&self, origin: i64, store: &Store, share: f64) -> io::Result<bool> {
        let (samples, mut sums) = (
            origin + self.samples.start..origin + self.samples.end,
            vec![Agreement::default(); store.channels],
        );
        for part in store.kept(samples.clone()) {
            let mut known = vec![0.0; part.clone().count() * store.channels];
            store.read(part.start, &mut known)?;
            let heard = &self.interleaved[(part.start - samples.start) as usize * store.channels..];
            for (heard, known) in heard.chunks(store.channels).zip(known.chunks(store.channels)) {
                sums.iter_mut()
                    .zip(heard.iter().zip(known))
                    .for_each(|(sum, (&heard, &known))| sum.add(heard, known));
            }
        }
        Ok(Agreement::is_within(&sums, share))
    }
}
