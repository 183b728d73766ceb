//! What a MusicXML measure says of the way through the piece: repeats, endings, da capo, tempo and metre.

use roxmltree::Node;

use super::xml::text;
use crate::score::Metre;

/// The marks of one bar, gathered from every part.
#[derive(Clone, Default)]
pub struct Marks {
    pub tempo: Option<f32>,
    pub metre: Option<Metre>,
    starts_repeat: bool,
    ends_repeat: bool,
    starts_ending: bool,
    ends_ending: bool,
    has_segno: bool,
    has_coda: bool,
    da_capo: bool,
    dal_segno: bool,
    to_coda: bool,
}

impl Marks {
    pub fn read(&mut self, measure: Node) {
        for node in
            measure.children().filter(|node| !node.has_tag_name("note")).flat_map(|node| node.descendants())
        {
            match (node.tag_name().name(), node.attribute("direction").or(node.attribute("type"))) {
                ("repeat", Some("forward")) => self.starts_repeat = true,
                ("repeat", _) => self.ends_repeat = true,
                ("ending", Some("start")) => self.starts_ending = true,
                ("ending", _) => self.ends_ending = true,
                ("time", _) => self.metre = self.metre.or_else(|| metre(node)),
                ("segno", _) => self.has_segno = true,
                ("coda", _) => self.has_coda = true,
                ("sound", _) => {
                    self.tempo =
                        self.tempo.or(node.attribute("tempo").and_then(|tempo| tempo.trim().parse().ok()));
                    self.starts_repeat |= node.attribute("forward-repeat") == Some("yes");
                    self.has_segno |= node.has_attribute("segno");
                    self.has_coda |= node.has_attribute("coda");
                    self.da_capo |= node.has_attribute("dacapo");
                    self.dal_segno |= node.has_attribute("dalsegno");
                    self.to_coda |= node.has_attribute("tocoda");
                }
                _ => {}
            }
        }
    }
}

/// The metre of a `time` element. Its beats may be a sum, such as `3+2`.
fn metre(time: Node) -> Option<Metre> {
    let mut counts = text(time, "beats")?.split('+').map(|count| count.trim().parse::<u8>().ok());
    let beats = counts.try_fold(0_u8, |sum, count| sum.checked_add(count?))?;
    Metre::new(beats, text(time, "beat-type")?.parse().ok()?)
}

/// A long first ending often has a bracket over its first bar alone. It lasts until the repeat sign before the next ending.
fn close_endings(bars: &mut [Marks]) {
    let mut early_close = None;
    for index in 0..bars.len() {
        let (bar, is_before_ending) =
            (&bars[index], bars.get(index + 1).is_some_and(|next| next.starts_ending));
        early_close = early_close.filter(|_| !bar.starts_repeat && !bar.starts_ending);
        if !bar.ends_repeat {
            early_close = bar.ends_ending.then_some(index).or(early_close);
        } else if let Some(closed) = early_close.take().filter(|_| is_before_ending) {
            bars[closed].ends_ending = false;
        }
    }
}

/// For each bar, the bars that may follow it besides the next. The follower decides whether each jump is taken.
pub fn jumps(bars: &mut [Marks]) -> Vec<Vec<usize>> {
    close_endings(bars);
    let mut jumps = vec![Vec::<usize>::new(); bars.len()];
    // The bar that a repeat goes back to, the last segno, the bar before the first ending, and the bar marked "to
    // coda".
    let (mut repeated, mut segno, mut before_endings, mut to_coda) = (0, 0, None::<usize>, None::<usize>);
    for (index, bar) in bars.iter().enumerate() {
        let last = index.checked_sub(1).map(|last| &bars[last]);
        let follows_repeat = last.is_some_and(|last| last.ends_repeat || last.ends_ending);
        if bar.starts_repeat || follows_repeat && !bar.starts_ending {
            repeated = index;
        }
        match before_endings.filter(|_| follows_repeat) {
            Some(before) if bar.starts_ending => jumps[before].push(index),
            // A first ending with no second one after it is skipped on the last time through.
            Some(before) => {
                jumps[before].extend(last.is_some_and(|last| last.ends_repeat).then_some(index));
                before_endings = None;
            }
            None if bar.starts_ending => before_endings = index.checked_sub(1),
            None => {}
        }
        segno = if bar.has_segno && !bar.dal_segno { index } else { segno };
        if let Some(from) = to_coda.take_if(|_| bar.has_coda) {
            jumps[from].push(index);
        }
        to_coda = bar.to_coda.then_some(index).or(to_coda);
        let backward = [(bar.ends_repeat, repeated), (bar.da_capo, 0), (bar.dal_segno, segno)];
        jumps[index].extend(backward.into_iter().filter(|jump| jump.0).map(|jump| jump.1));
    }
    jumps
}
