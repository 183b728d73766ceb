//! Tells HE-AAC from plain AAC.
//!
//! An HE-AAC header need not say what it is, and a plain decoder then plays it without its upper octave. That octave
//! lies in a fill element, which encoders put last in each packet, so the search starts from the packet's end.

const FILL_ELEMENT: usize = 6;
const END_ELEMENT: usize = 7;
/// A fill element's byte count has four bits. This value means that eight more bits follow.
const LONG_COUNT: usize = 15;
const MOST_FILL_BYTES: usize = LONG_COUNT + 254;
/// The payloads of band replication, without and with a checksum.
const REPLICATION: [usize; 2] = [13, 14];
/// The payloads that only keep the bit rate up.
const PADDING: [usize; 2] = [0, 1];
/// The most padding elements that are skipped.
const MOST_PADDINGS: usize = 3;

/// Whether an AAC packet seems to have spectral band replication. A few in a hundred plain packets do, by chance.
pub fn has_band_replication(packet: &[u8]) -> bool {
    let Some(last) = packet.iter().rposition(|&byte| byte != 0) else { return false };
    let end = 8 * (last + 1) - packet[last].trailing_zeros() as usize;
    let end = end.checked_sub(3).filter(|&start| bits(packet, start, 3) == END_ELEMENT);
    end.is_some_and(|end| replication_ends_at(packet, end, MOST_PADDINGS))
}

fn replication_ends_at(packet: &[u8], end: usize, paddings: usize) -> bool {
    (0..=MOST_FILL_BYTES).any(|count| {
        let (header, header_bits) = match count.checked_sub(LONG_COUNT) {
            None => (FILL_ELEMENT << 4 | count, 7),
            Some(more) => ((FILL_ELEMENT << 4 | LONG_COUNT) << 8 | (more + 1), 15),
        };
        let Some(start) = end.checked_sub(8 * count + header_bits) else { return false };
        let payload = if count == 0 { PADDING[0] } else { bits(packet, start + header_bits, 4) };
        bits(packet, start, header_bits) == header
            && (REPLICATION.contains(&payload)
                || PADDING.contains(&payload)
                    && paddings > 0
                    && replication_ends_at(packet, start, paddings - 1))
    })
}

fn bits(bytes: &[u8], start: usize, count: usize) -> usize {
    (start..start + count).fold(0, |value, bit| value << 1 | usize::from(bytes[bit / 8] >> (7 - bit % 8) & 1))
}
