//! One frame of a bare stream: MPEG audio, or AAC in ADTS.

use crate::files::bytes::ByteOrder;

/// Enough bytes for either header.
pub const HEADER_BYTES: usize = 7;
/// MPEG-1's rates. MPEG-2 has half, and MPEG-2.5 a quarter.
const MPEG_RATES: [u32; 3] = [44_100, 48_000, 32_000];
const AAC_RATES: [u32; 12] =
    [96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8_000];
/// In kbit/s from index 1: MPEG-1's layers II and III, and then MPEG-2's, which share theirs.
const BIT_RATES: [[u32; 14]; 3] = [
    [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
    [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
    [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];
/// An MP3 decoder's filter bank delays the sound by this many samples.
const DECODER_DELAY: u64 = 529;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    Mp2,
    Mp3,
    /// With its profile and the index of its rate, as an MP4 file's header has them.
    Aac {
        object: u8,
        rate_index: u8,
    },
}

/// What must stay the same for frames to be decoded together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameKind {
    pub coding: Coding,
    pub rate: u32,
    pub channels: u8,
    pub samples: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameHeader {
    pub kind: FrameKind,
    /// The size of the whole frame.
    pub bytes: u16,
    /// How many of those bytes are a header that is stripped before decoding.
    pub wrapper_bytes: u16,
}

/// What an encoder records about a whole MP3 file, in a first frame that holds no sound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EncoderTag {
    pub frames: Option<u64>,
    /// The samples of encoder and decoder delay before the sound.
    pub delay: u64,
    /// The samples of padding after the sound.
    pub padding: u64,
}

impl FrameHeader {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let header = ByteOrder::Big.field(bytes, 0, HEADER_BYTES)?;
        let bits = |start: usize, count: usize| {
            (header >> (8 * HEADER_BYTES - start - count)) as usize & ((1 << count) - 1)
        };
        match (bits(0, 11), bits(11, 2), bits(13, 2)) {
            (0x7ff, 2 | 3, 0) => Self::adts(bits),
            (0x7ff, version @ (0 | 2 | 3), layer @ (1 | 2)) => Self::mpeg(bits, version, layer == 1),
            _ => None,
        }
    }

    fn mpeg(bits: impl Fn(usize, usize) -> usize, version: usize, is_mp3: bool) -> Option<Self> {
        let halvings = [2, 0, 1, 0][version];
        let rate = MPEG_RATES.get(bits(20, 2))? >> halvings;
        let bit_rates = &BIT_RATES[if halvings > 0 { 2 } else { usize::from(is_mp3) }];
        let bit_rate = 1000 * bit_rates.get(bits(16, 4).checked_sub(1)?)?;
        let samples = if is_mp3 && halvings > 0 { 576 } else { 1152 };
        let (coding, channels) =
            (if is_mp3 { Coding::Mp3 } else { Coding::Mp2 }, if bits(24, 2) == 3 { 1 } else { 2 });
        let bytes = (u32::from(samples / 8) * bit_rate / rate) as u16 + bits(22, 1) as u16;
        Some(Self { kind: FrameKind { coding, rate, channels, samples }, bytes, wrapper_bytes: 0 })
    }

    fn adts(bits: impl Fn(usize, usize) -> usize) -> Option<Self> {
        let coding = Coding::Aac { object: bits(16, 2) as u8 + 1, rate_index: bits(18, 4) as u8 };
        let kind = FrameKind {
            coding,
            rate: *AAC_RATES.get(bits(18, 4))?,
            channels: bits(23, 3) as u8,
            samples: 1024,
        };
        let (bytes, wrapper_bytes) = (bits(30, 13) as u16, if bits(15, 1) == 1 { 7 } else { 9 });
        (bytes > wrapper_bytes && bits(54, 2) == 0).then_some(Self { kind, bytes, wrapper_bytes })
    }

    /// The Xing, Info or VBRI tag in this `frame`, if it has one.
    pub fn encoder_tag(&self, frame: &[u8]) -> Option<EncoderTag> {
        let side_bytes = match (self.kind.coding, self.kind.samples, self.kind.channels) {
            (Coding::Mp3, 1152, 2) => 32,
            (Coding::Mp3, 576, 1) => 9,
            (Coding::Mp3, ..) => 17,
            _ => return None,
        };
        if let Some(tag) = frame.get(36..).filter(|tag| tag.starts_with(b"VBRI")) {
            return Some(EncoderTag { frames: ByteOrder::Big.field(tag, 14, 4), ..EncoderTag::default() });
        }
        let tag =
            frame.get(4 + side_bytes..).filter(|tag| tag.starts_with(b"Xing") || tag.starts_with(b"Info"))?;
        let flags = *tag.get(7)?;
        // Each flag adds a field: the frames, the bytes, a table for seeking, and the quality.
        let sizes =
            [4, 4, 100, 4].into_iter().zip(0..).map(|(bytes, bit)| bytes * usize::from(flags >> bit & 1));
        let encoder = tag.get(8 + sizes.sum::<usize>()..).unwrap_or_default();
        let is_gapless = [&b"LAME"[..], b"Lav"].iter().any(|name| encoder.starts_with(name));
        let gaps = ByteOrder::Big.field(encoder, 21, 3).filter(|_| is_gapless);
        Some(EncoderTag {
            frames: ByteOrder::Big.field(tag, 8, 4).filter(|&frames| flags & 1 == 1 && frames > 0),
            delay: gaps.map_or(0, |gaps| (gaps >> 12) + DECODER_DELAY),
            padding: gaps.map_or(0, |gaps| (gaps & 0xfff).saturating_sub(DECODER_DELAY)),
        })
    }
}
