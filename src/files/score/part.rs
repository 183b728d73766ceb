//! The notes of one MusicXML part, a measure at a time. Times here are in quarter notes.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use roxmltree::Node;

use super::xml::{child, children, number, text};
use crate::dsp::pitch::KEYS;
use crate::score::{Bar, Ornament, Written};

/// No bar or note is longer than this many quarter notes, and no part has more staves.
const MOST_QUARTERS: f32 = 10_000.0;
const MOST_STAVES: f32 = 16.0;
/// The ornaments that play the notes on either side, which are within a tone but for an augmented second.
const TURNING: [&str; 9] = [
    "trill-mark",
    "wavy-line",
    "shake",
    "mordent",
    "inverted-mordent",
    "turn",
    "inverted-turn",
    "delayed-turn",
    "delayed-inverted-turn",
];
const TURN_SEMITONES: u8 = 2;
/// A grace note on the beat is over within this.
const GRACE_QUARTERS: f32 = 0.25;

pub struct Part<'a> {
    /// Those up to the lowest that has had a note.
    pub staves: usize,
    first_track: usize,
    homes: BTreeMap<&'a str, usize>,
    /// Of each voice's last note or rest.
    lengths: BTreeMap<&'a str, f32>,
    divisions: f32,
    /// From written to sounding pitch.
    semitones: f32,
    /// For each key that is tied on: its bar, its place among the notes there, and that of its ornament.
    ties: BTreeMap<u8, (usize, usize, Option<usize>)>,
}

impl<'a> Part<'a> {
    pub fn new(first_track: usize, measures: impl Iterator<Item = Node<'a, 'a>>) -> Self {
        Self {
            staves: 0,
            first_track,
            homes: homes(measures),
            lengths: BTreeMap::new(),
            divisions: 1.0,
            semitones: 0.0,
            ties: BTreeMap::new(),
        }
    }

    /// Adds a `measure` to the one of `bars` at `index`.
    pub fn read(&mut self, measure: Node<'a, 'a>, bars: &mut [Bar], index: usize) -> Result<(), String> {
        let (mut now, mut chord) = (0.0_f32, 0.0);
        for node in measure.children() {
            let quarters = number(node, "duration").unwrap_or(0.0).max(0.0) / self.divisions;
            if now + quarters > MOST_QUARTERS {
                return Err(format!(
                    "measure {} of the file is longer than {MOST_QUARTERS} quarter notes",
                    index + 1
                ));
            }
            match node.tag_name().name() {
                "attributes" => self.read_attributes(node),
                "backup" => now = (now - quarters).max(0.0),
                "forward" => now += quarters,
                "note" => {
                    if child(node, "chord").is_none() {
                        (chord, now) = (now, now + quarters);
                    }
                    self.add_note(node, [chord, quarters], bars, index);
                    self.lengths.extend(
                        (quarters > 0.0).then(|| (text(node, "voice").unwrap_or_default(), quarters)),
                    );
                }
                _ => {}
            }
            bars[index].seconds = bars[index].seconds.max(now);
        }
        Ok(())
    }

    fn read_attributes(&mut self, node: Node) {
        self.divisions =
            number(node, "divisions").filter(|&divisions| divisions > 0.0).unwrap_or(self.divisions);
        if let Some(transpose) = child(node, "transpose") {
            let [semitones, octaves] =
                ["chromatic", "octave-change"].map(|name| number(transpose, name).unwrap_or(0.0));
            self.semitones = semitones + 12.0 * octaves;
        }
    }

    fn add_note(&mut self, node: Node, [start_seconds, seconds]: [f32; 2], bars: &mut [Bar], index: usize) {
        let Some(key) = child(node, "pitch").and_then(|pitch| self.key(pitch)) else { return };
        let voice = text(node, "voice").unwrap_or_default();
        let staff = self.homes.get(voice).copied().unwrap_or(staff(node));
        self.staves = self.staves.max(staff);
        let track = self.first_track + staff - 1;
        let notations = || children(node, "notations").flat_map(|own| own.descendants());
        let is_tied = |end: &str| {
            let mut ties = children(node, "tie").chain(notations().filter(|own| own.has_tag_name("tied")));
            ties.any(|tie| tie.attribute("type") == Some(end))
        };
        let has = |name: &str| notations().any(|own| own.has_tag_name(name));
        // Notes that are not printed mostly spell out an ornament for playback.
        let is_optional = ["grace", "cue"].iter().any(|name| child(node, name).is_some())
            || node.attribute("print-object") == Some("no")
            || is_tied("stop");
        let reach = if TURNING.into_iter().any(has) { TURN_SEMITONES } else { 0 };
        let mut ornament = Ornament { keys: key - reach..=key + reach, track, start_seconds, seconds };
        if child(node, "grace").is_some() {
            // Grace notes take their time from the note before them in their voice, or from the one after.
            let before = self.lengths.get(voice).copied().unwrap_or(0.0);
            ornament = Ornament {
                start_seconds: start_seconds - before,
                seconds: before + GRACE_QUARTERS,
                ..ornament
            };
        } else if has("tremolo") {
            // Two notes that alternate are written one after the other, and each goes on through both.
            ornament =
                Ornament { start_seconds: start_seconds - seconds, seconds: 3.0 * seconds, ..ornament };
        }
        let tie = is_tied("stop").then(|| self.ties.remove(&key)).flatten();
        if let Some((bar, note, turning)) = tie {
            bars[bar].notes[note].seconds += seconds;
            turning.into_iter().for_each(|own| bars[bar].ornaments[own].seconds += seconds);
        }
        let (bar, is_ornament) =
            (&mut bars[index], reach > 0 || has("tremolo") || is_optional && tie.is_none());
        let own =
            (!is_optional).then_some((index, bar.notes.len(), is_ornament.then_some(bar.ornaments.len())));
        self.ties.extend(tie.or(own).filter(|_| is_tied("start")).map(|own| (key, own)));
        bar.notes.extend((!is_optional).then_some(Written { key, track, start_seconds, seconds }));
        bar.ornaments.extend(is_ornament.then_some(ornament));
    }

    /// As it sounds, if a piano has it.
    fn key(&self, pitch: Node) -> Option<u8> {
        let natural = "C D EF G A B".find(text(pitch, "step").filter(|step| step.len() == 1)?)? as f32;
        let key = 12.0 * (number(pitch, "octave")? + 1.0) + natural + number(pitch, "alter").unwrap_or(0.0);
        Some((key + self.semitones).round() as u8).filter(|key| KEYS.contains(key))
    }
}

fn staff(note: Node) -> usize {
    number(note, "staff").unwrap_or(1.0).clamp(1.0, MOST_STAVES) as usize
}

/// The staff that has most of each voice's notes. A voice that crosses to another is still played by the same hand.
/// But some programs count each staff's voices from 1, so a voice has none if it often starts a bar again on another.
fn homes<'a>(measures: impl Iterator<Item = Node<'a, 'a>>) -> BTreeMap<&'a str, usize> {
    #[derive(Default)]
    struct Voice {
        notes: BTreeMap<usize, usize>,
        passes: usize,
        again: usize,
    }
    let mut voices = BTreeMap::<&str, Voice>::new();
    for measure in measures {
        // For each voice, the staff of its last note and the number of backups before that.
        let (mut last, mut backups) = (BTreeMap::new(), 0);
        for node in measure.children() {
            backups += usize::from(node.has_tag_name("backup"));
            let Some(name) = text(node, "voice").filter(|_| node.has_tag_name("note")) else { continue };
            let (voice, own) = (voices.entry(name).or_default(), staff(node));
            *voice.notes.entry(own).or_default() += 1;
            match last.insert(name, (own, backups)) {
                None => voice.passes += 1,
                Some(before) => voice.again += usize::from(before.0 != own && before.1 != backups),
            }
        }
    }
    let is_shared = voices.values().any(|voice| 2 * voice.again > voice.passes);
    let home =
        |voice: &Voice| Some(*voice.notes.iter().max_by_key(|&(staff, count)| (count, Reverse(staff)))?.0);
    voices.iter().filter(|_| !is_shared).filter_map(|(&name, voice)| Some((name, home(voice)?))).collect()
}
