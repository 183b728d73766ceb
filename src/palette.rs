//! The colours that the editor and the report share. A stem's colour follows from its label alone.

use crate::label::{Drum, Label};

/// Red, green and blue in sRGB.
pub type Rgb = [u8; 3];

pub const BACKGROUND: Rgb = [0x0f, 0x11, 0x16];
pub const PANEL: Rgb = [0x18, 0x1b, 0x23];
pub const LINE: Rgb = [0x2b, 0x30, 0x3c];
pub const TEXT: Rgb = [0xe6, 0xe8, 0xee];
pub const DIM_TEXT: Rgb = [0x93, 0x9b, 0xad];
pub const ACCENT: Rgb = [0xf2, 0xb8, 0x4b];

/// Each pitch class has one of twelve hues, and notes get paler towards the treble, so that
/// octaves differ too.
pub fn stem_colour(label: Label) -> Rgb {
    match label {
        Label::Note(midi) => {
            let hue_turns = f32::from(HUE_DEGREES[usize::from(midi % 12)]) / 360.0;
            let octaves_above_middle = (f32::from(midi / 12) - 5.0).clamp(-2.5, 2.5);
            from_hsl(hue_turns, 0.8, 0.66 + 0.05 * octaves_above_middle)
        }
        Label::Soloist => [0xff, 0xf1, 0xb8],
        Label::Hammer => [0xf4, 0xec, 0xd8],
        Label::Pedal => [0xb9, 0x8a, 0x64],
        Label::Drum(Drum::Kick) => [0xf2, 0x6b, 0x5b],
        Label::Drum(Drum::Snare) => [0xf2, 0xc9, 0x4c],
        Label::Drum(Drum::Metronome) => [0xa8, 0xe0, 0x7a],
        Label::Drum(Drum::Hihat) => [0x6f, 0xd6, 0xe8],
        Label::Drum(Drum::Percussion(number)) => from_hsl(0.9 + GOLDEN_TURN * f32::from(number), 0.6, 0.62),
        Label::Noise => [0x86, 0x9a, 0xb3],
        Label::Other(number) => from_hsl(GOLDEN_TURN * f32::from(number), 0.38, 0.62),
        Label::Residual => [0x6b, 0x71, 0x80],
    }
}

/// The colour of a file that holds several stems, by its `number` among the files.
pub fn group_colour(number: usize) -> Rgb {
    from_hsl(0.55 + GOLDEN_TURN * number as f32, 0.75, 0.66)
}

/// The hue of each pitch class from C, in degrees. The twelve look evenly spaced, and are
/// shuffled so that the notes of a key spread all round the circle.
const HUE_DEGREES: [u16; 12] = [215, 25, 48, 190, 305, 82, 335, 162, 243, 0, 122, 270];
/// Steps of this share of the circle never land near an earlier one.
const GOLDEN_TURN: f32 = 0.381_966;

fn from_hsl(hue_turns: f32, saturation: f32, lightness: f32) -> Rgb {
    let reach = saturation * lightness.min(1.0 - lightness);
    [0.0_f32, 8.0, 4.0].map(|offset| {
        let twelfths = (offset + hue_turns * 12.0).rem_euclid(12.0);
        let level = lightness - reach * (twelfths - 3.0).min(9.0 - twelfths).clamp(-1.0, 1.0);
        (level * 255.0).round() as u8
    })
}
