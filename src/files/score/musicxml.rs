//! MusicXML, by parts or by measures, as a [`Score`]. The format is the W3C Music Notation Community Group's.

use std::collections::BTreeMap;

use roxmltree::Node;

use super::marks::{Marks, jumps};
use super::part::Part;
use super::xml::{self, child, children};
use crate::files::limits::{MOST_SCORE_BARS, MOST_TRACKS, too_many_bars};
use crate::model::Player;
use crate::score::{Bar, HANDS, Metre, Score};

/// The tempo until a score gives one.
const QUARTERS_A_MINUTE: f32 = 120.0;
/// A tempo outside this range is ignored.
const TEMPOS: std::ops::RangeInclusive<f32> = 5.0..=2000.0;

pub fn parse(bytes: &[u8]) -> Result<Score, String> {
    let text = xml::decode(bytes);
    if !text.trim_start().starts_with('<') {
        return Err("not a score: expected MusicXML, .mxl or MIDI".into());
    }
    let document = xml::parse(&text)?;
    let (root, mut parts) = (document.root_element(), BTreeMap::<&str, Vec<[Node; 2]>>::new());
    let is_by_parts = match root.tag_name().name() {
        "score-partwise" => true,
        "score-timewise" => false,
        other => return Err(format!("not MusicXML: it holds {:?}, not a score", xml::name(other))),
    };
    // Each measure of a part is two elements: the one that has its number, and the one that has its notes.
    let (mut order, [outer, inner]) =
        (Vec::new(), if is_by_parts { ["part", "measure"] } else { ["measure", "part"] });
    for outer in children(root, outer) {
        for inner in children(outer, inner) {
            let [part, measure] = if is_by_parts { [outer, inner] } else { [inner, outer] };
            let id = part.attribute("id").unwrap_or_default();
            order.extend((!parts.contains_key(id)).then_some(id));
            parts.entry(id).or_default().push([measure, inner]);
        }
    }
    let count = parts.values().map(Vec::len).max().unwrap_or(0);
    if count > MOST_SCORE_BARS {
        return Err(too_many_bars());
    }
    let mut score = Score { bars: vec![Bar::default(); count], ..Score::default() };
    let (mut marks, mut staves) = (vec![Marks::default(); count], Vec::new());
    for id in order {
        let mut part = Part::new(staves.len(), &Vec::from_iter(parts[id].iter().map(|measure| measure[1])));
        for (index, &[measure, content]) in parts[id].iter().enumerate() {
            part.read(content, &mut score.bars, index)?;
            marks[index].read(content);
            if score.bars[index].number.is_empty() {
                score.bars[index].number = printed_number(measure, &score.bars[..index]);
            }
        }
        staves.extend((0..part.staves.tracks()).map(|_| id));
        if staves.len() > MOST_TRACKS {
            return Err(format!("it has more than {MOST_TRACKS} staves"));
        }
    }
    let (mut tempo, mut metre) = (QUARTERS_A_MINUTE, Metre::default());
    for ((bar, jumps), marks) in score.bars.iter_mut().zip(jumps(&mut marks)).zip(&marks) {
        tempo = marks.tempo.filter(|tempo| TEMPOS.contains(tempo)).unwrap_or(tempo);
        metre = marks.metre.unwrap_or(metre);
        (bar.jumps, bar.metre, bar.quarters) = (jumps, metre, bar.seconds);
        scale(bar, 60.0 / tempo);
    }
    score.tracks = names(root, &staves);
    Ok(score)
}

/// Converts a bar's times from quarter notes, in which a [`Part`] counts, to seconds.
fn scale(bar: &mut Bar, quarter_seconds: f32) {
    let notes = bar.notes.iter_mut().flat_map(|note| [&mut note.start_seconds, &mut note.seconds]);
    let ornaments =
        bar.ornaments.iter_mut().flat_map(|ornament| [&mut ornament.start_seconds, &mut ornament.seconds]);
    notes.chain(ornaments).chain([&mut bar.seconds]).for_each(|time| *time *= quarter_seconds);
}

/// A measure that is not counted, such as the rest of a bar after a repeat sign, has a number like `X1` that is never
/// printed. It is part of the last of the bars `before` it.
fn printed_number(measure: Node, before: &[Bar]) -> String {
    let attribute = |name: &str| measure.attribute(name).map(xml::name).filter(|text| !text.is_empty());
    let is_uncounted = |number: &String| {
        !number.starts_with(|c: char| c.is_ascii_digit())
            && (measure.attribute("implicit") == Some("yes") || number.starts_with('X'))
    };
    match (attribute("text"), attribute("number")) {
        (Some(text), _) => text,
        (None, Some(number)) if is_uncounted(&number) => {
            before.last().map_or("0".into(), |last| last.number.clone())
        }
        (None, number) => number.unwrap_or_else(|| (before.len() + 1).to_string()),
    }
}

/// A part as the score's list has it.
struct ListedPart {
    name: String,
    /// Which brace joins it to others, if any does.
    brace: Option<usize>,
}

fn listed_parts<'a>(root: Node<'a, '_>) -> BTreeMap<&'a str, ListedPart> {
    let (mut parts, mut brace) = (BTreeMap::new(), None);
    for (place, node) in child(root, "part-list").iter().flat_map(Node::children).enumerate() {
        let group = node.attribute("number").unwrap_or("1");
        match (node.tag_name().name(), node.attribute("type")) {
            ("part-group", Some("stop")) => brace = brace.filter(|&(_, open)| open != group),
            ("part-group", _) if xml::text(node, "group-symbol") == Some("brace") => {
                brace = Some((place, group))
            }
            ("score-part", _) => {
                let name = xml::name(xml::text(node, "part-name").unwrap_or_default());
                parts.insert(
                    node.attribute("id").unwrap_or_default(),
                    ListedPart { name, brace: brace.map(|open| open.0) },
                );
            }
            _ => {}
        }
    }
    parts
}

/// The tracks' names, from the ID of each one's part.
fn names(root: Node, staves: &[&str]) -> Vec<String> {
    let (parts, unlisted) = (listed_parts(root), ListedPart { name: String::new(), brace: None });
    let part = |id: &str| parts.get(id).unwrap_or(&unlisted);
    // Some programs write a keyboard as a part for each staff. A brace also joins first and second violins.
    let is_one_instrument = |above: &&str, below: &&str| {
        let has_one_staff = |id: &str| staves.iter().filter(|&&other| other == id).count() == 1;
        let [upper, lower] = [above, below].map(|id| part(id));
        let players = [upper, lower].map(|part| Player::named(&part.name));
        let is_braced = upper.brace.is_some() && upper.brace == lower.brace;
        let is_keyboard = match upper.name == lower.name {
            true => is_braced || players[0] == Player::Piano,
            false => is_braced && (lower.name.is_empty() || players == [Player::Hand; 2]),
        };
        above == below || is_keyboard && has_one_staff(above) && has_one_staff(below)
    };
    let instruments = Vec::from_iter(staves.chunk_by(is_one_instrument));
    let keyboards = instruments.iter().filter(|staves| staves.len() > 1).count();
    let name = |staves: &[&str], staff: usize| {
        let part = &part(staves[0]).name;
        match HANDS.get(staff) {
            _ if staves.len() == 1 => part.clone(),
            Some(&hand) if keyboards == 1 => hand.into(),
            Some(hand) => format!("{part} {}", hand.to_lowercase()).trim().into(),
            None => format!("{part} staff {}", staff + 1).trim().into(),
        }
    };
    instruments.iter().flat_map(|staves| (0..staves.len()).map(|staff| name(staves, staff))).collect()
}
