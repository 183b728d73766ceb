//! The `unbraid` program, as a user runs it.

mod commands;
mod corrections;
mod desk;
mod edits;
mod files;
mod piece;
mod practice;
mod presets;
mod restore;
