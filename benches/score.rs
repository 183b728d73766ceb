//! How the time and memory of following a score grow with its length. The piece has ten notes a second in one scale,
//! and every page of it comes twice. A tenth of its notes are missed, and as many false ones are added.

use std::time::Instant;

use unbraid::internals::bench::{AlignedScore, Bar, HANDS, NoteEvent, Score, Written};

const BARS_A_MINUTE: usize = 60;
const PAGE_BARS: usize = 32;

fn main() {
    println!("minutes   notes  seconds  peak MB  bars followed");
    for minutes in [6, 60] {
        let score = piece(minutes * BARS_A_MINUTE);
        let (found, start) = (played(&score), Instant::now());
        let review = AlignedScore::of(&score, &found).expect("it is the piece").compare(&found).1;
        let (seconds, share) =
            (start.elapsed().as_secs_f32(), review.bars.len() as f32 / score.bars.len() as f32);
        println!("{minutes:7} {:7} {seconds:8.2} {:>8} {:13.1}%", found.len(), peak_mb(), 100.0 * share);
    }
}

/// The most memory that the process has had, where the system tells it as Linux does.
fn peak_mb() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kilobytes = line.and_then(|line| line.split_whitespace().next()?.parse::<u64>().ok());
    kilobytes.map_or("?".into(), |kilobytes| (kilobytes >> 10).to_string())
}

fn piece(bars: usize) -> Score {
    let bar = |index: usize| {
        let mut random =
            fastrand::Rng::with_seed((index / (2 * PAGE_BARS) * PAGE_BARS + index % PAGE_BARS) as u64);
        let note = |place: usize| {
            let (track, seconds) = (usize::from(place >= 8), if place >= 8 { 0.5 } else { 0.125 });
            let key = [60, 36][track] + (12 * random.u8(..14) + 5) / 7;
            Written { key, track, start_seconds: seconds * (place % 8) as f32, seconds }
        };
        Bar {
            number: index.to_string(),
            seconds: 1.0,
            quarters: 4.0,
            notes: (0..10).map(note).collect(),
            ..Bar::default()
        }
    };
    Score { tracks: HANDS.map(String::from).into(), bars: (0..bars).map(bar).collect(), played: None }
}

fn played(score: &Score) -> Vec<NoteEvent> {
    let (mut random, mut found) = (fastrand::Rng::with_seed(1), Vec::new());
    for (index, bar) in score.bars.iter().enumerate() {
        for note in &bar.notes {
            let written = index as f32 + note.start_seconds;
            let onset = written + 0.3 * written.sin() + 0.02 * random.f32();
            let keys = [(note.key, 0.9), (random.u8(36..90), 0.1)]
                .into_iter()
                .filter(|&(_, chance)| random.f32() < chance);
            found.extend(keys.map(|(key, _)| NoteEvent {
                end_seconds: onset + 0.3,
                ..NoteEvent::supplied(key, onset, 64)
            }));
        }
    }
    found.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
    found
}
