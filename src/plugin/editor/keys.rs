//! The colours of the keys, and where they lie on a keyboard that runs across the window.

use std::ops::RangeInclusive;

use egui::{Color32, Pos2, Rangef, Rect};

use crate::dsp::pitch::{KEY_COUNT, key_midi};
use crate::label::Label;

const WHITE_KEYS: f32 = 52.0;
/// The share of the keyboard's depth that a black key takes.
pub const BLACK_DEPTH: f32 = 0.6;
const IVORY: Color32 = Color32::from_rgb(0xd9, 0xdc, 0xe4);
pub const EBONY: Color32 = Color32::from_rgb(0x16, 0x18, 0x20);
const SILENCED_GREY: Color32 = Color32::from_rgb(0x33, 0x36, 0x42);
/// A key that cannot be heard is moved this far towards that grey.
const SILENCED_SHARE: f32 = 0.72;

pub fn label(key: usize) -> Label {
    Label::Note(key_midi(key))
}

pub fn is_black(midi: u8) -> bool {
    matches!(midi % 12, 1 | 3 | 6 | 8 | 10)
}

/// The colour of a key, lit in a `colour` by an amount of `light` from 0 to 1, and greyed unless it
/// `is_heard`.
pub fn fill(midi: u8, (colour, light): (Color32, f32), is_heard: bool) -> Color32 {
    let lit = if is_black(midi) { EBONY } else { IVORY }.lerp_to_gamma(colour, light);
    lit.lerp_to_gamma(SILENCED_GREY, if is_heard { 0.0 } else { SILENCED_SHARE })
}

/// The part of `across` that a key takes at the back of the keyboard, where all twelve of an octave are
/// equally wide.
fn lane(across: Rangef, key: usize) -> Rangef {
    // C1 is the fourth key, and begins two white keys in.
    let edge = |key: usize| across.min + across.span() / WHITE_KEYS * (2.0 + (key as f32 - 3.0) * 7.0 / 12.0);
    Rangef::new(edge(key), edge(key + 1))
}

/// The lanes of a run of keys.
pub fn lanes(across: Rangef, keys: &RangeInclusive<usize>) -> Rangef {
    Rangef::new(lane(across, *keys.start()).min, lane(across, *keys.end()).max)
}

/// A key's place on a `keyboard`. A white one runs on under its black neighbours.
pub fn place(keyboard: Rect, key: usize) -> Rect {
    if is_black(key_midi(key)) {
        return Rect::from_x_y_ranges(
            lane(keyboard.x_range(), key),
            keyboard.top()..=keyboard.top() + BLACK_DEPTH * keyboard.height(),
        );
    }
    let (before, width) =
        ((0..key).filter(|&key| !is_black(key_midi(key))).count() as f32, keyboard.width() / WHITE_KEYS);
    Rect::from_x_y_ranges(
        keyboard.left() + before * width..=keyboard.left() + (before + 1.0) * width,
        keyboard.y_range(),
    )
}

/// The key nearest to a pointer, which may be above or beyond the `keyboard`.
pub fn at(keyboard: Rect, pointer: Pos2) -> usize {
    let is_in_front = pointer.y > keyboard.top() + BLACK_DEPTH * keyboard.height();
    let reaches = |&key: &usize| {
        if is_in_front {
            !is_black(key_midi(key)) && pointer.x < place(keyboard, key).right()
        } else {
            pointer.x < lane(keyboard.x_range(), key).max
        }
    };
    (0..KEY_COUNT).find(reaches).unwrap_or(KEY_COUNT - 1)
}
