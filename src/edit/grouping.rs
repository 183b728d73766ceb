//! Which stems share a file.

use std::collections::BTreeSet;
use std::str::FromStr;

use super::bus::{Bus, Title};
use super::name::{Name, Performer};
use super::performance::Performance;
use crate::dsp::pitch::KEYS;
use crate::label::{Kind, Label};

/// The value of `--stems`. Except with `Each`, stems that no group takes share a file with the others of their kind.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Grouping {
    /// A file for each stem.
    #[default]
    Each,
    /// A file for each track of the score or MIDI file.
    Tracks,
    /// The piano's notes, and the soloist's.
    Sources,
    /// A file for each name. A stem goes with the first name that matches it.
    Named(Vec<Name>),
}

impl FromStr for Grouping {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let octave =
            |octave: u8| Name::Keys((12 * octave).max(*KEYS.start())..=(12 * octave + 11).min(*KEYS.end()));
        let name = |text: &str| match text.parse()? {
            Name::Track(_) => {
                Err("expected keys, octaves, sources, kinds, tracks, or a list such as A0..B3,C4..C8"
                    .to_owned())
            }
            name => Ok(name),
        };
        Ok(match &text.trim().to_lowercase()[..] {
            "keys" => Self::Each,
            "tracks" => Self::Tracks,
            "sources" => Self::Sources,
            "kinds" => Self::Named(Vec::new()),
            "octaves" => Self::Named((KEYS.start() / 12..=KEYS.end() / 12).map(octave).collect()),
            _ => Self::Named(text.split(',').map(name).collect::<Result<_, _>>()?),
        })
    }
}

impl Grouping {
    /// Whether it asks for the attacks as a stem of their own.
    pub fn names_hammer(&self) -> bool {
        matches!(self, Self::Named(names) if names.iter().any(|name| name.matches(Label::Hammer)))
    }

    /// Buses that together hold each voice of `labels` once, and last the residual. None is empty.
    pub fn buses(&self, labels: &[Label], performance: &Performance) -> Vec<Bus> {
        let mut left = labels.to_vec();
        let mut buses: Vec<Bus> = match self {
            Self::Each => left.drain(..).map(Bus::from).collect(),
            Self::Tracks => {
                let keys: Vec<Label> = left.extract_if(.., |label| label.midi().is_some()).collect();
                let voices = performance.voices(&keys);
                let track = |(name, track): (&String, usize)| {
                    let labels = voices.iter().filter(|voice| voice.track == track).map(|voice| voice.label);
                    Bus { track: Some(track), ..Bus::new(Title::Track(name.clone()), labels) }
                };
                performance.tracks.iter().zip(0..).map(track).filter(|bus| !bus.labels.is_empty()).collect()
            }
            Self::Sources => {
                let keys: Vec<Label> = left.extract_if(.., |label| label.kind() == Kind::Note).collect();
                let voices = performance.voices(&keys);
                let bus = |performer: Performer| {
                    let played = voices.iter().filter(|&&voice| Performer::of(voice) == performer);
                    Bus::new(
                        Title::Performer(performer),
                        BTreeSet::from_iter(played.map(|voice| voice.label)),
                    )
                };
                Performer::BOTH.map(bus).into_iter().filter(|bus| !bus.labels.is_empty()).collect()
            }
            Self::Named(names) => names.iter().filter_map(|name| take(name, &mut left)).collect(),
        };
        buses.extend(left.chunk_by(|a, b| a.kind() == b.kind()).map(of_kind));
        buses.push(Label::Residual.into());
        buses
    }
}

/// Removes the stems that `name` matches from those that are `left`, and returns their bus.
fn take(name: &Name, left: &mut Vec<Label>) -> Option<Bus> {
    let taken: Vec<Label> = left.extract_if(.., |label| name.matches(*label)).collect();
    let first = *taken.first()?;
    Some(match name {
        Name::Keys(keys) if keys.start() < keys.end() => {
            Bus::new(Title::Keys(*keys.start(), *keys.end()), taken)
        }
        Name::Kinds(_) => of_kind(&taken),
        _ => first.into(),
    })
}

fn of_kind(labels: &[Label]) -> Bus {
    match labels[0].kind() {
        kind @ (Kind::Note | Kind::Drum | Kind::Other) => Bus::new(Title::Kind(kind), labels.iter().copied()),
        _ => labels[0].into(),
    }
}
