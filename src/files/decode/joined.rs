//! FLAC files that were joined end to end. A FLAC decoder would silently drop all but the first.

use std::fs::File;
use std::io;
use std::ops::Range;

use super::view::FileView;
use crate::files::bytes::Seekable;
use crate::files::wrapping::unwrapped;

const BLOCK_BYTES: u64 = 1 << 20;
const MARK_BYTES: usize = 8;

/// Each FLAC file in `content`, without its tags; or all of `content`, if that is of another format.
pub fn parts(mut file: &File, content: Range<u64>) -> io::Result<Vec<Range<u64>>> {
    // The mark, and then the header of a first block, which always has 34 bytes.
    let is_start = |bytes: &[u8]| matches!(bytes, b"fLaC\0\0\0\x22" | b"fLaC\x80\0\0\x22");
    if !is_start(&file.bytes_at(content.start, MARK_BYTES as u64)?) {
        return Ok(vec![content]);
    }
    let mut starts = Vec::new();
    for start in content.clone().step_by(BLOCK_BYTES as usize) {
        let block = file.bytes_at(start, (content.end - start).min(BLOCK_BYTES + MARK_BYTES as u64 - 1))?;
        starts.extend(
            block.windows(MARK_BYTES).zip(start..).filter(|(bytes, _)| is_start(bytes)).map(|(_, at)| at),
        );
    }
    starts.push(content.end);
    let part = |&[start, end]: &[u64; 2]| {
        Ok(start..start + unwrapped(&mut FileView::new(file, start..end, true)?)?.end)
    };
    starts.array_windows().map(part).collect()
}
