//! The scales of level and of pitch on which templates are kept.

/// Built-in and learnt templates describe power raised to this: magnitude^0.7, which balances loud
/// and faint partials.
pub const EXPONENT: f32 = 0.35;
/// Masks are made from a fit to power raised to this, at which sounds add up more nearly as they do in the air.
pub const ADDITIVE_EXPONENT: f32 = 2.0 * EXPONENT;
/// How far one instrument strays from its tuning. A key has a comb this far to either side, and a greater change of
/// tuning means another instrument.
pub const SAME_TUNING_SEMITONES: f32 = 0.15;
