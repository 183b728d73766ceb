//! Edits as they are typed, after a flag or in a file: `NAME`, `NAME@TIME` or `NAME@START-END`, and
//! for a gain `=DB` after that.

use std::ops::Range;

use super::name::Name;
use crate::dsp::pitch::KEYS;
use crate::settings::{GAIN_DB, fader_gain};
use crate::time::{parse_stretch, parse_time};

/// The newest form of the edits file, which a line `format 1` may state.
const FORMAT: &str = "1";
/// A message quotes no more of a line than this.
const QUOTED_CHARACTERS: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    Keep,
    Drop,
    Gain,
}

#[derive(Clone, Debug, PartialEq)]
pub enum When {
    Always,
    /// The strokes that are sounding then.
    At(f64),
    During(Range<f64>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Edit {
    pub verb: Verb,
    pub name: Name,
    pub when: When,
    /// The factor that [`Verb::Gain`] asks for.
    pub gain: f32,
    /// For messages: the name and time as typed, and the line if it came from a file.
    pub typed: String,
    pub line: Option<usize>,
}

impl Edit {
    /// Reads a list with commas between its edits.
    pub fn list(verb: Verb, text: &str) -> Result<Vec<Self>, String> {
        let mut items = Vec::<String>::new();
        for piece in text.split(',') {
            let is_fraction = piece.starts_with(|c: char| c.is_ascii_digit())
                && piece.to_lowercase().chars().all(|c| !c.is_alphabetic() || "msdb".contains(c));
            match items.last_mut().filter(|last| is_fraction && last.contains(['@', '='])) {
                Some(last) => *last = format!("{last},{piece}"),
                None => items.push(piece.into()),
            }
        }
        items.iter().map(|item| Self::parse(verb, item.trim())).collect()
    }

    /// The key that it names with a time, which the user must have heard played.
    pub fn struck_key(&self) -> Option<u8> {
        match (&self.name, &self.when) {
            (Name::Keys(keys), When::At(_)) if keys.start() == keys.end() => {
                Some(*keys.start()).filter(|key| KEYS.contains(key))
            }
            _ => None,
        }
    }

    fn parse(verb: Verb, text: &str) -> Result<Self, String> {
        let (target, gain) = match (verb, text.split_once('=')) {
            (Verb::Gain, Some((target, db))) => (target.trim(), parse_gain(db)?),
            (Verb::Gain, None) => return Err("expected STEM=DB, as in pedal=-12".into()),
            (_, Some(_)) => return Err("only a gain takes =DB".into()),
            (_, None) => (text, 1.0),
        };
        let (name, when) = match target.split_once('@') {
            None => (target, When::Always),
            Some((name, time)) if time.contains(['-', '–']) => (name, When::During(parse_stretch(time)?)),
            Some((name, time)) => (
                name,
                When::At(parse_time(time, 1.0).ok_or("expected a time after the @, as in F#4@1:23.5")?),
            ),
        };
        Ok(Self { verb, name: name.parse()?, when, gain, typed: shortened(target), line: None })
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
    // The # of F#4, or of "Voice #1", starts no comment.
    let is_comment = |&(at, _): &(usize, &str)| {
        line[..at].chars().next_back().is_none_or(char::is_whitespace)
            && line[..at].matches('"').count().is_multiple_of(2)
    };
    let line = line[..line.match_indices('#').find(is_comment).map_or(line.len(), |found| found.0)]
        .replace(['"', '\''], "");
    let line = line.trim();
    let (word, rest) = line.split_once(|c: char| c.is_whitespace() || c == '=').unwrap_or((line, ""));
    let verb = match &word.trim_start_matches("--").to_lowercase()[..] {
        _ if line.is_empty() => return Ok(Vec::new()),
        "format" if rest.trim() == FORMAT => return Ok(Vec::new()),
        "format" => {
            return Err(format!("this version of Unbraid reads format {FORMAT}, not {:?}", shortened(rest)));
        }
        "keep" => Verb::Keep,
        "drop" => Verb::Drop,
        "gain" => Verb::Gain,
        _ => {
            return Err(format!(
                "expected drop, keep or gain, as in `drop F#4@1:23.5`, but found {:?}",
                shortened(line)
            ));
        }
    };
    Edit::list(verb, rest).map_err(|cause| format!("{cause}, but found {:?}", shortened(rest)))
}

fn parse_gain(text: &str) -> Result<f32, String> {
    let figures = text.to_lowercase().replace('−', "-").replacen(',', ".", 1);
    let db = figures.trim().trim_end_matches("db").trim().parse().ok().filter(|db| GAIN_DB.contains(db));
    db.map(fader_gain)
        .ok_or_else(|| format!("expected a number from {} to {}", GAIN_DB.start(), GAIN_DB.end()))
}

fn shortened(text: &str) -> String {
    text.trim().chars().take(QUOTED_CHARACTERS).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn meaning(edits: Vec<Edit>) -> Vec<(Verb, Name, When, f32)> {
        edits.into_iter().map(|edit| (edit.verb, edit.name, edit.when, edit.gain)).collect()
    }

    #[test]
    fn a_comma_parts_edits_unless_it_is_a_decimal_one() {
        let listed = Edit::list(Verb::Drop, "F#4@1:23,5,pedal@1,5-2,5, C4@3,2nd voice").unwrap();
        let times: Vec<When> = listed.into_iter().map(|edit| edit.when).collect();
        assert_eq!(times, [When::At(83.5), When::During(1.5..2.5), When::At(3.0), When::Always]);
        assert_eq!(Edit::list(Verb::Gain, "C4=-1,5dB").unwrap()[0].gain, fader_gain(-1.5));
    }

    #[test]
    fn the_edits_file_of_format_1_means_what_it_did() {
        let read = parse_edits(include_str!("../../tests/fixtures/edits-1.txt")).unwrap();
        let expected = [
            (Verb::Drop, Name::Keys(66..=66), When::At(83.5), 1.0),
            (
                Verb::Gain,
                Name::Kinds(&[crate::label::Kind::Pedal]),
                When::During(10.0..20.0),
                fader_gain(-12.0),
            ),
            (Verb::Gain, Name::Keys(21..=47), When::Always, fader_gain(-3.0)),
            (Verb::Keep, Name::Track("Left hand".into()), When::Always, 1.0),
            (Verb::Keep, Name::Label("kick".into()), When::Always, 1.0),
        ];
        assert_eq!(meaning(read), expected);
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
            "format 2",
        ] {
            let refusal = parse_edits(&format!("# fine\n\ndrop C4\n{line}\n")).unwrap_err();
            assert!(refusal.starts_with("line 4: "), "{refusal}");
        }
    }
}
