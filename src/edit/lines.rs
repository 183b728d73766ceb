//! The text of an edits file: on each line, a flag of `remix` and its value.

use super::request::{Edit, Verb, shortened, split_comment};
use crate::error::Error;

/// The format versions, which a line such as `format 3` may state. Version 2 added `move` and `shift`, and version 3
/// added `add`, `length` and bars.
const FORMATS: [&str; 3] = ["1", "2", "3"];
pub const EDITS_FORMAT: &str = FORMATS[FORMATS.len() - 1];

impl Edit {
    /// Reads the text of an edits file, with lines such as `move F#4@1:23.5=G4`. An error names the line.
    pub fn parse_lines(text: &str) -> crate::Result<Vec<Self>> {
        parse_edits(text).map_err(Error::Invalid)
    }
}

/// Reads the text of an edits file. An error names the line.
pub fn parse_edits(text: &str) -> Result<Vec<Edit>, String> {
    let mut edits = Vec::new();
    for (line, number) in text.lines().zip(1..) {
        let listed = parse_line(line).map_err(|cause| format!("line {number}: {cause}"))?;
        edits.extend(listed.into_iter().map(|edit| Edit { line: Some(number), ..edit }));
    }
    Ok(edits)
}

/// A line is a flag of `remix` and its value. The dashes may be left out, and a shell's quotes left in.
fn parse_line(line: &str) -> Result<Vec<Edit>, String> {
    let line = split_comment(line).0.replace(['"', '\''], "");
    let line = line.trim();
    let (word, rest) = line.split_once(|c: char| c.is_whitespace() || c == '=').unwrap_or((line, ""));
    let verb = match &word.trim_start_matches("--").to_lowercase()[..] {
        _ if line.is_empty() => return Ok(Vec::new()),
        "format" if FORMATS.contains(&rest.trim()) => return Ok(Vec::new()),
        "format" => {
            return Err(format!(
                "this version of Unbraid reads formats 1 to {EDITS_FORMAT}, not {:?}",
                shortened(rest)
            ));
        }
        "keep" => Verb::Keep,
        "drop" => Verb::Drop,
        "gain" => Verb::Gain,
        "move" => Verb::Move,
        "shift" => Verb::Shift,
        "add" => Verb::Add,
        "length" => Verb::Length,
        _ => {
            return Err(format!(
                "expected drop, keep, gain, move, shift, add or length, as in `drop F#4@1:23.5`, but found {:?}",
                shortened(line)
            ));
        }
    };
    Edit::list(verb, rest).map_err(|cause| format!("{cause}, but found {:?}", shortened(rest)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::edit::amount::Hold;
    use crate::edit::{Amount, Name, When};
    use crate::score::BarNumber;
    use crate::settings::fader_gain;

    fn meaning(edits: Vec<Edit>) -> Vec<(Verb, Name, When, Amount)> {
        edits.into_iter().map(|edit| (edit.verb, edit.name, edit.when, edit.amount)).collect()
    }

    #[test]
    fn a_comma_separates_edits_unless_it_is_a_decimal_one() {
        let listed = Edit::list(Verb::Drop, "F#4@1:23,5,pedal@1,5-2,5, C4@3,2nd voice").unwrap();
        let times: Vec<When> = listed.into_iter().map(|edit| edit.when).collect();
        assert_eq!(times, [When::At(83.5), When::During(1.5..2.5), When::At(3.0), When::Always]);
        assert_eq!(Edit::list(Verb::Gain, "C4=-1,5dB").unwrap()[0].amount, Amount::Gain(fader_gain(-1.5)));
        let moves = meaning(Edit::list(Verb::Move, "F#4@1,5=G4,A2=+1,5 semitones").unwrap());
        let expected = [
            (Verb::Move, Name::Keys(66..=66), When::At(1.5), Amount::Pitch(Some(67), 0.0)),
            (Verb::Move, Name::Keys(45..=45), When::Always, Amount::Pitch(None, 1.5)),
        ];
        assert_eq!(moves, expected);
        assert_eq!(Edit::list(Verb::Drop, "C4@3,1-violin").unwrap()[1].name, Name::Track("1-violin".into()));
    }

    #[test]
    fn the_edits_file_of_format_1_means_what_it_did() {
        let read = parse_edits(include_str!("../../tests/fixtures/edits-1.txt")).unwrap();
        let expected = [
            (Verb::Drop, Name::Keys(66..=66), When::At(83.5), Amount::None),
            (
                Verb::Gain,
                Name::Kinds(&[crate::label::Kind::Pedal]),
                When::During(10.0..20.0),
                Amount::Gain(fader_gain(-12.0)),
            ),
            (Verb::Gain, Name::Keys(21..=47), When::Always, Amount::Gain(fader_gain(-3.0))),
            (Verb::Keep, Name::Track("Left hand".into()), When::Always, Amount::None),
            (Verb::Keep, Name::Label("kick".into()), When::Always, Amount::None),
        ];
        assert_eq!(meaning(read), expected);
    }

    #[test]
    fn the_edits_file_of_format_2_means_what_it_did() {
        let expected = [
            (Verb::Move, Name::Keys(66..=66), When::At(83.5), Amount::Pitch(Some(67), 0.0)),
            (Verb::Move, Name::Keys(45..=45), When::Always, Amount::Pitch(None, 0.12)),
            (Verb::Move, Name::Keys(72..=72), When::During(10.0..20.0), Amount::Pitch(Some(73), -0.3)),
            (Verb::Shift, Name::Keys(66..=66), When::At(83.5), Amount::Seconds(-0.09)),
            (Verb::Drop, Name::Kinds(&[crate::label::Kind::Pedal]), When::Always, Amount::None),
        ];
        assert_eq!(meaning(parse_edits(include_str!("../../tests/fixtures/edits-2.txt")).unwrap()), expected);
    }

    #[test]
    fn the_edits_file_of_format_3_means_what_it_did() {
        let bars = |first: u32, last: u32| {
            When::Bars(BarNumber(first, String::new())..=BarNumber(last, String::new()))
        };
        let length = |seconds: f64, is_change: bool| Amount::Length(Hold { seconds, is_change });
        let expected = [
            (Verb::Add, Name::Keys(67..=67), When::During(83.5..84.1), Amount::None),
            (Verb::Add, Name::Keys(48..=48), When::At(90.0), Amount::Gain(fader_gain(-3.0))),
            (Verb::Add, Name::Keys(64..=64), bars(12, 12), Amount::None),
            (Verb::Length, Name::Keys(66..=66), When::At(83.5), length(0.4, false)),
            (Verb::Length, Name::Keys(45..=45), When::At(100.0), length(-0.25, true)),
            (Verb::Gain, Name::Track("melody".into()), bars(9, 16), Amount::Gain(fader_gain(4.0))),
            (Verb::Move, Name::Keys(66..=66), bars(31, 31), Amount::Pitch(Some(67), 0.0)),
        ];
        assert_eq!(meaning(parse_edits(include_str!("../../tests/fixtures/edits-3.txt")).unwrap()), expected);
    }

    #[test]
    fn a_bad_line_is_named_by_its_number() {
        for line in [
            "dorp C4",
            "drop",
            "drop C4@",
            "drop C4@5-2",
            "gain C4",
            "gain C4=99",
            "drop C4=-3",
            "keep C4..H9",
            "format 4",
            "move C4@1",
            "move C4@1=C#5",
            "move C4=-1201c",
            "move C4..C5=D4",
            "shift C4@1=90",
            "add C4",
            "add C4..C5@1",
            "add pedal@1",
            "add C-1@1",
            "add C4@1-99",
            "add C4@1=D4",
            "length C4@1",
            "length C4@1=0.5",
            "length C4@1=0s",
            "length C4@1=99s",
            "drop C4@bars9-2",
        ] {
            let refusal = parse_edits(&format!("# fine\n\ndrop C4\n{line}\n")).unwrap_err();
            assert!(refusal.starts_with("line 4: "), "{refusal}");
        }
    }
}
