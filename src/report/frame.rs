//! What every page has: its head, its transport, and the encoding of its levels.
//!
//! A page draws itself from levels embedded as JSON, so that it can zoom and retint. A user's text
//! enters only as JSON strings, which the scripts never read as markup.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::dsp::envelope::highest;
use crate::palette::{self, Rgb};
use crate::render::{Picture, Summary};

/// Each script uses only those before it. A page's own come after these.
const SCRIPTS: &str = concat!(
    include_str!("web/data.js"),
    include_str!("web/canvas.js"),
    include_str!("web/mixer.js"),
    include_str!("web/player.js"),
    include_str!("web/timeline.js"),
    include_str!("web/spectrogram.js"),
    include_str!("web/transport.js"),
);

/// Levels are quantised in steps of this size, which is finer than the eye tells apart.
const STEP_DB: f32 = 0.75;
/// A level takes this many bits, which span 95 dB. A spectrogram cell has the index of its loudest stem in the bits
/// above.
const LEVEL_BITS: u32 = 7;
const TOP_LEVEL: u8 = (1 << LEVEL_BITS) - 1;
/// A longer envelope is decimated to this many points. In an hour of audio, each is a ninth of a second.
const MOST_ENVELOPE_POINTS: usize = 1 << 15;

/// A page of `content` and `scripts` about a recording. The fields that every page needs are added to its `data`.
pub fn page(summary: &Summary, input_name: &str, mut data: Value, content: &str, scripts: &str) -> String {
    data["name"] = input_name.into();
    data["rate"] = summary.spec.rate.into();
    data["channels"] = summary.spec.channels.into();
    data["seconds"] = summary.spec.seconds().into();
    data["levels"] = json!({ "stepDb": STEP_DB, "bits": LEVEL_BITS });
    data["pointSeconds"] = (summary.hop_seconds * hops_per_point(&summary.stems[0].envelope) as f32).into();
    data["picture"] = json!({
        "rows": Picture::ROWS,
        "columns": summary.picture.columns(),
        "lowestHz": Picture::LOWEST_HZ,
        "rowsPerOctave": Picture::ROWS_PER_OCTAVE,
    });
    format!(
        include_str!("web/page.html"),
        version = env!("CARGO_PKG_VERSION"),
        colours = colour_variables(),
        style = include_str!("web/style.css"),
        content = content,
        // `<` is the only character that could end the script element that holds the JSON.
        data = data.to_string().replace('<', "\\u003c"),
        scripts = [SCRIPTS, scripts].concat(),
    )
}

/// Powers as quantised levels relative to the `loudest`, in base 64.
pub fn levels(powers: impl Iterator<Item = f32>, loudest: f32) -> String {
    BASE64.encode(Vec::from_iter(powers.map(|power| level(power, loudest))))
}

pub fn envelope(mean_squares: &[f32], loudest: f32) -> String {
    levels(mean_squares.chunks(hops_per_point(mean_squares)).map(highest), loudest)
}

/// A spectrogram's cells in base 64, with its stems numbered from `first_owner`.
pub fn cells(picture: &Picture, first_owner: u16, loudest: f32) -> String {
    let cell = |(&power, &owner): (&f32, &u16)| {
        (first_owner + owner) << LEVEL_BITS | u16::from(level(power, loudest))
    };
    let cells: Vec<[u8; 2]> =
        picture.power.par_iter().zip(&picture.owner).map(cell).map(u16::to_le_bytes).collect();
    BASE64.encode(cells.as_flattened())
}

fn hops_per_point(envelope: &[f32]) -> usize {
    envelope.len().div_ceil(MOST_ENVELOPE_POINTS).max(1)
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
