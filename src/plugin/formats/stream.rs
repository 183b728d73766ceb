//! Reads a state from a host's stream.

/// Far more than the largest model with a day's notes.
const MOST_STATE_BYTES: usize = 1 << 28;
const CHUNK_BYTES: usize = 1 << 16;

/// Calls `read` until it returns 0. Each call fills the start of its buffer, and returns the number of bytes.
pub fn read_to_end(mut read: impl FnMut(&mut [u8]) -> usize) -> Vec<u8> {
    let (mut bytes, mut chunk) = (Vec::new(), vec![0; CHUNK_BYTES]);
    while bytes.len() < MOST_STATE_BYTES
        && let count @ 1..=CHUNK_BYTES = read(&mut chunk)
    {
        bytes.extend_from_slice(&chunk[..count]);
    }
    bytes
}
