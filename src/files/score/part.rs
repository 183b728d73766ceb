//! The notes of one MusicXML part, a measure at a time. Times here are in quarter notes.

use std::collections::BTreeMap;

use roxmltree::Node;

use super::notations::{Notations, is_tied};
use super::staves::{Staves, staff, staff_attribute};
use super::xml::{child, children, number, text};
use crate::dsp::pitch::KEYS;
use crate::score::{Bar, Ornament, Written};

/// No bar or note is longer than this many quarter notes.
const MOST_QUARTERS: f32 = 10_000.0;
/// A grace note on the beat is over within this.
const GRACE_QUARTERS: f32 = 0.25;
/// A wavy line that is not stopped is taken to end after this many bars.
const MOST_TRILL_BARS: usize = 16;

pub struct Part<'a> {
    pub staves: Staves<'a>,
    first_track: usize,
    voices: BTreeMap<&'a str, VoiceState>,
    divisions: f32,
    /// The transposition of each staff that has its own, and under `None` that of all the others.
    transpositions: BTreeMap<Option<usize>, Transposition>,
    /// For each key with an open tie: the note's bar, its index among that bar's notes, and the index of its ornament.
    ties: BTreeMap<u8, (usize, usize, Option<usize>)>,
}

/// What a MusicXML voice carries from one chord to the next.
#[derive(Clone, Copy, Default)]
struct VoiceState {
    /// The length of its last note or rest.
    quarters: f32,
    /// The bar in which a wavy line began that has not stopped.
    trill: Option<usize>,
    /// The bar of a glissando that has not stopped, and its index among that bar's ornaments.
    glissando: Option<(usize, usize)>,
}

/// From written to sounding pitch.
#[derive(Clone, Copy, Default)]
struct Transposition {
    semitones: f32,
    /// The octave at which each note is doubled, in semitones.
    double: Option<f32>,
}

/// The notes of one voice that begin together, in a bar.
struct Chord<'a, 'b> {
    notes: &'b [Node<'a, 'a>],
    bar: usize,
    start: f32,
    notations: Notations,
    /// The length of the note or rest before it.
    quarters_before: f32,
}

impl<'a> Part<'a> {
    pub fn new(first_track: usize, measures: &[Node<'a, 'a>]) -> Self {
        Self {
            staves: Staves::of(measures),
            first_track,
            voices: BTreeMap::new(),
            divisions: 1.0,
            transpositions: BTreeMap::new(),
            ties: BTreeMap::new(),
        }
    }

    /// Adds a `measure` to the one of `bars` at `index`.
    pub fn read(&mut self, measure: Node<'a, 'a>, bars: &mut [Bar], index: usize) -> Result<(), String> {
        let (nodes, mut now) = (Vec::from_iter(measure.children().filter(Node::is_element)), 0.0_f32);
        let joins = |last: &Node, next: &Node| last.has_tag_name("note") && child(*next, "chord").is_some();
        for group in nodes.chunk_by(joins) {
            if group.iter().any(|&node| now + self.quarters(node) > MOST_QUARTERS) {
                return Err(format!(
                    "measure {} of the file is longer than {MOST_QUARTERS} quarter notes",
                    index + 1
                ));
            }
            let quarters = self.quarters(group[0]);
            match group[0].tag_name().name() {
                "attributes" => self.read_attributes(group[0]),
                "backup" => now = (now - quarters).max(0.0),
                "forward" => now += quarters,
                "note" => {
                    self.add_chord(group, now, bars, index);
                    now += quarters;
                }
                _ => {}
            }
            bars[index].seconds = bars[index].seconds.max(now);
        }
        Ok(())
    }

    fn quarters(&self, node: Node) -> f32 {
        number(node, "duration").unwrap_or(0.0).max(0.0) / self.divisions
    }

    fn read_attributes(&mut self, node: Node) {
        self.divisions =
            number(node, "divisions").filter(|&divisions| divisions > 0.0).unwrap_or(self.divisions);
        for transpose in children(node, "transpose") {
            let [semitones, octaves] =
                ["chromatic", "octave-change"].map(|name| number(transpose, name).unwrap_or(0.0));
            let double = child(transpose, "double")
                .map(|double| if double.attribute("above") == Some("yes") { 12.0 } else { -12.0 });
            let staff = staff_attribute(transpose);
            self.transpositions.retain(|_, _| staff.is_some());
            self.transpositions
                .insert(staff, Transposition { semitones: semitones + 12.0 * octaves, double });
        }
    }

    fn add_chord(&mut self, notes: &[Node<'a, 'a>], start: f32, bars: &mut [Bar], bar: usize) {
        let (name, quarters) = (text(notes[0], "voice").unwrap_or_default(), self.quarters(notes[0]));
        let (mut voice, notations) =
            (self.voices.get(name).copied().unwrap_or_default(), Notations::of(notes));
        let is_trilled = voice.trill.is_some_and(|since| bar < since + MOST_TRILL_BARS);
        let notations = if is_trilled { notations.trilled() } else { notations };
        let chord = Chord { notes, bar, start, notations, quarters_before: voice.quarters };
        for &note in notes {
            self.keys(note).for_each(|key| self.add_note(note, key, &chord, bars));
        }
        self.add_glissando(&chord, &mut voice, bars);
        voice.trill = notations.leaves_trilling.map_or(voice.trill, |goes_on| goes_on.then_some(bar));
        voice.quarters = if quarters > 0.0 { quarters } else { voice.quarters };
        self.voices.insert(name, voice);
    }

    fn add_note(&mut self, node: Node, key: u8, chord: &Chord, bars: &mut [Bar]) {
        let (track, start_seconds, seconds) =
            (self.first_track + self.staves.track(node, key), chord.start, self.quarters(node));
        // Notes that are not printed mostly spell out an ornament for playback.
        let is_optional = ["grace", "cue"].iter().any(|name| child(node, name).is_some())
            || node.attribute("print-object") == Some("no")
            || self.staves.is_optional(node)
            || is_tied(node, "stop");
        let (before, after) = match child(node, "grace") {
            // Grace notes take their time from the note before them in their voice, or from the one after.
            Some(_) => (chord.quarters_before, GRACE_QUARTERS),
            // The two notes of a tremolo are written one after the other, but each sounds throughout both.
            None if chord.notations.is_tremolo => (seconds, 2.0 * seconds),
            None => (0.0, seconds),
        };
        let keys = key - chord.notations.semitones..=key + chord.notations.semitones;
        let ornament =
            Ornament { keys, track, start_seconds: start_seconds - before, seconds: before + after };
        let tie = is_tied(node, "stop").then(|| self.ties.remove(&key)).flatten();
        if let Some((bar, note, turning)) = tie {
            bars[bar].notes[note].seconds += seconds;
            turning.into_iter().for_each(|index| bars[bar].ornaments[index].seconds += seconds);
        }
        let (bar, is_ornament) =
            (&mut bars[chord.bar], chord.notations.is_ornament() || is_optional && tie.is_none());
        let places = (!is_optional).then_some((
            chord.bar,
            bar.notes.len(),
            is_ornament.then_some(bar.ornaments.len()),
        ));
        self.ties.extend(tie.or(places).filter(|_| is_tied(node, "start")).map(|places| (key, places)));
        bar.notes.extend((!is_optional).then_some(Written { key, track, start_seconds, seconds }));
        bar.ornaments.extend(is_ornament.then_some(ornament));
    }

    /// A glissando may play any key between the chord that it starts on and the one that it stops on, while the first lasts.
    fn add_glissando(&self, chord: &Chord, voice: &mut VoiceState, bars: &mut [Bar]) {
        let keys = Vec::from_iter(chord.notes.iter().flat_map(|&note| self.keys(note)));
        let Some((&low, &high)) = keys.iter().min().zip(keys.iter().max()) else { return };
        let seconds = self.quarters(chord.notes[0]);
        if let Some((bar, place)) = voice.glissando {
            let ornament = &mut bars[bar].ornaments[place];
            // The chords between its ends are tied on from the first.
            if chord.notations.stops_glissando || !is_tied(chord.notes[0], "stop") {
                ornament.keys = low.min(*ornament.keys.start())..=high.max(*ornament.keys.end());
                voice.glissando = None;
            } else {
                ornament.seconds += seconds;
            }
        }
        if chord.notations.starts_glissando {
            let (ornaments, track) = (&mut bars[chord.bar].ornaments, self.staves.track(chord.notes[0], low));
            voice.glissando = Some((chord.bar, ornaments.len()));
            let track = self.first_track + track;
            ornaments.push(Ornament { keys: low..=high, track, start_seconds: chord.start, seconds });
        }
    }

    /// The keys that a `note` sounds, after transposition and doubling, within a piano's range.
    fn keys(&self, note: Node) -> impl Iterator<Item = u8> + use<> {
        let transposition = self.transpositions.get(&Some(staff(note))).or(self.transpositions.get(&None));
        let Transposition { semitones, double } = transposition.copied().unwrap_or_default();
        let sounding = child(note, "pitch").and_then(written_key).map(|key| key + semitones);
        let keys = sounding.into_iter().chain(sounding.zip(double).map(|(key, octave)| key + octave));
        keys.map(|key| key.round() as u8).filter(|key| KEYS.contains(key))
    }
}

/// A MIDI number, with any fraction.
fn written_key(pitch: Node) -> Option<f32> {
    let natural = "C D EF G A B".find(text(pitch, "step").filter(|step| step.len() == 1)?)? as f32;
    Some(12.0 * (number(pitch, "octave")? + 1.0) + natural + number(pitch, "alter").unwrap_or(0.0))
}
