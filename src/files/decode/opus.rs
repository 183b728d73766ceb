//! Opus with any table of channels (RFC 7845, section 5.1.1). Each stream is mono or stereo, and has a decoder of its own.

use std::ops::Range;

use opus_pure::OpusDecoder;

use crate::files::bytes::ByteOrder;
use crate::files::speakers::Speakers;

pub const RATE: u32 = 48_000;
/// The samples in the longest packet, which is 120 ms.
const LONGEST_PACKET: usize = 5760;
/// Where a header has its count of channels, and its family of mappings.
pub const CHANNELS_OFFSET: usize = 9;
pub const FAMILY_OFFSET: usize = 18;
/// Mono or stereo; loudspeakers; ambisonics; and channels with no meaning. Family 3 mixes its streams by a matrix.
const PLAIN: u8 = 0;
const SURROUND: u8 = 1;
const AMBISONIC: u8 = 2;
const UNDEFINED: u8 = 255;

pub struct OpusStreams {
    /// One for each stream. The stereo streams come first.
    decoders: Vec<OpusDecoder>,
    stereo_streams: usize,
    /// For each output channel, the index of the decoded channel that feeds it. An index out of range means silence.
    mapping: Vec<u8>,
    gain: f32,
    /// The encoder's delay in samples, which Opus calls pre-skip.
    pub priming: u64,
    pub speakers: Option<Speakers>,
}

impl OpusStreams {
    /// None if the `header` is of a kind that is not known.
    pub fn new(header: &[u8]) -> Option<Self> {
        let (&version, &channels) =
            (header.strip_prefix(b"OpusHead")?.first()?, header.get(CHANNELS_OFFSET)?);
        let (streams, stereo_streams, mapping) = match header.get(FAMILY_OFFSET..)? {
            [PLAIN, ..] => (1, channels.checked_sub(1)?, [0, 1].get(..channels.into())?),
            &[SURROUND | AMBISONIC | UNDEFINED, streams @ 1..=255, stereo, ref table @ ..] => {
                (streams, stereo, table.get(..channels.into())?)
            }
            _ => return None,
        };
        // MP4 has the same header with another version and byte order.
        let order = if version == 0 { ByteOrder::Big } else { ByteOrder::Little };
        let decoder =
            |stream: u8| OpusDecoder::new(RATE as i32, if stream < stereo_streams { 2 } else { 1 }).ok();
        Some(Self {
            decoders: (0..streams).map(decoder).collect::<Option<_>>()?,
            stereo_streams: stereo_streams.into(),
            mapping: mapping.to_vec(),
            gain: 10_f32.powf(f32::from(order.field(header, 16, 2)? as i16) / 256.0 / 20.0),
            priming: order.field(header, 10, 2)?,
            speakers: Speakers::of_xiph(channels.into()).filter(|_| header[FAMILY_OFFSET] == SURROUND),
        })
    }

    pub fn channels(&self) -> usize {
        self.mapping.len()
    }

    /// All of a packet's samples, interleaved, or none if it is damaged.
    pub fn decode(&mut self, mut packet: &[u8]) -> Option<Vec<f32>> {
        let (last, mut decoded) = (self.decoders.len() - 1, Vec::<Vec<f32>>::new());
        let mut samples = vec![0.0; 2 * LONGEST_PACKET];
        for (stream, decoder) in self.decoders.iter_mut().enumerate() {
            let stream_packet =
                if stream < last { take_self_delimited(&mut packet)? } else { packet.to_vec() };
            let length = decoder
                .decode(
                    Some(&stream_packet[..]).filter(|stream_packet| !stream_packet.is_empty())?,
                    LONGEST_PACKET,
                    &mut samples,
                )
                .ok()?;
            let width = if stream < self.stereo_streams { 2 } else { 1 };
            decoded.extend(
                (0..width).map(|side| samples[side..].iter().step_by(width).take(length).copied().collect()),
            );
        }
        let sample = |index: usize, source: u8| {
            decoded.get(usize::from(source)).and_then(|channel| channel.get(index))
        };
        let frame =
            |index: usize| self.mapping.iter().map(move |&source| sample(index, source).unwrap_or(&0.0));
        Some((0..decoded[0].len()).flat_map(frame).map(|sample| sample * self.gain).collect())
    }
}

/// Takes the first stream's packet from `bytes`, and returns it as an ordinary packet. Every stream but the last is
/// self-delimited: it has an extra length field, for its last frame (RFC 6716, appendix B), which this removes.
fn take_self_delimited(bytes: &mut &[u8]) -> Option<Vec<u8>> {
    let (mut at, mut padding) = (1, 0);
    let (frames, is_variable) = match bytes.first()? & 3 {
        0 => (1, false),
        code @ (1 | 2) => (2, code == 2),
        _ => {
            let count = *bytes.get(1)?;
            let mut is_padded = count & 0x40 != 0;
            at = 2;
            while is_padded {
                let more = *bytes.get(at)?;
                (padding, is_padded, at) = (padding + usize::from(more.min(254)), more == 255, at + 1);
            }
            (usize::from(count & 0x3f), count & 0x80 != 0)
        }
    };
    let (mut last_field, mut total): (Range<usize>, _) = (at..at, 0);
    for _ in 0..if is_variable { frames } else { 1 } {
        let (at, first) = (last_field.end, usize::from(*bytes.get(last_field.end)?));
        let (size, length) =
            if first < 252 { (1, first) } else { (2, first + 4 * usize::from(*bytes.get(at + 1)?)) };
        (last_field, total) = (at..at + size, total + if is_variable { length } else { frames * length });
    }
    let packet = bytes.split_off(..last_field.end + total + padding)?;
    Some([&packet[..last_field.start], &packet[last_field.end..]].concat())
}

#[cfg(test)]
mod tests {
    use opus_pure::Repacketizer;

    use super::*;

    #[test]
    fn a_self_delimited_packet_of_any_framing_becomes_the_ordinary_one() {
        for lengths in [&[7][..], &[300], &[9, 9], &[260, 4], &[5, 5, 5], &[3, 400, 0, 8]] {
            let mut frames = Repacketizer::new();
            lengths.iter().for_each(|&length| frames.cat(&vec![0x80; 1 + length]).unwrap());
            let joined = [frames.out_self_delimited().unwrap(), vec![1, 2]].concat();
            let mut rest = &joined[..];
            assert_eq!((take_self_delimited(&mut rest), rest), (frames.out().ok(), &[1, 2][..]));
        }
        let padded = [0x83, 0x41, 2, 1, 9, 0, 0, 7];
        assert_eq!(take_self_delimited(&mut &padded[..]).unwrap(), [0x83, 0x41, 2, 9, 0, 0]);
        assert_eq!(take_self_delimited(&mut &padded[..6]), None);
    }
}
