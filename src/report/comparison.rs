//! The `report.html` of denoising or repair: the sound before and after, and what was found in it.

use serde_json::{Value, json};

use super::digest::{Digest, Finding};
use super::frame;
use crate::dsp::envelope::highest;
use crate::palette::Rgb;
use crate::render::Summary;

/// The three sounds that the page plays, which lie beside it.
pub const SIDE_FILES: [&str; 3] = ["input.wav", "output.wav", "removed.wav"];
const SIDES: [(&str, Rgb); 3] =
    [("Input", [0x8f, 0xa3, 0xf5]), ("Output", [0x6f, 0xd6, 0xe8]), ("Removed", [0xf2, 0x6b, 0x5b])];

/// The `summaries` are in the order of [`SIDE_FILES`], and are all drawn to one scale.
pub fn comparison(summaries: &[Summary; 3], input_name: &str, digest: &Digest) -> String {
    let loudest_hop = highest(summaries.iter().flat_map(|summary| &summary.stems[0].envelope));
    let loudest_cell = highest(summaries.iter().flat_map(|summary| &summary.picture.power));
    let side = |(index, summary): (usize, &Summary)| {
        json!({
            "file": SIDE_FILES[index],
            "label": SIDES[index].0,
            "colour": SIDES[index].1,
            "levelDb": summary.stems[0].level_db(),
            "envelope": frame::envelope(&summary.stems[0].envelope, loudest_hop),
            "cells": frame::cells(&summary.picture, index as u16, loudest_cell),
        })
    };
    let place = |Finding { region, text, is_mended }: &Finding| {
        let hz = region.hz.as_ref().map(|hz| [hz.start, hz.end.min(summaries[0].spec.rate as f32)]);
        json!({ "start": region.seconds.start, "end": region.seconds.end, "hz": hz, "text": text, "isMended": is_mended })
    };
    let data = json!({
        "stems": Value::from_iter(summaries.iter().enumerate().map(side)),
        "lines": digest.lines,
        "places": Value::from_iter(digest.places.iter().map(place)),
        "placeCount": digest.place_count,
    });
    frame::page(
        &summaries[0],
        input_name,
        data,
        include_str!("web/comparison.html"),
        include_str!("web/comparison.js"),
    )
}
