//! `report.html`: one file that needs only the stems beside it.
//!
//! The page draws itself from levels embedded as JSON, so that it can zoom, and retint when a
//! stem is muted. A user's text enters only as JSON strings, which the scripts never read as markup.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde_json::{Value, json};

use super::events::{Event, events};
use crate::dsp::envelope::highest;
use crate::offline::{Picture, StemSummary, Summary};
use crate::palette::{self, Rgb};

/// Each script uses only those before it.
const SCRIPTS: &str = concat!(
    include_str!("web/data.js"),
    include_str!("web/canvas.js"),
    include_str!("web/mixer.js"),
    include_str!("web/player.js"),
    include_str!("web/timeline.js"),
    include_str!("web/spectrogram.js"),
    include_str!("web/roll.js"),
    include_str!("web/strips.js"),
    include_str!("web/pruning.js"),
    include_str!("web/main.js"),
);

/// Levels are whole steps of this size, finer than the eye tells apart.
const STEP_DB: f32 = 0.75;
/// A level takes this many bits, which span 95 dB; a picture's cell keeps its owner above them.
const LEVEL_BITS: u32 = 7;
const TOP_LEVEL: u8 = (1 << LEVEL_BITS) - 1;
/// Longer envelopes are squeezed to this: a ninth of a second each, in an hour of audio.
const MOST_ENVELOPE_POINTS: usize = 1 << 15;

/// The page for a recording called `input_name`, given a file name for each of the summary's stems.
pub fn html(summary: &Summary, input_name: &str, file_names: &[String]) -> String {
    // `<` is the only character that could end the script element that holds the JSON.
    let data = data(summary, input_name, file_names).to_string().replace('<', "\\u003c");
    format!(
        include_str!("web/page.html"),
        version = env!("CARGO_PKG_VERSION"),
        colours = colour_variables(),
        style = include_str!("web/style.css"),
        data = data,
        scripts = SCRIPTS,
    )
}

fn data(summary: &Summary, input_name: &str, file_names: &[String]) -> Value {
    let hops = summary.stems.iter().map(|stem| stem.envelope.len()).max().unwrap_or(0);
    let hops_per_point = hops.div_ceil(MOST_ENVELOPE_POINTS).max(1);
    let loudest_hop = highest(summary.stems.iter().flat_map(|stem| &stem.envelope));
    let (stems, events) = (summary.stems.iter().zip(file_names), events(summary));
    json!({
        "name": input_name,
        "rate": summary.spec.rate,
        "channels": summary.spec.channels,
        "seconds": summary.spec.seconds(),
        "tuningHz": summary.tuning_hz,
        "components": summary.components,
        "pruning": summary.pruning,
        "levels": { "stepDb": STEP_DB, "bits": LEVEL_BITS },
        "pointSeconds": summary.hop_seconds * hops_per_point as f32,
        "stems": Value::from_iter(stems.map(|(stem, file)| stem_data(stem, file, &events, hops_per_point, loudest_hop))),
        "picture": picture_data(&summary.picture),
    })
}

fn stem_data(
    stem: &StemSummary,
    file: &str,
    events: &[Event],
    hops_per_point: usize,
    loudest_hop: f32,
) -> Value {
    let envelope = stem.envelope.chunks(hops_per_point).map(|hops| level(highest(hops), loudest_hop));
    let loudest_row = highest(&stem.template);
    let template = stem.template.iter().map(|&power| level(power, loudest_row));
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
        "template": BASE64.encode(Vec::from_iter(template)),
        "envelope": BASE64.encode(Vec::from_iter(envelope)),
    })
}

fn picture_data(picture: &Picture) -> Value {
    let loudest_cell = highest(&picture.power);
    let cell = |(&power, &owner): (&f32, &u16)| owner << LEVEL_BITS | u16::from(level(power, loudest_cell));
    let cells: Vec<_> = picture.power.iter().zip(&picture.owner).map(cell).map(u16::to_le_bytes).collect();
    json!({
        "rows": Picture::ROWS,
        "columns": picture.columns(),
        "lowestHz": Picture::LOWEST_HZ,
        "rowsPerOctave": Picture::ROWS_PER_OCTAVE,
        "cells": BASE64.encode(cells.as_flattened()),
    })
}

/// [`TOP_LEVEL`] for `loudest`, down to 0 for whatever is too faint to show, and for silence.
fn level(power: f32, loudest: f32) -> u8 {
    const STEPS_PER_DOUBLING: f32 = 10.0 * std::f32::consts::LOG10_2 / STEP_DB;
    (f32::from(TOP_LEVEL) + 0.5 + STEPS_PER_DOUBLING * (power / loudest).log2()) as u8
}

fn colour_variables() -> String {
    let variable =
        |(name, [red, green, blue]): (&str, Rgb)| format!("--{name}: #{red:02x}{green:02x}{blue:02x};");
    let colours = [
        ("background", palette::BACKGROUND),
        ("panel", palette::PANEL),
        ("line", palette::LINE),
        ("text", palette::TEXT),
        ("dim-text", palette::DIM_TEXT),
        ("accent", palette::ACCENT),
    ];
    colours.map(variable).join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levels_count_down_from_the_loudest_and_silence_is_zero() {
        assert_eq!(level(0.3, 0.3), TOP_LEVEL);
        assert_eq!(level(0.0003, 0.3), TOP_LEVEL - 40);
        assert_eq!([level(1e-20, 0.3), level(0.0, 0.3), level(0.0, 0.0)], [0; 3]);
    }
}
