//! Decodes every file that is not plain samples in a WAV container.
//!
//! A job reads its input several times and needs its exact length first, which most compressed files
//! tell only when decoded. So each is decoded once, to floats in a temporary file.

mod aac;
mod codec;
mod container;
mod disguise;
mod foreign;
mod frame;
mod joined;
mod matroska;
mod mp4;
mod mp4_pcm;
mod opus;
mod sample_edits;
mod scan;
mod spool;
mod stream;
mod view;

use std::fs::File;
use std::io;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub use foreign::refuse_wav_codec;
pub use spool::{Decoded, in_temporary_folder};
#[cfg(feature = "internals")]
pub use {
    aac::has_band_replication,
    mp4::{add_user_data, edit_list},
    mp4_pcm::SoundTracks,
    scan::scan_frames,
};

use super::limits::convertible;
use crate::audio::OnProgress;
use spool::Spool;

/// Decodes the `content` of a file, whose format it tells from the first bytes.
pub fn decode(mut file: File, content: Range<u64>, progress: OnProgress) -> io::Result<Decoded> {
    let work = || {
        let mut spool = Spool::new(progress)?;
        match foreign::has_container(&mut file, content.start)? {
            true => {
                let parts = joined::parts(&file, content)?;
                parts.into_iter().try_for_each(|part| container::decode(&file, part, &mut spool))?
            }
            false => stream::decode(file, content, &mut spool)?,
        }
        spool.finish()
    };
    // A decoder that panics on a malformed file must not end a batch.
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(convertible("its decoder failed on it".into())))
}
