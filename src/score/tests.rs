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
            quarters: 4.0,
            notes: (0..10).map(note).collect(),
            ..Bar::default()
        }
    };
    Score { tracks: HANDS.map(String::from).into(), bars: (0..bars).map(bar).collect(), played: None }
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
            .map(move |written| note(written.key, time(2.0 * count as f32 + written.start_seconds)))
    };
    in_order(bars.into_iter().enumerate().flat_map(bar).collect())
}

fn in_order(mut notes: Vec<NoteEvent>) -> Vec<NoteEvent> {
    notes.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds));
    notes
}

fn review(score: &Score, found: &[NoteEvent]) -> Review {
    AlignedScore::of(score, found).unwrap().compare(found).1
}

fn bars(review: &Review) -> Vec<usize> {
    review.bars.iter().map(|bar| bar.1.parse::<usize>().unwrap() - 1).collect()
}

#[test]
fn an_excerpt_is_followed_through_rubato_at_any_tempo_and_each_note_gets_its_hand() {
    let score = piece(1, 200);
    for slowness in [0.5, 1.0, 4.0] {
        let found = played(&score, 70..90, slowness);
        let (tracks, review) = AlignedScore::of(&score, &found).unwrap().compare(&found);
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
        Vec::from_iter(review.departures.iter().map(|stretch| [stretch.start, stretch.end])),
        [[end + 1.0, end + 5.0]]
    );
    (0..4).for_each(|bar| score.bars[20 + bar].notes = score.bars[4 + bar].notes.clone());
    assert_eq!(bars(&self::review(&score, &played(&score, 4..8, 1.0))), [4, 5, 6, 7]);
}

#[test]
fn notes_that_were_not_found_and_false_ones_do_not_lose_the_place() {
    let (score, mut random) = (piece(3, 300), fastrand::Rng::with_seed(1));
    let mut found = played(&score, 100..160, 1.0);
    let false_ones = Vec::from_iter(
        found.iter().step_by(7).map(|played| note(random.u8(40..90), played.onset_seconds + 0.01)),
    );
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
        review
            .mistakes
            .iter()
            .map(|mistake| (&mistake.bar[..], mistake.note.key, mistake.fault, mistake.is_slip)),
    );
    assert_eq!(
        listed,
        [("3", 66, Fault::Wrong(65), true), ("6", 63, Fault::Extra, true), ("9", 61, Fault::Missing, true)]
    );
}

#[test]
fn a_leak_that_comes_with_every_note_of_a_key_is_no_slip() {
    let (score, leak) = (piece(5, 30), |note: &NoteEvent| NoteEvent { key: 68, salience: 0.08, ..*note });
    let found = played(&score, 0..30, 1.0);
    let leaks = Vec::from_iter(found.iter().filter(|note| note.key == 69).map(leak));
    assert_eq!(review(&score, &in_order([&found[..], &leaks].concat())).mistakes, []);
    assert_eq!(review(&score, &in_order([&found[..], &leaks[3..4]].concat())).mistakes.len(), 1);
}

#[test]
fn a_passage_that_differs_throughout_is_listed_but_is_no_slip() {
    let score = piece(6, 12);
    let mut found = played(&score, 0..12, 0.7);
    found[50..60].iter_mut().filter(|note| note.key >= 60).for_each(|note| note.key += 1);
    let mistakes = review(&score, &found).mistakes;
    assert!(mistakes.len() >= 6 && mistakes.iter().all(|mistake| !mistake.is_slip), "{mistakes:?}");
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
    let (tracks, review) = AlignedScore::of(&score, &found).unwrap().compare(&found);
    assert_eq!((review.mistakes, tracks[1].notes.len()), (Vec::new(), 16 + 7));
}

#[test]
fn another_piece_in_the_same_key_is_refused_and_another_key_is_named() {
    let score = piece(8, 400);
    let refusal = |found: &[NoteEvent]| AlignedScore::of(&score, found).err().unwrap();
    assert!(refusal(&played(&piece(9, 20), 0..20, 1.0)).contains("another piece"));
    assert!(refusal(&[]).contains("has no notes"));
    let flat = Vec::from_iter(
        played(&score, 0..20, 1.0).iter().map(|note| NoteEvent { key: note.key - 1, ..*note }),
    );
    assert!(refusal(&flat).contains("transposed by -1"));
}

#[test]
fn a_path_of_any_length_is_freed_within_a_small_stack() {
    let score = piece(10, 2000);
    let follow = move || review(&score, &played(&score, 0..2000, 1.0)).written.len();
    assert_eq!(
        std::thread::Builder::new().stack_size(128 << 10).spawn(follow).unwrap().join().unwrap(),
        20_000
    );
}

/// The `notes` that remain if only some `hands` (right, left) play at each time.
fn of_hands(notes: Vec<NoteEvent>, hands: impl Fn(f32) -> [bool; 2]) -> Vec<NoteEvent> {
    notes.into_iter().filter(|note| hands(note.onset_seconds)[usize::from(note.key < 60)]).collect()
}

#[test]
fn one_hand_alone_is_followed_however_many_notes_the_other_has_and_nothing_is_missing() {
    let mut score = piece(12, 40);
    for bar in &mut score.bars {
        let runs = bar.notes[..8].iter().flat_map(|&note| {
            [1.0, 2.0, 3.0].map(|part| Written { start_seconds: note.start_seconds + 0.0625 * part, ..note })
        });
        bar.notes.extend(Vec::from_iter(runs));
    }
    let found = of_hands(played(&score, 10..30, 1.5), |_| [false, true]);
    let (tracks, review) = AlignedScore::of(&score, &found).unwrap().compare(&found);
    assert_eq!((bars(&review), &review.mistakes[..]), (Vec::from_iter(10..30), &[][..]));
    assert_eq!([0, 1].map(|hand| tracks[hand].notes.len()), [0, 40]);
    assert_eq!((review.omissions.len(), review.omissions[0].0, review.melody_track()), (1, 0, Some(1)));
}

#[test]
fn a_hand_may_drop_out_and_come_back_unless_the_user_says_that_it_plays() {
    let mut score = piece(13, 30);
    let whole = played(&score, 0..30, 1.0);
    let [from, until] = [100, 200].map(|note| whole[note].onset_seconds);
    for resting in [0, 1] {
        let found = of_hands(whole.clone(), |seconds| {
            [0, 1].map(|hand| hand != resting || !(from..until).contains(&seconds))
        });
        let review = review(&score, &found);
        assert_eq!(
            (bars(&review), &review.mistakes[..], &review.resumptions[..]),
            (Vec::from_iter(0..30), &[][..], &[][..])
        );
        let [(track, seconds)] = &review.omissions[..] else { panic!("{:?}", review.omissions) };
        assert_eq!((*track, review.bar_at(seconds.start), review.bar_at(seconds.end)), (resting, "11", "20"));
    }
    score.played = Some(vec![0, 1]);
    let review = review(&score, &of_hands(whole, |seconds| [true, !(from..from + 2.0).contains(&seconds)]));
    assert!(
        review.omissions.is_empty()
            && review.mistakes.iter().filter(|mistake| mistake.fault == Fault::Missing).count() >= 2
    );
}

#[test]
fn a_restart_of_any_length_is_a_restart_and_no_mistake() {
    let score = piece(14, 16);
    let whole = played(&score, 0..16, 1.0);
    // The 80th note ends a bar, so each of these starts a chord.
    for again in [1, 2, 3, 5, 10, 30, 70] {
        let delay = whole[79].onset_seconds + 1.0 - whole[80 - again].onset_seconds;
        let found = Vec::from_iter(
            whole[..80].iter().copied().chain(whole[80 - again..].iter().map(|note| note.delayed(delay))),
        );
        let review = review(&score, &found);
        assert_eq!(
            (review.mistakes, review.resumptions.len(), review.departures),
            (Vec::new(), 1, Vec::new()),
            "{again}"
        );
    }
}

#[test]
fn a_note_left_out_of_a_chord_is_missing_where_its_like_are_heard_and_not_among_faint_ones() {
    let mut score = piece(15, 12);
    for bar in &mut score.bars {
        let inner =
            [0, 2, 4, 6].map(|place| Written { key: 55 + place as u8 % 4, track: 1, ..bar.notes[place] });
        bar.notes.extend(inner);
        bar.notes[8..10].iter_mut().for_each(|bass| bass.key = bass.key.min(41));
    }
    let missing = |salience: f32| {
        let mut found = played(&score, 0..12, 1.0);
        found
            .iter_mut()
            .filter(|note| (55..60).contains(&note.key))
            .for_each(|note| note.salience = salience);
        found.remove(70 + found[70..].iter().position(|note| note.key == 57).unwrap());
        Vec::from_iter(
            review(&score, &found)
                .mistakes
                .into_iter()
                .map(|mistake| (mistake.bar, mistake.note.key, mistake.fault)),
        )
    };
    assert_eq!(missing(0.5), [("6".to_owned(), 57, Fault::Missing)]);
    assert_eq!(missing(0.14), []);
}

#[test]
fn each_beat_is_where_it_was_played_and_a_bar_of_rest_is_counted() {
    let mut score = piece(16, 8);
    score.bars[3].notes.clear();
    let found = played(&score, 0..8, 1.3);
    let review = review(&score, &found);
    assert_eq!((bars(&review), review.beats.len()), (Vec::from_iter(0..8), 32));
    let on_beats = found.iter().filter(|note| note.key >= 60).step_by(2).map(|note| note.onset_seconds);
    let beats = review.beats.iter().filter(|beat| beat.bar != 3).map(|beat| beat.seconds.start);
    assert!(on_beats.zip(beats).all(|(note, beat)| (note - beat).abs() < 1e-3));
}
