//! The `unbraid` program, as a user runs it.

mod commands;
mod desk;
mod files;
mod presets;
mod restore;
