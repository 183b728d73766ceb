//! A separation's `report.html`: one file that needs only the stems beside it.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Value, json};

use super::command::{output_name, remix_command, remix_name};
use super::events::{Event, events};
use super::frame;
use super::review::{in_words, verdict};
use crate::dsp::envelope::highest;
use crate::edit::{Bus, EDITS_FORMAT, Performer, Title};
use crate::label::{Label, Voice};
use crate::model::Point;
use crate::palette::{self, Rgb};
use crate::render::{StemSummary, Summary};
use crate::score::{Fault, Mistake, Review};

const SCRIPTS: &str = concat!(
    include_str!("web/lines.js"),
    include_str!("web/edits.js"),
    include_str!("web/roll.js"),
    include_str!("web/strips.js"),
    include_str!("web/pruning.js"),
    include_str!("web/command.js"),
    include_str!("web/drag.js"),
    include_str!("web/chooser.js"),
    include_str!("web/moved.js"),
    include_str!("web/review.js"),
    include_str!("web/stems.js"),
);

/// The page for the recording `input`, given a file name for each of the summary's stems, and the
/// `flags` that they were found with.
pub fn html(summary: &Summary, input: &Path, flags: &[String], file_names: &[String]) -> String {
    let loudest_hop = highest(summary.stems.iter().flat_map(|stem| &stem.envelope));
    let labels = Vec::from_iter(BTreeSet::from_iter(
        summary.stems.iter().flat_map(|stem| stem.bus.labels.iter().copied()),
    ));
    let stem = |(number, StemSummary { bus, template, envelope }): (usize, &StemSummary)| {
        json!({
            "file": file_names[number],
            "label": bus.title.to_string(),
            "name": remix_name(bus, &labels),
            "kind": bus.kind(),
            "midi": bus.midi(),
            "holds": bus.labels.len(),
            "colour": colour(bus, number),
            "levelDb": summary.stems[number].level_db(),
            "template": frame::levels(template.iter().copied(), highest(template)),
            "envelope": frame::envelope(envelope, loudest_hop),
        })
    };
    let events = events(summary);
    // The live engine's soloist is a stem with no notes, so it gets no lane.
    let lanes = labels.iter().filter(|&&label| label != Label::Soloist);
    let data = json!({
        "tuningHz": summary.tuning_hz,
        "components": summary.components,
        "pruning": summary.pruning,
        "command": remix_command(input, flags),
        "output": output_name(input),
        "editsFormat": EDITS_FORMAT,
        "soloistColour": palette::stem_colour(Label::Soloist),
        "quote": crate::shell::LIST_QUOTE,
        "stems": Value::from_iter(summary.stems.iter().enumerate().map(stem)),
        "lanes": Value::from_iter(lanes.map(|&label| lane(summary, label, &events, loudest_hop))),
        "review": summary.review.as_ref().map(review),
        "cells": frame::cells(&summary.picture, 0, highest(&summary.picture.power)),
    });
    let name = input.file_name().unwrap_or_default().to_string_lossy();
    frame::page(summary, &name, data, include_str!("web/stems.html"), SCRIPTS)
}

/// A row of the piano roll. The row and each of its events carry the index of the stem file that holds them.
fn lane(summary: &Summary, label: Label, events: &[Event], loudest_hop: f32) -> Value {
    let file_of = |voice: Voice| summary.stems.iter().position(|stem| stem.bus.holds(voice));
    let event = |Event { voice, start_seconds: start, end_seconds: end, velocity, reach, .. }: &Event| {
        let times = [f64::from(*start), f64::from(*end), reach.start, reach.end];
        let cents =
            |point: &Point| (100.0 * (point.pitch - f32::from(label.midi().unwrap_or(0)))).round() as i32;
        let curve =
            voice.is_solo.then(|| Vec::from_iter(summary.line.during(*start..*end).iter().map(cents)));
        json!([times.map(|seconds| (1e3 * seconds).round() as u32), velocity, file_of(*voice), curve])
    };
    json!({
        "label": label.to_string(),
        "kind": label.kind(),
        "midi": label.midi(),
        "stem": summary.stems.iter().position(|stem| stem.bus.labels.contains(&label)),
        "envelope": summary.unpitched.get(&label).map(|envelope| frame::envelope(envelope, loudest_hop)),
        "events": Value::from_iter(events.iter().filter(|event| event.voice.label == label).map(event)),
    })
}

fn review(review: &Review) -> Value {
    let mistake = |mistake: &Mistake| {
        let note = &mistake.note;
        let [fault, words] = in_words(mistake);
        json!({
            "fault": fault,
            "words": words,
            "bar": mistake.bar,
            "midi": note.key,
            "right": if let Fault::Wrong(key) = mistake.fault { Some(key) } else { None },
            "start": note.onset_seconds.max(0.0),
            "end": note.end_seconds,
            "canBeMended": mistake.can_be_mended(),
        })
    };
    json!({ "verdict": verdict(review), "bars": review.bars, "mistakes": Value::from_iter(review.mistakes.iter().map(mistake)) })
}

fn colour(bus: &Bus, number: usize) -> Rgb {
    match bus.title {
        Title::Stem(label) => palette::stem_colour(label),
        Title::Performer(Performer::Soloist) => palette::stem_colour(Label::Soloist),
        _ => palette::group_colour(number),
    }
}
