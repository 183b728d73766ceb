//! The keeper's thread. It writes the input to the store, unless it is audio that the store has already, there or elsewhere.
//! It also draws the waveform of whatever is new there.
//!
//! A block that is not what the take has at its place is held back for a moment. Its landmarks may yet show where it is from: a
//! clip that has been moved, cut or copied, or a host whose position is wrong. Otherwise it is new, and replaces what was there.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::{Duration, Instant};

use super::cells::Shelf;
use super::orders::Shared;
use super::store::{MOST_SECONDS, Store};
use crate::dsp::{Agreement, FOUND_SHARE, Landmark, Landmarks, SAME_SHARE};
use crate::live::{Chunk, Tap};
use crate::sync::locked;

/// The input is judged in blocks of about this length.
const BLOCK_SECONDS: f64 = 0.09;
/// Audio is known to be from elsewhere in the take by so many blocks in a row. No more than the second number are held back.
const KNOWN_BLOCKS: usize = 4;
const HELD_BLOCKS: usize = 7;
/// The table of landmarks has this many slots, which is about as many as three hours have.
const SLOTS: usize = 1 << 19;
/// A host that sends nothing for this long has stopped, though it may not say so.
const IDLE: Duration = Duration::from_millis(400);

/// Some input. Its samples are counted from the start of its run.
struct Block {
    samples: Range<i64>,
    interleaved: Vec<f32>,
    landmarks: Vec<Landmark>,
}

/// One playing, and where it is in the take.
struct Run {
    number: u64,
    /// The take's sample at its first: as it is taken to be, as the audio thread has it, and by the host's word alone.
    origin: i64,
    assumed: i64,
    home: i64,
    /// Whether a patch has fitted in the block in hand, and whether any audio has shown that the origin is right.
    is_certain: bool,
    is_anchored: bool,
    /// Whether the last block that was not held back was new.
    is_new: bool,
    /// The store's count of samples when it began.
    written: u64,
    landmarks: Landmarks,
    block: Block,
    held: VecDeque<Block>,
}

struct Keeper<'a> {
    shared: &'a Shared,
    run: Option<Run>,
    /// For each landmark's slot: the rest of its hash, and the store's count of samples at it. A newer one takes its place.
    slots: Vec<(u32, u64)>,
}

/// Takes the `tap`'s chunks until the take is closed.
pub fn keep(shared: &Shared, tap: &Tap) {
    let (mut keeper, mut last, mut passed_on) =
        (Keeper { shared, run: None, slots: Vec::new() }, Instant::now(), (0, 0));
    while !shared.is_closing.load(Acquire) {
        let awaited = (tap.asked.load(Acquire), shared.orders().revision);
        while let Some(chunk) = tap.chunks.pop() {
            keeper.attempt(|keeper, shelf| keeper.take(&chunk, shelf));
            last = Instant::now();
        }
        if awaited != passed_on || last.elapsed() > IDLE {
            keeper.attempt(Keeper::flush);
        }
        if !tap.is_on.load(Relaxed) {
            keeper.close(&mut locked(&shared.shelf), None);
        }
        if awaited != std::mem::replace(&mut passed_on, awaited) {
            shared.order(|orders| (orders.asked, orders.stored) = awaited);
        }
        let drawn = locked(&shared.shelf).draw();
        match drawn {
            Some((seconds, peaks)) => shared.session.timeline.memory().heard.waveform.replace(seconds, peaks),
            None => std::thread::park_timeout(if last.elapsed() > IDLE { 10 * IDLE } else { IDLE / 4 }),
        }
    }
}

impl Keeper<'_> {
    /// Does some `work`, unless the store has failed. A failure lets go of the take, since the disk is likely full.
    fn attempt(&mut self, work: impl FnOnce(&mut Self, &mut Shelf) -> io::Result<()>) {
        let shelf = &mut *locked(&self.shared.shelf);
        if let Some(Err(cause)) =
            (shelf.failure.is_none() && !shelf.is_recording()).then(|| work(self, shelf))
        {
            self.close(shelf, Some(cause.to_string()));
        }
    }

    fn close(&mut self, shelf: &mut Shelf, failure: Option<String>) {
        if shelf.store.is_some() {
            self.shared.session.timeline.memory().unsettle(0.0..f64::INFINITY);
        }
        shelf.clear();
        (self.run, self.slots, shelf.failure) = (None, Vec::new(), failure);
    }

    fn take(&mut self, chunk: &Chunk, shelf: &mut Shelf) -> io::Result<()> {
        if shelf
            .store
            .as_ref()
            .is_none_or(|store| (store.rate, store.channels) != (chunk.rate, chunk.channels))
        {
            self.close(shelf, None);
            shelf.store =
                Some(Store::new((self.shared.new_file)()?, chunk.rate, chunk.channels, MOST_SECONDS));
            self.slots = vec![(0, 0); SLOTS];
        }
        if self.run.as_ref().is_some_and(|run| run.number != chunk.run) {
            self.flush(shelf)?;
            self.run = None;
        }
        let Some(store) = &shelf.store else { return Ok(()) };
        let run = self.run.get_or_insert_with(|| Run::new(chunk, store));
        run.add(chunk, store);
        if store.seconds(run.block.samples.end - run.block.samples.start) < BLOCK_SECONDS {
            Ok(())
        } else {
            self.judge(shelf)
        }
    }

    /// Deals with all that is in hand, since no more may come.
    fn flush(&mut self, shelf: &mut Shelf) -> io::Result<()> {
        self.judge(shelf)?;
        let replaces = self.run.as_ref().is_some_and(|run| run.is_new || run.held.len() >= KNOWN_BLOCKS);
        self.release(shelf, usize::MAX, replaces)
    }

    /// Ends the block in hand.
    fn judge(&mut self, shelf: &mut Shelf) -> io::Result<()> {
        let Some(run) = &mut self.run else { return Ok(()) };
        let next = Block {
            samples: run.block.samples.end..run.block.samples.end,
            interleaved: Vec::new(),
            landmarks: Vec::new(),
        };
        let (block, is_certain) =
            (std::mem::replace(&mut run.block, next), std::mem::take(&mut run.is_certain));
        let Some(store) =
            shelf.store.as_ref().filter(|_| block.interleaved.iter().any(|&sample| sample != 0.0))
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
            // What was held back before it is a fade, or the seam between two clips, and replaces nothing.
            let known = if is_known { 1 } else { KNOWN_BLOCKS };
            let earlier = run.held.len() - known;
            self.release(shelf, earlier, false)?;
            self.anchor(origin, shelf, false);
            return self.release(shelf, known, false);
        }
        let (assumed, excess) = (run.assumed, run.held.len().saturating_sub(HELD_BLOCKS));
        if is_certain {
            self.anchor(assumed, shelf, true);
        }
        self.release(shelf, excess, true)
    }

    /// Takes it as shown that the run is at an `origin`. If a patch shows that first, what the run has written goes there too.
    fn anchor(&mut self, origin: i64, shelf: &mut Shelf, is_by_patch: bool) {
        let (Some(run), Some(store)) = (&mut self.run, &mut shelf.store) else { return };
        let first =
            store.place_of(run.written).filter(|_| is_by_patch && !run.is_anchored && origin != run.origin);
        if let Some(samples) = first.map(|first| first..run.origin + run.block.samples.end) {
            store.displace(samples.clone(), origin - run.origin);
            let [before, after] = [0, origin - run.origin]
                .map(|by| store.seconds(samples.start + by)..store.seconds(samples.end + by));
            self.shared.session.timeline.memory().forget(before.clone());
            shelf.touch(before);
            shelf.touch(after);
        }
        (run.origin, run.is_anchored, run.is_new) = (origin, true, is_by_patch);
        self.tell_of_place(shelf);
    }

    /// Has the audio thread go by the run's origin, if it does not.
    fn tell_of_place(&self, shelf: &Shelf) {
        if let Some((run, store)) =
            self.run.as_ref().filter(|run| run.origin != run.assumed).zip(shelf.store.as_ref())
        {
            self.shared.session.timeline.found_displacement.set(Some(store.seconds(run.origin - run.home)));
        }
    }

    /// Writes so many of the blocks that were held back longest: in place of what is kept if it `replaces`, or else where nothing is.
    fn release(&mut self, shelf: &mut Shelf, count: usize, replaces: bool) -> io::Result<()> {
        for _ in 0..count {
            let (Some(run), Some(store)) = (&mut self.run, &mut shelf.store) else { break };
            let Some(block) = run.held.pop_front() else { break };
            let at = |origin: i64| origin + block.samples.start..origin + block.samples.end;
            if replaces && !std::mem::replace(&mut run.is_new, true) {
                // New audio after a displaced clip must not take the place of what followed that clip.
                let is_free = |&origin: &i64| {
                    store.vacant(at(origin)).last().is_some_and(|gap| gap.end == at(origin).end)
                };
                let is_in_take = |&origin: &i64| at(origin).start >= 0;
                let origins = [run.origin, run.home].into_iter();
                run.origin =
                    origins.clone().find(is_free).or(origins.clone().find(is_in_take)).unwrap_or(run.origin);
            }
            let (origin, mut changed) = (run.origin, Vec::new());
            let whole = Some(at(origin).start.max(0)..at(origin).end).filter(|part| !part.is_empty());
            for part in if replaces { Vec::from_iter(whole) } else { store.vacant(at(origin)) } {
                for mark in
                    block.landmarks.iter().filter(|mark| part.contains(&(origin + mark.sample as i64)))
                {
                    self.slots[mark.hash as usize % SLOTS] =
                        (mark.hash, store.written + (origin + mark.sample as i64 - part.start) as u64);
                }
                let [start, end] = [part.start, part.end]
                    .map(|sample| (sample - at(origin).start) as usize * store.channels);
                store.write(part.start, &block.interleaved[start..end])?;
                changed.push(store.seconds(part.start)..store.seconds(part.end));
            }
            for seconds in changed {
                self.shared.session.timeline.memory().unsettle(seconds.clone());
                shelf.touch(seconds);
            }
            if replaces {
                self.tell_of_place(shelf);
            }
        }
        Ok(())
    }
}

impl Run {
    fn new(chunk: &Chunk, store: &Store) -> Self {
        let (origin, home) = (store.sample(chunk.seconds), store.sample(chunk.seconds - chunk.displacement));
        Self {
            number: chunk.run,
            origin,
            assumed: origin,
            home,
            is_certain: false,
            is_anchored: false,
            is_new: false,
            written: store.written,
            landmarks: Landmarks::new(chunk.rate),
            block: Block { samples: 0..0, interleaved: Vec::new(), landmarks: Vec::new() },
            held: VecDeque::new(),
        }
    }

    fn add(&mut self, chunk: &Chunk, store: &Store) {
        let (Block { samples, interleaved, landmarks }, values) =
            (&mut self.block, &chunk.interleaved[..chunk.length * chunk.channels]);
        (self.assumed, self.is_certain) = (self.home + store.sample(chunk.displacement), chunk.is_certain);
        self.landmarks.follow(values.chunks(chunk.channels).map(|frame| frame.iter().sum()), |mark| {
            landmarks.push(mark)
        });
        interleaved.extend_from_slice(values);
        samples.end += chunk.length as i64;
    }

    /// Another origin at which the latest blocks are all in the take. Audio that this run has written does not count, so a
    /// project that has a clip twice keeps both.
    fn search(&self, store: &Store, slots: &[(u32, u64)]) -> io::Result<Option<i64>> {
        let Some(first) = self.held.len().checked_sub(KNOWN_BLOCKS) else { return Ok(None) };
        let sighting = |mark: &Landmark| {
            let (hash, written) = slots[mark.hash as usize % SLOTS];
            Some(
                store.place_of(written).filter(|_| hash == mark.hash && written < self.written)?
                    - mark.sample as i64,
            )
        };
        let sightings = self.held.range(first..).flat_map(|block| &block.landmarks).filter_map(sighting);
        let mut origins = Vec::from_iter(
            [self.home, self.assumed].into_iter().chain(sightings).filter(|&origin| origin != self.origin),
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

impl Block {
    /// Whether it is what the take has there, as far as that has any of it, times a gain for each channel.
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
