//! Following and comparing, on notes that are given.

use super::*;
use crate::model::NoteEvent;

/// Bars of eight quavers in a major scale for the right hand, over two minims for the left.
fn piece(seed: u64, bars: usize) -> Score {
    let mut random = fastrand::Rng::with_seed(seed);
    let bar = |index: usize| {
        let note = |place: usize| {
            let (track, step) = (usize::from(place >= 8), if place >= 8 { 1.0 } else { 0.25 });
            let key = [60, 36][track] + (12 * random.u8(..12) + 5) / 7;
            Written { key, track, start_seconds: step * (place % 8) as f32, seconds: step }
        };
        Bar {
            number: (index + 1).to_string(),
            seconds: 2.0,
            notes: (0..10).map(note).collect(),
            ..Bar::default()
        }
    };
    Score { tracks: HANDS.map(String::from).into(), bars: (0..bars).map(bar).collect() }
}

fn note(key: u8, onset_seconds: f32) -> NoteEvent {
    NoteEvent {
        key,
        onset_seconds,
        end_seconds: onset_seconds + 0.3,
        velocity: 0.5,
        salience: 0.5,
        ..NoteEvent::default()
    }
}

/// Some `bars`, at `slowness` times the written length and with a rubato of a third either way.
fn played(score: &Score, bars: impl IntoIterator<Item = usize>, slowness: f32) -> Vec<NoteEvent> {
    let time = |seconds: f32| 1.0 + slowness * (seconds + 0.35 * (0.9 * seconds).sin());
    let bar = |(count, bar): (usize, usize)| {
        score.bars[bar]
            .notes
            .iter()
            .map(move |own| note(own.key, time(2.0 * count as f32 + own.start_seconds)))
    };
    in_order(bars.into_iter().enumerate().flat_map(bar).collect())
}

fn in_order(mut notes: Vec<NoteEvent>) -> Vec<NoteEvent> {
    notes.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
    notes
}

fn review(score: &Score, found: &[NoteEvent]) -> Review {
    Timeline::of(score, found).unwrap().compare(found).1
}

fn bars(review: &Review) -> Vec<usize> {
    review.bars.iter().map(|bar| bar.1.parse::<usize>().unwrap() - 1).collect()
}

#[test]
fn an_excerpt_is_followed_through_rubato_at_any_tempo_and_each_note_gets_its_hand() {
    let score = piece(1, 200);
    for slowness in [0.5, 1.0, 4.0] {
        let found = played(&score, 70..90, slowness);
        let (tracks, review) = Timeline::of(&score, &found).unwrap().compare(&found);
        assert_eq!((bars(&review), review.mistakes), (Vec::from_iter(70..90), Vec::new()), "{slowness}");
        assert_eq!([0, 1].map(|hand| tracks[hand].notes.len()), [160, 40]);
        assert!(tracks[0].notes.iter().all(|note| note.key >= 60));
    }
}

#[test]
fn a_repeat_may_be_taken_or_not_and_a_player_may_start_again() {
    let mut score = piece(2, 12);
    // Bars 0 to 3 are repeated. Bar 3 is the first ending, and bar 4 the second.
    (score.bars[2].jumps, score.bars[3].jumps) = (vec![4], vec![0]);
    for way in [&[0, 1, 2, 3, 0, 1, 2, 4, 5, 6][..], &[0, 1, 2, 4, 5, 6], &[5, 6, 7, 8, 6, 7, 8, 9, 10]] {
        let review = review(&score, &played(&score, way.iter().copied(), 1.2));
        assert_eq!((&bars(&review)[..], review.mistakes), (way, Vec::new()));
    }
}

#[test]
fn a_cut_and_notes_from_elsewhere_are_reported_and_a_passage_that_comes_twice_is_the_first() {
    let mut score = piece(11, 30);
    let cut = played(&score, (0..6).chain(20..26), 1.0);
    let end = cut[cut.len() - 1].onset_seconds;
    let coda = (1..6).map(|count| note(90 + count, end + f32::from(count)));
    let review = review(&score, &Vec::from_iter(cut.into_iter().chain(coda)));
    assert_eq!(Vec::from_iter(review.resumptions.iter().map(|&bar| &review.bars[bar].1)), ["21"]);
    assert_eq!(
        Vec::from_iter(review.departures.iter().map(|own| [own.start, own.end])),
        [[end + 1.0, end + 5.0]]
    );
    (0..4).for_each(|bar| score.bars[20 + bar].notes = score.bars[4 + bar].notes.clone());
    assert_eq!(bars(&self::review(&score, &played(&score, 4..8, 1.0))), [4, 5, 6, 7]);
}

#[test]
fn notes_that_were_not_found_and_false_ones_do_not_lose_the_place() {
    let (score, mut random) = (piece(3, 300), fastrand::Rng::with_seed(1));
    let mut found = played(&score, 100..160, 1.0);
    let false_ones =
        Vec::from_iter(found.iter().step_by(7).map(|own| note(random.u8(40..90), own.onset_seconds + 0.01)));
    found.retain(|_| random.f32() > 0.2);
    assert_eq!(bars(&review(&score, &in_order([found, false_ones].concat()))), Vec::from_iter(100..160));
}

#[test]
fn wrong_extra_and_missing_notes_are_named_with_their_bars() {
    let mut score = piece(4, 12);
    for (bar, key) in [(2, 65), (5, 64), (8, 61)] {
        score.bars[bar].notes[2].key = key;
    }
    let mut found = played(&score, 0..12, 1.0);
    // A bar's third quaver is its fourth note in time.
    let [wrong, extra, missing] = [2, 5, 8].map(|bar| 10 * bar + 3);
    found[wrong].key = 66;
    found.push(NoteEvent { key: 63, salience: 0.08, velocity: 0.05, ..found[extra] });
    found.remove(missing);
    let review = review(&score, &in_order(found));
    let listed = Vec::from_iter(
        review.mistakes.iter().map(|own| (&own.bar[..], own.note.key, own.fault, own.is_slip)),
    );
    assert_eq!(
        listed,
        [("3", 66, Fault::Wrong(65), true), ("6", 63, Fault::Extra, true), ("9", 61, Fault::Missing, true)]
    );
}

#[test]
fn a_leak_that_comes_with_every_note_of_a_key_is_no_slip() {
    let (score, leak) = (piece(5, 30), |own: &NoteEvent| NoteEvent { key: 68, salience: 0.08, ..*own });
    let found = played(&score, 0..30, 1.0);
    let leaks = Vec::from_iter(found.iter().filter(|own| own.key == 69).map(leak));
    assert_eq!(review(&score, &in_order([&found[..], &leaks].concat())).mistakes, []);
    assert_eq!(review(&score, &in_order([&found[..], &leaks[3..4]].concat())).mistakes.len(), 1);
}

#[test]
fn a_passage_that_differs_throughout_is_listed_but_is_no_slip() {
    let score = piece(6, 12);
    let mut found = played(&score, 0..12, 0.7);
    found[50..60].iter_mut().filter(|own| own.key >= 60).for_each(|own| own.key += 1);
    let mistakes = review(&score, &found).mistakes;
    assert!(mistakes.len() >= 6 && mistakes.iter().all(|own| !own.is_slip), "{mistakes:?}");
}

#[test]
fn a_trill_is_no_mistake_and_is_played_by_its_own_hand() {
    let mut score = piece(7, 8);
    score.bars[4].notes[8].key = 55;
    let mut found = played(&score, 0..8, 1.0);
    let start_seconds = found[40].onset_seconds;
    found.extend((1..8).map(|turn| note(55 + 2 * (turn % 2), start_seconds + 0.11 * f32::from(turn))));
    let found = in_order(found);
    assert!(!review(&score, &found).mistakes.is_empty());
    score.bars[4].ornaments.push(Ornament { keys: 53..=57, track: 1, start_seconds: 0.0, seconds: 1.0 });
    let (tracks, review) = Timeline::of(&score, &found).unwrap().compare(&found);
    assert_eq!((review.mistakes, tracks[1].notes.len()), (Vec::new(), 16 + 7));
}

#[test]
fn another_piece_in_the_same_key_is_refused_and_another_key_is_named() {
    let score = piece(8, 400);
    let refusal = |found: &[NoteEvent]| Timeline::of(&score, found).err().unwrap();
    assert!(refusal(&played(&piece(9, 20), 0..20, 1.0)).contains("another piece"));
    assert!(refusal(&[]).contains("has no notes"));
    let flat =
        Vec::from_iter(played(&score, 0..20, 1.0).iter().map(|own| NoteEvent { key: own.key - 1, ..*own }));
    assert!(refusal(&flat).contains("transposed by -1"));
}

#[test]
fn a_path_of_any_length_is_freed_within_a_small_stack() {
    let score = piece(10, 2000);
    let follow = move || review(&score, &played(&score, 0..2000, 1.0)).written;
    assert_eq!(
        std::thread::Builder::new().stack_size(128 << 10).spawn(follow).unwrap().join().unwrap(),
        20_000
    );
}
