//! The library's entry points, and for each format a layer in front of the framework's wrapper.
//!
//! The wrappers cannot cope with an output that is switched off, report no tail before the first block, are
//! late to say that a render is offline, cannot refuse a state, and read past their last parameter. The
//! layers handle those cases, and forward the rest. VST3 needs more, which [`vst3`] explains.
//!
//! Some hosts load only a bundle's first class. So Multi comes first, since it can stand in for the plain
//! one.

mod buses;
pub mod clap;
mod stream;
pub mod vst3;
