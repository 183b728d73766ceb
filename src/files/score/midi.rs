//! A MIDI file as a [`Score`]: its tracks, cut into the bars of its time signatures.

use crate::edit::folded;
use crate::files::limits::{MOST_SCORE_BARS, too_many_bars};
use crate::files::midi::{Barline, Midi};
use crate::model::Player;
use crate::score::{Bar, HANDS, Score, Track, Written};

/// A note that starts this little before a barline is on it.
const ROUNDING_SECONDS: f32 = 0.002;

pub fn score(midi: &Midi) -> Result<Score, String> {
    let tracks = &midi.tracks;
    let last =
        tracks.iter().flat_map(|track| &track.notes).map(|note| note.onset_seconds).fold(0.0, f32::max);
    let lines = midi.barlines(last + ROUNDING_SECONDS, MOST_SCORE_BARS).ok_or_else(too_many_bars)?;
    let bar = |(&[start, end], number): (&[Barline; 2], usize)| Bar {
        number: number.to_string(),
        seconds: end.seconds - start.seconds,
        quarters: (end.quarters - start.quarters) as f32,
        metre: start.metre,
        ..Bar::default()
    };
    let mut bars = Vec::from_iter(lines.array_windows().zip(1..).map(bar));
    for (track, midi_track) in tracks.iter().enumerate() {
        for note in &midi_track.notes {
            let index = lines[1..bars.len()]
                .partition_point(|line| line.seconds <= note.onset_seconds + ROUNDING_SECONDS);
            let (start_seconds, seconds) =
                ((note.onset_seconds - lines[index].seconds).max(0.0), note.end_seconds - note.onset_seconds);
            bars[index].notes.push(Written { key: note.key, track, start_seconds, seconds });
        }
    }
    Ok(Score { tracks: names(tracks), bars, played: None })
}

/// Whether a track has no name, or is called just by a word for a piano. `Piano 1` and `Piano left` are not.
fn is_plain_piano(name: &str) -> bool {
    let name = folded(name);
    let word = name.strip_prefix("grand").unwrap_or(&name);
    name.is_empty() || word.chars().all(char::is_alphabetic) && Player::named(word) == Player::Piano
}

/// The tracks' names. Notation programs write a piano as two tracks, and call both, one or neither of them `Piano`.
/// Such a pair is named for the hands.
fn names(tracks: &[Track]) -> Vec<String> {
    let height = |track: &Track| {
        track.notes.iter().map(|note| f32::from(note.key)).sum::<f32>() / track.notes.len() as f32
    };
    let mut names = Vec::from_iter(tracks.iter().map(|track| track.name.clone()));
    let pianos = Vec::from_iter((0..tracks.len()).filter(|&track| is_plain_piano(&tracks[track].name)));
    if let [first, second] = pianos[..] {
        let hands =
            if height(&tracks[first]) >= height(&tracks[second]) { [first, second] } else { [second, first] };
        hands.into_iter().zip(HANDS).for_each(|(track, hand)| names[track] = hand.into());
    }
    names
}
