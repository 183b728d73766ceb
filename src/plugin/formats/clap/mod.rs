//! CLAP: the entry point, the object that a host talks to, and the extensions that are ours.

pub mod entry;
mod extensions;
pub mod layer;
mod transport;
