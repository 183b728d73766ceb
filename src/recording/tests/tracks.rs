//! Supplied tracks that meet on a key.

use super::*;

const TUNE: [u8; 6] = [67, 72, 69, 64, 67, 71];

fn keys(pitches: impl IntoIterator<Item = u8>, first_seconds: f32, held_seconds: f32) -> Vec<Key> {
    let key = |(index, midi): (usize, u8)| Key {
        pitch: midi.into(),
        start_seconds: first_seconds + 1.5 * index as f32,
        held_seconds,
        velocity: 0.8,
    };
    pitches.into_iter().enumerate().map(key).collect()
}

#[test]
fn a_violin_that_the_piano_doubles_is_dropped_and_the_piano_stays() {
    let (bowed, struck) = (keys(TUNE, 0.3, 1.4), keys(TUNE, 0.7, 0.6));
    let [mut violin, mut piano] = [(); 2].map(|()| Scene::new(RATE, 10.0));
    bowed.iter().for_each(|&key| violin.hold(key, 25.0, |number, _| 1.0 / number));
    struck.iter().for_each(|&key| piano.play(key));
    let (violin, piano) = (violin.mix(), piano.mix());
    let mix = Vec::from_iter(violin.iter().zip(&piano).map(|(a, b)| a + b));
    let analysis = told(&mix, &[("Violin", bowed), ("Piano", struck)]);
    let [violin_db, piano_db] = [(&violin, "drop violin"), (&piano, "drop piano")]
        .map(|(truth, line)| sdr_db(truth, &removed(&mix, &analysis, line)));
    // Every partial is shared, in one channel.
    assert!(violin_db > 5.5 && piano_db > 3.0, "{violin_db} and {piano_db} dB");
    assert!(analysis.performance.notes.iter().all(|note| note.may_be_held() == (note.track == 0)));
}

#[test]
fn hands_that_take_turns_at_a_key_each_keep_their_notes() {
    let hands = [("Left hand", keys(TUNE, 0.3, 0.7)), ("Right hand", keys(TUNE, 1.05, 0.7))];
    let [left, right] = hands.each_ref().map(|(_, keys)| {
        let mut scene = Scene::new(RATE, 10.0);
        keys.iter().for_each(|&key| scene.play(key));
        scene.mix()
    });
    let mix = Vec::from_iter(left.iter().zip(&right).map(|(a, b)| a + b));
    let analysis = told(&mix, &hands);
    assert_eq!(analysis.performance.hands(), [0, 1]);
    let db = sdr_db(&left, &removed(&mix, &analysis, "drop lefthand"));
    assert!(db > 17.0, "{db} dB");
}
