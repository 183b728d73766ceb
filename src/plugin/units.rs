//! The kinds of parameter: their ranges, and how their values are shown and typed.

use std::ops::RangeInclusive;
use std::sync::Arc;

use nice_plug::prelude::*;

use crate::live::EXTRA_OUTPUTS;
use crate::settings::{GAIN_DB, LAMBDA};

/// The choices of window. Each is a power of two samples at 44.1 kHz.
pub const WINDOWS_MS: [f32; 6] = [12.0, 23.0, 46.0, 93.0, 186.0, 372.0];
/// Puts 0 dB at about two thirds of a fader's travel.
const FADER_SKEW: f32 = 2.0;

/// The number that a text starts with. A decimal comma is understood, and a unit is ignored.
fn number(text: &str) -> Option<f32> {
    let text = text.trim().replace(',', ".").replace('−', "-");
    let end = text.find(|c: char| !c.is_ascii_digit() && !"+-.".contains(c)).unwrap_or(text.len());
    text[..end].parse().ok()
}

/// A parameter that is rounded to this many `decimals`. A `skew` under 1 gives the low values more travel.
pub fn stepped(
    name: &str,
    default: f32,
    range: RangeInclusive<f32>,
    skew: f32,
    decimals: usize,
) -> FloatParam {
    let (min, max) = range.into_inner();
    FloatParam::new(name, default, FloatRange::Skewed { min, max, factor: skew })
        .with_step_size(0.1_f32.powi(decimals as i32))
        .with_value_to_string(formatters::v2s_f32_rounded(decimals))
        .with_string_to_value(Arc::new(number))
}

/// A level whose lowest position is silence.
pub fn fader(name: &str) -> FloatParam {
    let silence = *GAIN_DB.start();
    stepped(name, 0.0, GAIN_DB, FADER_SKEW, 1)
        .with_unit(" dB")
        .with_value_to_string(Arc::new(move |db| match db {
            _ if db <= silence => "-inf".into(),
            _ if db == 0.0 => "0.0".into(),
            _ => format!("{db:+.1}"),
        }))
        .with_string_to_value(Arc::new(
            move |text| if text.contains("inf") { Some(silence) } else { number(text) },
        ))
}

/// A frequency in the audible range. "2k" is 2000.
pub fn frequency(name: &str, default_hz: f32) -> FloatParam {
    let factor = |text: &str| if text.contains(['k', 'K']) { 1000.0 } else { 1.0 };
    stepped(name, default_hz, 20.0..=20_000.0, 0.25, 0)
        .with_unit(" Hz")
        .with_string_to_value(Arc::new(move |text| Some(number(text)? * factor(text))))
}

/// λ, with zero for the one chosen from the data.
pub fn lambda(name: &str) -> FloatParam {
    stepped(name, 0.0, 0.0..=*LAMBDA.end(), 0.2, 6)
        .with_value_to_string(Arc::new(
            |lambda| if lambda == 0.0 { "Auto".into() } else { format!("{lambda:.6}") },
        ))
        .with_string_to_value(Arc::new(|text| {
            if text.eq_ignore_ascii_case("auto") { Some(0.0) } else { number(text) }
        }))
}

/// The index in [`WINDOWS_MS`] of the choice nearest to a length.
pub fn nearest_window(ms: f32) -> i32 {
    WINDOWS_MS.windows(2).filter(|pair| ms > (pair[0] * pair[1]).sqrt()).count() as i32
}

/// The length of a choice of window.
pub fn window_ms(index: i32) -> f32 {
    WINDOWS_MS[(index as usize).min(WINDOWS_MS.len() - 1)]
}

/// One of [`WINDOWS_MS`].
pub fn window(name: &str, default_ms: f32) -> IntParam {
    IntParam::new(
        name,
        nearest_window(default_ms),
        IntRange::Linear { min: 0, max: WINDOWS_MS.len() as i32 - 1 },
    )
    .with_unit(" ms")
    .with_value_to_string(Arc::new(|index| window_ms(index).to_string()))
    .with_string_to_value(Arc::new(|text| number(text).map(nearest_window)))
}

/// The main output, or one of the extra ones.
pub fn output(name: &str, default: u8) -> IntParam {
    IntParam::new(name, default.into(), IntRange::Linear { min: 0, max: EXTRA_OUTPUTS as i32 })
        .with_value_to_string(Arc::new(
            |output| if output == 0 { "Main".into() } else { format!("Out {output}") },
        ))
        .with_string_to_value(Arc::new(|text| match text.trim().to_lowercase().as_str() {
            "main" => Some(0),
            text => text.trim_start_matches("out").trim().parse().ok(),
        }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn typed(param: &impl Param, text: &str) -> Option<String> {
        param.string_to_normalized_value(text).map(|value| param.normalized_value_to_string(value, true))
    }

    #[test]
    fn values_are_understood_as_musicians_type_them() {
        for (text, shown) in
            [("-6", "-6.0 dB"), ("3,5 dB", "+3.5 dB"), ("-inf", "-inf dB"), ("99", "+12.0 dB")]
        {
            assert_eq!(typed(&fader(""), text).as_deref(), Some(shown));
        }
        assert_eq!(typed(&frequency("", 100.0), "2.5k").as_deref(), Some("2500 Hz"));
        assert_eq!(typed(&window("", 93.0), "50").as_deref(), Some("46 ms"));
        assert_eq!(typed(&output("", 0), "3").as_deref(), Some("Out 3"));
        assert_eq!(typed(&fader(""), "NaN"), None);
    }
}
