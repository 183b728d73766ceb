//! Decodes a bare stream of frames: MP3, MP2, or AAC in ADTS.

use std::fs::File;
use std::io;
use std::ops::Range;

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP2, CODEC_ID_MP3};

use super::codec::Codec;
use super::frame::{Coding, FrameKind};
use super::scan::{Take, scan_frames};
use super::spool::Spool;
use super::timeline::Timeline;
use crate::files::bytes::Seekable;
use crate::files::limits::refusal;

pub fn decode(mut file: File, content: Range<u64>, spool: &mut Spool) -> io::Result<()> {
    let takes = scan_frames(&mut file, content)?;
    if takes.is_empty() {
        return Err(refusal("not audio, or in no format that Unbraid knows"));
    }
    takes.iter().try_for_each(|take| decode_take(&mut file, take, spool))
}

fn decode_take(file: &mut File, take: &Take, spool: &mut Spool) -> io::Result<()> {
    let length =
        take.frames.iter().map(|frame| (1 + frame.lost) * u64::from(frame.header.kind.samples)).sum::<u64>();
    let padding = if take.is_cut_off { 0 } else { take.tag.padding };
    let mut timeline = Timeline::trimmed(take.tag.delay..length.saturating_sub(padding));
    for frames in take.frames.chunk_by(|a, b| a.header.kind == b.header.kind) {
        let kind = frames[0].header.kind;
        let mut codec = Codec::new(&parameters(kind))?;
        for frame in frames {
            let [bytes, wrapper_bytes] = [frame.header.bytes, frame.header.wrapper_bytes].map(u64::from);
            let samples = codec.decode(
                file.bytes_at(frame.offset + wrapper_bytes, bytes - wrapper_bytes)?.into(),
                kind.samples.into(),
            )?;
            let lost = frame.lost + u64::from(samples.is_none());
            timeline.add(codec.spec, &samples.unwrap_or_default(), spool)?;
            if lost > 0 {
                codec.reset();
                timeline.lose(codec.spec, lost * u64::from(kind.samples), spool)?;
            }
        }
    }
    spool.is_cut_off |= take.is_cut_off;
    Ok(())
}

fn parameters(kind: FrameKind) -> AudioCodecParameters {
    let mut parameters = AudioCodecParameters::new();
    parameters.with_sample_rate(kind.rate).with_channels(Channels::Discrete(kind.channels.into()));
    match kind.coding {
        Coding::Mp2 => parameters.for_codec(CODEC_ID_MP2),
        Coding::Mp3 => parameters.for_codec(CODEC_ID_MP3),
        Coding::Aac { object, rate_index } => {
            let header = [object << 3 | rate_index >> 1, rate_index << 7 | kind.channels << 3];
            parameters.for_codec(CODEC_ID_AAC).with_extra_data(header.into())
        }
    };
    parameters
}
