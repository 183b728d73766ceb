//! Scores as notation programs write them, and as nobody should.

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::*;
use crate::files::limits::MOST_SCORE_BARS;
use crate::score::{AlignedScore, Bar};

fn parse_score(bytes: &[u8]) -> std::result::Result<Score, String> {
    super::parse_score(bytes).map(|(score, _)| score)
}

const DUET: &str = include_str!("../../../tests/fixtures/duet.musicxml");

/// Each bar as `number: key/track@start+length … ~ornaments … >jumps`.
fn spelt(score: &Score) -> Vec<String> {
    let bar = |bar: &Bar| {
        let notes = bar
            .notes
            .iter()
            .map(|note| format!(" {}/{}@{}+{}", note.key, note.track, note.start_seconds, note.seconds));
        let ornaments =
            bar.ornaments.iter().map(|ornament| format!(" ~{:?}@{}", ornament.keys, ornament.start_seconds));
        let jumps = bar.jumps.iter().map(|to| format!(" >{to}"));
        format!("{}:{}", bar.number, notes.chain(ornaments).chain(jumps).collect::<String>())
    };
    score.bars.iter().map(bar).collect()
}

fn packed(score: &[u8]) -> Vec<u8> {
    let container = br#"<container><rootfiles><rootfile full-path="a/piece.xml"/></rootfiles></container>"#;
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in
        [("decoy.xml", &b"<no/>"[..]), ("META-INF/container.xml", container), ("a/piece.xml", score)]
    {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn ties_ornaments_transposition_crossed_staves_and_repeats_are_read() {
    let score = parse_score(DUET.as_bytes()).unwrap();
    assert_eq!(score.tracks, ["Clarinette en si♭", "Right hand", "Left hand"]);
    let expected = [
        "0: 72/0@0+1.5",
        "1: 76/0@0.5+1.5 64/1@0+1 67/1@0+1 55/1@1+1 48/2@0+2 ~77..=77@0 ~74..=78@0.5 >3",
        "2: >1",
        "3: 74/0@1+1 46/2@0+2 >0",
    ];
    assert_eq!(spelt(&score), expected);
}

#[test]
fn voices_that_are_counted_anew_on_each_staff_keep_their_staves() {
    let note = |octave: u8, staff: u8| {
        let pitch = format!("<pitch><step>C</step><octave>{octave}</octave></pitch>");
        format!("<note>{pitch}<duration>1</duration><voice>1</voice><staff>{staff}</staff></note>")
    };
    let notes =
        [note(5, 1), note(5, 1), "<backup><duration>2</duration></backup>".into(), note(3, 2)].concat();
    let score = format!("<score-partwise><part><measure>{notes}</measure></part></score-partwise>");
    assert_eq!(spelt(&parse_score(score.as_bytes()).unwrap()), ["1: 72/0@0+0.5 72/0@0.5+0.5 48/1@0+0.5"]);
}

#[test]
fn a_score_is_the_same_packed_in_utf_16_and_by_measures() {
    let plain = parse_score(DUET.as_bytes());
    let wide = Vec::from_iter(
        format!("\u{feff}{}", DUET.replace("UTF-8", "UTF-16")).encode_utf16().flat_map(u16::to_be_bytes),
    );
    assert!(parse_score(&packed(DUET.as_bytes())) == plain && parse_score(&wide) == plain);
    let note = "<note><pitch><step>A</step><octave>4</octave></pitch><duration>1</duration></note>";
    let by_measures = format!(
        "<score-timewise>{}</score-timewise>",
        format!("<measure><part id='a'>{note}</part></measure>").repeat(2)
    );
    assert_eq!(spelt(&parse_score(by_measures.as_bytes()).unwrap()), ["1: 69/0@0+0.5", "2: 69/0@0+0.5"]);
}

#[test]
fn a_midi_score_has_the_bars_of_its_time_signatures_and_two_unnamed_tracks_are_hands() {
    let track =
        |events: &[u8]| [b"MTrk", &(events.len() as u32 + 4).to_be_bytes(), events, b"\0\xff\x2f\0"].concat();
    // At 32 ticks a beat: a bar of 3/4, and then 2/4.
    let low = b"\0\xff\x58\x04\x03\x02\x18\x08\0\x90\x30\x40\x60\x30\0\0\xff\x58\x04\x02\x02\x18\x08";
    let high = b"\x60\x90\x48\x40\x20\x48\0\x30\x4a\x40\x10\x4a\0";
    let score =
        parse_score(&[&b"MThd\0\0\0\x06\0\x01\0\x02\0\x20"[..], &track(low), &track(high)].concat()).unwrap();
    assert_eq!(score.tracks, ["Left hand", "Right hand"]);
    assert_eq!(spelt(&score), ["1: 48/0@0+1.5", "2: 72/1@0+0.5", "3: 74/1@0.25+0.25"]);
}

#[test]
fn two_midi_tracks_are_hands_only_if_each_is_called_just_piano() {
    let tracks = |names: [&str; 2]| {
        let track = |name: &str, key: u8| {
            let notes = [0, 0x90, key, 0x40, 0x20, key, 0, 0, 0xff, 0x2f, 0];
            let events = [&[0, 0xff, 3, name.len() as u8], name.as_bytes(), &notes].concat();
            [b"MTrk", &(events.len() as u32).to_be_bytes(), &events[..]].concat()
        };
        let file = [b"MThd\0\0\0\x06\0\x01\0\x02\0\x20".to_vec(), track(names[0], 72), track(names[1], 48)];
        parse_score(&file.concat()).unwrap().tracks
    };
    for names in [["Grand Piano", ""], ["Klavier", "pianoforte"]] {
        assert_eq!(tracks(names), ["Right hand", "Left hand"]);
    }
    for names in [["Piano 1", "Piano 2"], ["Piano right", "Piano left"], ["Piano", "Violin"]] {
        assert_eq!(tracks(names), names);
    }
}

#[test]
fn what_is_no_score_or_is_past_a_limit_is_refused_with_its_cause() {
    let entities =
        DUET.replace("partwise.dtd\">", "partwise.dtd\" [<!ENTITY a \"aaaa\">]>").replace("Piano", "&a;");
    let nested =
        format!("<score-partwise>{}{}</score-partwise>", "<a>".repeat(100_000), "</a>".repeat(100_000));
    let bomb = packed(&vec![b' '; MOST_SCORE_BYTES as usize + 1]);
    let bars =
        format!("<score-partwise><part>{}</part></score-partwise>", "<measure/>".repeat(MOST_SCORE_BARS + 1));
    let endless = DUET.replace("<duration>4<", "<duration>1e30<");
    for (bytes, cause) in [
        (&b"%PDF-1.4"[..], "not a score"),
        (b"", "not a score"),
        (b"<html/>", "not MusicXML"),
        (b"<score-partwise/>", "no notes"),
        (&DUET.as_bytes()[..900], "damaged XML"),
        (&packed(DUET.as_bytes())[..400], "damaged"),
        (entities.as_bytes(), "entities"),
        (nested.as_bytes(), "nested more than 32"),
        (&bomb, "unpacked, it is larger"),
        (bars.as_bytes(), "more than 50000 bars"),
        (endless.as_bytes(), "is longer than"),
    ] {
        let refusal = parse_score(bytes).unwrap_err();
        assert!(refusal.contains(cause), "{cause}: {refusal}");
    }
}

#[test]
fn any_number_in_any_place_gives_a_score_that_can_be_followed_or_a_refusal() {
    let found = Vec::from_iter((0..40).map(|index| {
        crate::model::NoteEvent::supplied([72, 64, 67, 48, 76, 55, 46, 74][index % 8], 0.2 * index as f32, 80)
    }));
    let mut followed = 0;
    for (at, _) in DUET.match_indices(|c: char| c.is_ascii_digit()) {
        for number in ["0", "-3", "1e-40", "1e38", "NaN", "", "999"] {
            let score = parse_score([&DUET[..at], number, &DUET[at + 1..]].concat().as_bytes());
            if let Ok(aligned) = score.and_then(|score| AlignedScore::of(&score, &found)) {
                let notes = aligned.compare(&found).0.into_iter().flat_map(|track| track.notes);
                assert!(
                    notes.into_iter().all(|note| (note.end_seconds - note.onset_seconds).is_finite()),
                    "{number} at {at}"
                );
                followed += 1;
            }
        }
    }
    assert!(followed > 200, "{followed}");
}

/// A note of one quarter on a natural such as `C4`, with `more` inside it.
fn note(name: &str, more: &str) -> String {
    let (step, octave) = name.split_at(1);
    format!(
        "<note><pitch><step>{step}</step><octave>{octave}</octave></pitch><duration>1</duration>{more}</note>"
    )
}

fn one_part(measures: &[String]) -> Score {
    let measures: String = measures.iter().map(|content| format!("<measure>{content}</measure>")).collect();
    parse_score(format!("<score-partwise><part>{measures}</part></score-partwise>").as_bytes()).unwrap()
}

const BACK: &str = "<backup><duration>9</duration></backup>";

#[test]
fn every_ornament_on_one_note_of_a_chord_holds_for_all_of_them() {
    let turning = "trill-mark turn delayed-turn inverted-turn delayed-inverted-turn vertical-turn inverted-vertical-turn shake \
        wavy-line mordent inverted-mordent haydn other-ornament";
    let others = [("tremolo", 0), ("schleifer", 4), ("turn/><accidental-mark", 3)];
    for (name, reach) in turning.split_whitespace().map(|name| (name, 2)).chain(others) {
        let marked = note("C4", &format!("<notations><ornaments><{name}/></ornaments></notations>"));
        let ornaments = &one_part(&[marked + &note("G4", "<chord/>")]).bars[0].ornaments;
        let keys = Vec::from_iter(ornaments.iter().map(|ornament| ornament.keys.clone()));
        assert_eq!(keys, [60 - reach..=60 + reach, 67 - reach..=67 + reach], "{name}");
    }
}

#[test]
fn a_glissando_allows_the_keys_between_its_ends_and_a_wavy_line_trills_the_notes_under_it() {
    let mark = |inner: &str| format!("<notations>{inner}</notations>");
    for name in ["glissando", "slide"] {
        let [start, stop] = ["start", "stop"].map(|end| mark(&format!("<{name} type='{end}'/>")));
        let score = one_part(&[note("C6", &start), note("C4", &stop)]);
        assert_eq!(spelt(&score), ["1: 84/0@0+0.5 ~60..=84@0", "2: 60/0@0+0.5"]);
    }
    let [start, stop] =
        ["start", "stop"].map(|end| mark(&format!("<ornaments><wavy-line type='{end}'/></ornaments>")));
    let score = one_part(&[note("C4", &start), note("D4", ""), note("E4", &stop), note("F4", "")]);
    assert_eq!(Vec::from_iter(score.bars.iter().map(|bar| bar.ornaments.len())), [1, 1, 1, 0]);
}

#[test]
fn a_voice_that_is_mostly_on_the_other_staff_is_still_its_own_hand_s() {
    for lower in [2, 5] {
        let on = |voice: u8, staff: u8| format!("<voice>{voice}</voice><staff>{staff}</staff>");
        let notes = [
            note("C5", &on(1, 1)),
            BACK.into(),
            note("C3", &on(lower, 2)),
            note("C4", &on(lower, 1)),
            note("E4", &on(lower, 1)),
        ];
        let score = one_part(&[notes.concat()]);
        assert_eq!(score.tracks, ["Right hand", "Left hand"]);
        assert_eq!(
            Vec::from_iter(score.bars[0].notes.iter().map(|note| note.track)),
            [0, 1, 1, 1],
            "{lower}"
        );
    }
}

#[test]
fn two_braced_parts_of_one_keyboard_are_hands_and_two_violins_are_not() {
    let tracks = |symbol: &str, names: [&str; 2]| {
        let listed = [0, 1]
            .map(|id| format!("<score-part id='{id}'><part-name>{}</part-name></score-part>", names[id]))
            .concat();
        let group = format!("<part-group type='start'><group-symbol>{symbol}</group-symbol></part-group>");
        let parts =
            [0, 1].map(|id| format!("<part id='{id}'><measure>{}</measure></part>", note("C4", ""))).concat();
        let score = format!(
            "<score-partwise><part-list>{group}{listed}<part-group type='stop'/></part-list>{parts}</score-partwise>"
        );
        parse_score(score.as_bytes()).unwrap().tracks
    };
    for (symbol, names) in
        [("brace", ["Organ", "Organ"]), ("brace", ["Piano", ""]), ("none", ["Piano", "Piano"])]
    {
        assert_eq!(tracks(symbol, names), ["Right hand", "Left hand"]);
    }
    for (symbol, names) in [("brace", ["Violin I", "Violin II"]), ("bracket", ["Voice", "Voice"])] {
        assert_eq!(tracks(symbol, names), names);
    }
}

#[test]
fn an_ending_lasts_until_its_repeat_sign_and_a_repeat_may_start_with_a_sound() {
    let ending = |end: &str| format!("<barline><ending type='{end}'/></barline>");
    let marks = [
        String::new(),
        "<sound forward-repeat='yes'/>".into(),
        ending("start") + &ending("discontinue"),
        "<barline><repeat direction='backward'/></barline>".into(),
        ending("start") + &ending("discontinue"),
    ];
    let score = one_part(&marks.map(|marks| marks + &note("C4", "")));
    assert_eq!(Vec::from_iter(score.bars.iter().map(|bar| &bar.jumps[..])), [&[][..], &[4], &[], &[1], &[]]);
}

#[test]
fn an_ossia_is_optional_and_no_track_and_each_staff_has_its_own_transposition() {
    let attributes = "<attributes><staff-details number='1'><staff-type>ossia</staff-type></staff-details>\
        <transpose number='3'><chromatic>-2</chromatic><double/></transpose></attributes>";
    let notes = [("E5", 1), ("C5", 2), ("D3", 3)]
        .map(|(name, staff)| note(name, &format!("<staff>{staff}</staff>")) + BACK);
    let score = one_part(&[attributes.to_owned() + &notes.concat()]);
    assert_eq!(score.tracks, ["Right hand", "Left hand"]);
    assert_eq!(spelt(&score), ["1: 72/0@0+0.5 48/1@0+0.5 36/1@0+0.5 ~76..=76@0"]);
}

#[test]
fn bars_have_the_numbers_that_are_printed_and_the_metre_in_force() {
    let time = "<attributes><time><beats>3+2</beats><beat-type>8</beat-type></time></attributes>";
    let measures =
        ["number='X1' implicit='yes'", "number='1'", "number='X2' implicit='yes'", "number='2' text='1b'"];
    let measures =
        measures.map(|number| format!("<measure {number}>{time}{}</measure>", note("C4", ""))).concat();
    let score =
        parse_score(format!("<score-partwise><part>{measures}</part></score-partwise>").as_bytes()).unwrap();
    assert_eq!(Vec::from_iter(score.bars.iter().map(|bar| &bar.number[..])), ["0", "1", "1", "1b"]);
    assert!(score.bars.iter().all(|bar| (bar.metre.beats, bar.metre.unit, bar.quarters) == (5, 8, 1.0)));
}
