//! The staves of one MusicXML part: which are played, and which of them each voice belongs to.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use roxmltree::Node;

use super::xml::{children, number, text};

const MOST_STAVES: f32 = 16.0;
/// MuseScore, and the programs that follow it, number the voices 1 to 4 on the first staff and 5 to 8 on the second.
const VOICES_A_STAFF: usize = 4;
const MIDDLE_C: u8 = 60;

/// Staves are numbered from 1, at the top.
pub struct Staves<'a> {
    /// The staff of each voice. A voice that crosses to another is still played by the same hand.
    homes: BTreeMap<&'a str, usize>,
    /// The staves that show an ossia, a cue or an editor's reading, which need not be played.
    optional: BTreeSet<usize>,
    /// The other staves, down to the lowest that has a note. Each is a track.
    regular: Vec<usize>,
}

/// How one MusicXML voice uses the staves.
#[derive(Default)]
struct VoiceUsage {
    /// How many notes it has on each staff.
    notes: BTreeMap<usize, usize>,
    /// How many bars it is in.
    bars: usize,
    /// How often it starts a bar again on another staff.
    restarts: usize,
}

impl<'a> Staves<'a> {
    pub fn of(measures: &[Node<'a, 'a>]) -> Self {
        let attributes = measures.iter().flat_map(|&measure| children(measure, "attributes"));
        let typed = attributes.flat_map(|element| children(element, "staff-details")).filter_map(|details| {
            Some((staff_attribute(details).unwrap_or(1), text(details, "staff-type")? == "regular"))
        });
        let typed = BTreeSet::from_iter(typed);
        let optional = BTreeSet::from_iter(
            typed.iter().map(|&(staff, _)| staff).filter(|&staff| !typed.contains(&(staff, true))),
        );
        let notes = measures.iter().flat_map(|&measure| children(measure, "note"));
        let lowest = notes.filter(|&note| children(note, "pitch").count() > 0).map(staff).max().unwrap_or(0);
        let mut regular = Vec::from_iter((1..=lowest).filter(|staff| !optional.contains(staff)));
        regular.extend((regular.is_empty() && lowest > 0).then_some(lowest));
        Self { homes: homes(&voices(measures, &optional), &regular), optional, regular }
    }

    pub fn tracks(&self) -> usize {
        self.regular.len()
    }

    pub fn is_optional(&self, note: Node) -> bool {
        self.optional.contains(&staff(note))
    }

    /// The track, within the part, of a `note` on this `key`. The notes of an optional staff are divided at middle C.
    pub fn track(&self, note: Node, key: u8) -> usize {
        if self.is_optional(note) {
            return usize::from(key < MIDDLE_C).min(self.regular.len() - 1);
        }
        let home = text(note, "voice").and_then(|voice| self.homes.get(voice).copied());
        self.regular.binary_search(&home.unwrap_or(staff(note))).unwrap_or(0)
    }
}

/// The staff that a note is printed on.
pub fn staff(note: Node) -> usize {
    number(note, "staff").unwrap_or(1.0).clamp(1.0, MOST_STAVES) as usize
}

/// The staff that an attribute is for, unless it is for all.
pub fn staff_attribute(node: Node) -> Option<usize> {
    node.attribute("number")?.trim().parse().ok()
}

fn voices<'a>(measures: &[Node<'a, 'a>], optional: &BTreeSet<usize>) -> BTreeMap<&'a str, VoiceUsage> {
    let mut voices = BTreeMap::<&str, VoiceUsage>::new();
    for measure in measures {
        // For each voice, the staff of its last note and the number of backups before that.
        let (mut last, mut backups) = (BTreeMap::new(), 0);
        for node in
            measure.children().filter(|&node| !node.has_tag_name("note") || !optional.contains(&staff(node)))
        {
            backups += usize::from(node.has_tag_name("backup"));
            let Some(name) = text(node, "voice").filter(|_| node.has_tag_name("note")) else { continue };
            let (voice, staff) = (voices.entry(name).or_default(), staff(node));
            *voice.notes.entry(staff).or_default() += 1;
            match last.insert(name, (staff, backups)) {
                None => voice.bars += 1,
                Some(before) => voice.restarts += usize::from(before.0 != staff && before.1 != backups),
            }
        }
    }
    voices
}

/// The home staff of each voice. If voice numbers come in fours, the number tells the staff; otherwise it is the staff
/// with most of the voice's notes. Some programs number each staff's voices from 1, so no homes are given if a voice
/// often starts a bar again on another staff.
fn homes<'a>(voices: &BTreeMap<&'a str, VoiceUsage>, staves: &[usize]) -> BTreeMap<&'a str, usize> {
    if voices.values().any(|voice| 2 * voice.restarts > voice.bars) {
        return BTreeMap::new();
    }
    let bars = |number: usize| voices.get(&number.to_string()[..]).map_or(0, |voice| voice.bars);
    let come_in_fours = bars(VOICES_A_STAFF + 1) > bars(VOICES_A_STAFF);
    let home = |name: &str, voice: &VoiceUsage| {
        let by_number =
            name.parse().ok().and_then(|number: usize| Some(number.checked_sub(1)? / VOICES_A_STAFF + 1));
        let by_notes = voice.notes.iter().max_by_key(|&(staff, count)| (count, Reverse(staff)));
        by_number.filter(|staff| come_in_fours && staves.contains(staff)).or(by_notes.map(|most| *most.0))
    };
    let mut homes =
        BTreeMap::from_iter(voices.iter().filter_map(|(&name, voice)| Some((name, home(name, voice)?))));
    // A staff that is no voice's home takes the voice with the largest share of its notes there.
    for &staff in staves {
        let share = |voice: &VoiceUsage| {
            voice
                .notes
                .get(&staff)
                .map_or(0.0, |&count| count as f32 / voice.notes.values().sum::<usize>() as f32)
        };
        let visitors = voices.iter().filter(|(_, voice)| share(voice) > 0.0);
        let nearest = visitors.max_by(|a, b| share(a.1).total_cmp(&share(b.1))).map(|(&name, _)| name);
        let shares_home = |name: &&str| homes.values().filter(|&home| *home == homes[name]).count() > 1;
        if let Some(name) =
            nearest.filter(|name| homes.values().all(|&home| home != staff) && shares_home(name))
        {
            homes.insert(name, staff);
        }
    }
    homes
}
