//! A separation's `report.html`: one file that needs only the stems beside it.

use serde_json::{Value, json};

use super::events::{Event, events};
use super::frame;
use crate::dsp::envelope::highest;
use crate::offline::{StemSummary, Summary};
use crate::palette;

const SCRIPTS: &str = concat!(
    include_str!("web/roll.js"),
    include_str!("web/strips.js"),
    include_str!("web/pruning.js"),
    include_str!("web/stems.js"),
);

/// The page for a recording called `input_name`, given a file name for each of the summary's stems.
pub fn html(summary: &Summary, input_name: &str, file_names: &[String]) -> String {
    let loudest_hop = highest(summary.stems.iter().flat_map(|stem| &stem.envelope));
    let (stems, events) = (summary.stems.iter().zip(file_names), events(summary));
    let data = json!({
        "tuningHz": summary.tuning_hz,
        "components": summary.components,
        "pruning": summary.pruning,
        "stems": Value::from_iter(stems.map(|(stem, file)| stem_data(stem, file, &events, loudest_hop))),
        "cells": frame::cells(&summary.picture, 0, highest(&summary.picture.power)),
    });
    frame::page(summary, input_name, data, include_str!("web/stems.html"), SCRIPTS)
}

fn stem_data(stem: &StemSummary, file: &str, events: &[Event], loudest_hop: f32) -> Value {
    let milliseconds = |seconds: f32| (1e3 * seconds).round() as u32;
    let events = events.iter().filter(|event| event.label == stem.label);
    let events = events.map(|event| {
        json!([milliseconds(event.start_seconds), milliseconds(event.end_seconds), event.velocity])
    });
    json!({
        "file": file,
        "label": stem.label.to_string(),
        "kind": stem.label.kind(),
        "midi": stem.label.midi(),
        "colour": palette::stem_colour(stem.label),
        "levelDb": stem.level_db(),
        "events": Value::from_iter(events),
        "template": frame::levels(stem.template.iter().copied(), highest(&stem.template)),
        "envelope": frame::envelope(&stem.envelope, loudest_hop),
    })
}
