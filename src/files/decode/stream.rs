//! Decodes a bare stream of frames: MP3, MP2, or AAC in ADTS.

use std::fs::File;
use std::io;
use std::ops::Range;

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP2, CODEC_ID_MP3};

use super::codec::Codec;
use super::frame::{Coding, FrameKind};
use super::sample_edits::SampleEditList;
use super::scan::{EncodedStream, scan_frames};
use super::spool::Spool;
use crate::files::bytes::Seekable;
use crate::files::limits::refusal;

pub fn decode(mut file: File, content: Range<u64>, spool: &mut Spool) -> io::Result<()> {
    let streams = scan_frames(&mut file, content)?;
    if streams.is_empty() {
        return Err(refusal("not audio, or in no format that Unbraid knows"));
    }
    streams.iter().try_for_each(|stream| decode_stream(&mut file, stream, spool))
}

fn decode_stream(file: &mut File, stream: &EncodedStream, spool: &mut Spool) -> io::Result<()> {
    let length = stream
        .frames
        .iter()
        .map(|frame| (1 + frame.lost) * u64::from(frame.header.kind.samples))
        .sum::<u64>();
    let padding = if stream.is_cut_off { 0 } else { stream.tag.padding };
    let mut sample_edits = SampleEditList::trimmed(stream.tag.delay..length.saturating_sub(padding));
    for frames in stream.frames.chunk_by(|a, b| a.header.kind == b.header.kind) {
        let kind = frames[0].header.kind;
        let mut codec = Codec::new(&parameters(kind))?;
        for frame in frames {
            let [bytes, wrapper_bytes] = [frame.header.bytes, frame.header.wrapper_bytes].map(u64::from);
            let samples = codec.decode(
                file.bytes_at(frame.offset + wrapper_bytes, bytes - wrapper_bytes)?.into(),
                kind.samples.into(),
            )?;
            let lost = frame.lost + u64::from(samples.is_none());
            sample_edits.add(codec.spec, &samples.unwrap_or_default(), spool)?;
            if lost > 0 {
                codec.reset();
                sample_edits.lose(codec.spec, lost * u64::from(kind.samples), spool)?;
            }
        }
    }
    spool.is_cut_off |= stream.is_cut_off;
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
