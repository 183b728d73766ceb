//! WAV files. No crate reads all of RF64, RIFX, Wave64, A-law and unfinished files, or keeps their
//! chunks, so the container is handled here.

mod header;
mod layout;
mod walk;

pub use header::read_wav_header;
pub use layout::surroundings;
