//! What a MusicXML measure says of the way through the piece: repeats, endings, da capo and tempo.

use roxmltree::Node;

/// Those of one bar, from every part.
#[derive(Clone, Default)]
pub struct Marks {
    pub tempo: Option<f32>,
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
                ("segno", _) => self.has_segno = true,
                ("coda", _) => self.has_coda = true,
                ("sound", _) => {
                    self.tempo =
                        self.tempo.or(node.attribute("tempo").and_then(|tempo| tempo.trim().parse().ok()));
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

/// For each bar, those that may follow it besides the next. Whether they do is left to the player.
pub fn jumps(bars: &[Marks]) -> Vec<Vec<usize>> {
    let mut jumps = vec![Vec::<usize>::new(); bars.len()];
    // Where a repeat goes back to, the last segno, the bar before the first ending, and one that leads to a coda.
    let (mut repeated, mut segno, mut before_endings, mut to_coda) = (0, 0, None::<usize>, None::<usize>);
    for (index, bar) in bars.iter().enumerate() {
        let last = index.checked_sub(1).map(|last| &bars[last]);
        let follows_repeat = last.is_some_and(|last| last.ends_repeat || last.ends_ending);
        if bar.starts_repeat || follows_repeat && !bar.starts_ending {
            repeated = index;
        }
        match before_endings.filter(|_| follows_repeat) {
            Some(before) if bar.starts_ending => jumps[before].push(index),
            // An ending with no second after it is left out the last time.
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
