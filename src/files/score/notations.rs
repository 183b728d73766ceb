//! What the notations of a MusicXML chord let a player do besides playing it once.
//!
//! Programs mark an ornament on only one note of a chord, and not always on the intended one, so it applies to all of
//! them.

use roxmltree::Node;

use super::xml::children;

/// A trill, a turn or a mordent plays the notes on either side, which are within a tone.
const TURN_SEMITONES: u8 = 2;
/// With an accidental, an ornament's note may be an augmented second away.
const ALTERED_SEMITONES: u8 = 3;
/// A slide starts up to a third away.
const SLIDE_SEMITONES: u8 = 4;

#[derive(Clone, Copy, Default)]
pub struct Notations {
    /// How far from each of its keys an ornament goes.
    pub semitones: u8,
    pub is_tremolo: bool,
    /// Whether its notes may come one after another.
    pub is_rolled: bool,
    /// `Some(true)` if a trill's wavy line starts or continues here, and `Some(false)` if one stops.
    pub leaves_trilling: Option<bool>,
    /// Whether a glissando starts on it, and whether one stops.
    pub starts_glissando: bool,
    pub stops_glissando: bool,
}

impl Notations {
    pub fn of(chord: &[Node]) -> Self {
        let mut found = Self::default();
        for node in chord.iter().flat_map(|&note| marks(note)) {
            let (is_ornament, end) = (
                node.parent().is_some_and(|parent| parent.has_tag_name("ornaments")),
                node.attribute("type"),
            );
            let mut reach = |semitones: u8| found.semitones = found.semitones.max(semitones);
            match node.tag_name().name() {
                "tremolo" => found.is_tremolo = true,
                "arpeggiate" => found.is_rolled = true,
                "glissando" | "slide" if end == Some("start") => found.starts_glissando = true,
                "glissando" | "slide" => found.stops_glissando = true,
                "wavy-line" => {
                    reach(TURN_SEMITONES);
                    found.leaves_trilling = Some(end != Some("stop"));
                }
                "schleifer" => reach(SLIDE_SEMITONES),
                "accidental-mark" if is_ornament => reach(ALTERED_SEMITONES),
                _ if is_ornament => reach(TURN_SEMITONES),
                _ => {}
            }
        }
        found
    }

    /// These notations, for a chord that lies under a trill's wavy line.
    pub fn trilled(self) -> Self {
        Self { semitones: self.semitones.max(TURN_SEMITONES), ..self }
    }

    pub fn is_ornament(self) -> bool {
        self.semitones > 0 || self.is_tremolo || self.is_rolled
    }
}

/// Whether a tie has this `end` on a note: `start` or `stop`.
pub fn is_tied(note: Node, end: &str) -> bool {
    let mut ties = children(note, "tie").chain(marks(note).filter(|mark| mark.has_tag_name("tied")));
    ties.any(|tie| tie.attribute("type") == Some(end))
}

fn marks<'a, 'b>(note: Node<'a, 'b>) -> impl Iterator<Item = Node<'a, 'b>> {
    children(note, "notations").flat_map(|notations| notations.descendants()).filter(Node::is_element)
}
