//! The library's entry points, and for each format a thin layer in front of the framework's wrapper.
//!
//! The wrappers cannot cope with an output that is switched off, report no tail before the first
//! block, and are late to say that a render is offline. The layers see to those, and pass on the rest.
//!
//! Some hosts load only a bundle's first class, so that is Multi, which can stand in for the plain one.

mod buses;
pub mod clap_entry;
mod clap_layer;
mod vst3_entry;
mod vst3_layer;
