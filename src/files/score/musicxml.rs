//! MusicXML, by parts or by measures, as a [`Score`]. The format is the W3C Music Notation Community Group's.

use std::collections::{BTreeMap, BTreeSet};

use roxmltree::Node;

use super::marks::{Marks, jumps};
use super::part::Part;
use super::xml::{self, child, children};
use crate::files::limits::{MOST_SCORE_BARS, MOST_TRACKS, too_many_bars};
use crate::score::{Bar, HANDS, Score};

/// Until a score says otherwise, and the range that is believed.
const QUARTERS_A_MINUTE: f32 = 120.0;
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
    // Each measure of a part is its element, which has the number, and the one that has the notes.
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
    let mut score = Score { tracks: Vec::new(), bars: vec![Bar::default(); count] };
    let (mut marks, mut staves) = (vec![Marks::default(); count], Vec::new());
    for id in order {
        let mut part = Part::new(staves.len(), parts[id].iter().map(|measure| measure[1]));
        for (index, &[measure, content]) in parts[id].iter().enumerate() {
            part.read(content, &mut score.bars, index)?;
            marks[index].read(content);
            if score.bars[index].number.is_empty() {
                let number = measure.attribute("number").map(xml::name).filter(|number| !number.is_empty());
                score.bars[index].number = number.unwrap_or_else(|| (index + 1).to_string());
            }
        }
        staves.extend((0..part.staves).map(|staff| (id, staff, part.staves)));
        if staves.len() > MOST_TRACKS {
            return Err(format!("it has more than {MOST_TRACKS} staves"));
        }
    }
    let mut tempo = QUARTERS_A_MINUTE;
    for ((bar, jumps), marks) in score.bars.iter_mut().zip(jumps(&marks)).zip(&marks) {
        tempo = marks.tempo.filter(|tempo| TEMPOS.contains(tempo)).unwrap_or(tempo);
        bar.jumps = jumps;
        scale(bar, 60.0 / tempo);
    }
    score.tracks = names(root, &staves);
    Ok(score)
}

/// From quarter notes, in which a [`Part`] counts, to seconds.
fn scale(bar: &mut Bar, quarter_seconds: f32) {
    let notes = bar.notes.iter_mut().flat_map(|own| [&mut own.start_seconds, &mut own.seconds]);
    let ornaments = bar.ornaments.iter_mut().flat_map(|own| [&mut own.start_seconds, &mut own.seconds]);
    notes.chain(ornaments).chain([&mut bar.seconds]).for_each(|time| *time *= quarter_seconds);
}

/// Each of `staves` is its part's ID, its place in that part, and the number that the part has.
fn names(root: Node, staves: &[(&str, usize, usize)]) -> Vec<String> {
    let keyboards = BTreeSet::from_iter(staves.iter().filter(|staff| staff.2 > 1).map(|staff| staff.0));
    let name = |&(id, staff, count): &(&str, usize, usize)| {
        let listed = child(root, "part-list").into_iter().flat_map(|list| children(list, "score-part"));
        let part = listed.into_iter().find(|part| part.attribute("id") == Some(id));
        let part = xml::name(part.and_then(|part| xml::text(part, "part-name")).unwrap_or_default());
        match HANDS.get(staff) {
            _ if count == 1 => part,
            Some(&hand) if keyboards.len() == 1 => hand.into(),
            Some(hand) => format!("{part} {}", hand.to_lowercase()).trim().into(),
            None => format!("{part} staff {}", staff + 1).trim().into(),
        }
    };
    staves.iter().map(name).collect()
}
