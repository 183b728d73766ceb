//! Decodes FLAC, AIFF, MP3, Ogg and ADPCM with symphonia.
//!
//! A job reads its input several times and needs its exact length first, which MP3 and cut-off
//! files tell only when decoded. So each file is decoded once, to floats in a temporary file.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::CODEC_ID_MP3;
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as DecodeError;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatOptions, FormatReader, TrackType};
use symphonia::core::io::{MediaSourceStream, MediaSourceStreamOptions};
use symphonia::core::meta::MetadataOptions;

use super::input::Warning;
use super::limits::{self, refusal};
use crate::audio::Spec;

const FORMATS: &str = "WAV, FLAC, AIFF, MP3 and Ogg Vorbis are";
/// No codec here puts more samples a channel in a packet, so a damaged one stands for no more.
const LONGEST_PACKET: u64 = 1 << 16;
/// The speakers that symphonia and WAV number alike.
const WAV_SPEAKERS: u64 = (1 << 18) - 1;

/// A compressed file, read a packet at a time.
pub struct Decoder {
    packets: Box<dyn FormatReader>,
    codec: Box<dyn AudioDecoder>,
    track_id: u32,
    promised_length: Option<u64>,
    /// The length is what has been decoded so far.
    pub spec: Spec,
    pub channel_mask: Option<u32>,
    damaged_packets: usize,
    chained: bool,
}

impl Decoder {
    /// Recognises the format by its content.
    pub fn open(file: File) -> io::Result<Self> {
        without_panic(|| Self::probe(file))
    }

    /// Puts the next samples in `interleaved`, or returns `false` at the end.
    pub fn decode(&mut self, interleaved: &mut Vec<f32>) -> io::Result<bool> {
        without_panic(|| self.decode_packet(interleaved))
    }

    /// What was wrong with the file, once all of it has been decoded.
    pub fn warnings(&self) -> Vec<Warning> {
        let short = self.promised_length.is_some_and(|promised| (self.spec.length as u64) < promised);
        let seconds = self.spec.seconds();
        let damaged =
            (self.damaged_packets > 0).then_some(Warning::Damaged { packets: self.damaged_packets });
        let chained = self.chained.then_some(Warning::Chained { seconds });
        damaged.into_iter().chain(chained.or(short.then_some(Warning::CutOff { seconds }))).collect()
    }

    fn probe(file: File) -> io::Result<Self> {
        let stream = MediaSourceStream::new(Box::new(file), MediaSourceStreamOptions::default());
        let packets = symphonia::default::get_probe()
            .probe(&Hint::new(), stream, FormatOptions::default(), MetadataOptions::default())
            .map_err(|_| refusal(format!("not audio, or not in a supported format ({FORMATS})")))?;
        let unsupported = || refusal(format!("its codec is not supported ({FORMATS})"));
        let track = packets.default_track(TrackType::Audio).ok_or_else(unsupported)?;
        let stated = track.codec_params.as_ref().and_then(|codec| codec.audio()).ok_or_else(unsupported)?;
        let (rate, layout) = stated.sample_rate.zip(stated.channels.as_ref()).ok_or_else(unsupported)?;
        let spec = Spec { rate, channels: layout.count(), length: 0 };
        limits::check(spec)?;
        let codec = symphonia::default::get_codecs()
            .make_audio_decoder(stated, &AudioDecoderOptions::default())
            .map_err(|_| unsupported())?;
        // With no encoder's tag, which also gives the delay, an MP3's length is only an estimate.
        let promised_length =
            track.num_frames.filter(|_| stated.codec != CODEC_ID_MP3 || track.delay.is_some());
        let (track_id, channel_mask) = (track.id, surround_mask(layout));
        Ok(Self {
            packets,
            codec,
            track_id,
            promised_length,
            spec,
            channel_mask,
            damaged_packets: 0,
            chained: false,
        })
    }

    fn decode_packet(&mut self, interleaved: &mut Vec<f32>) -> io::Result<bool> {
        interleaved.clear();
        let packet = match self.packets.next_packet() {
            Ok(Some(packet)) if packet.track_id == self.track_id => packet,
            Ok(Some(_)) => return Ok(true),
            Ok(None) => return Ok(false),
            Err(DecodeError::IoError(cause)) if cause.kind() == ErrorKind::UnexpectedEof => return Ok(false),
            Err(DecodeError::ResetRequired) => {
                self.chained = true;
                return Ok(false);
            }
            Err(cause) => {
                return Err(refusal(format!("damaged after {:.1} s: {cause}", self.spec.seconds())));
            }
        };
        let Spec { rate, channels, .. } = self.spec;
        match self.codec.decode(&packet) {
            Ok(audio) if (audio.spec().rate(), audio.spec().channels().count()) == (rate, channels) => {
                audio.copy_to_vec_interleaved(interleaved);
            }
            _ => {
                self.damaged_packets += 1;
                interleaved.resize(packet.dur.get().min(LONGEST_PACKET) as usize * channels, 0.0);
            }
        }
        self.spec.length += interleaved.len() / channels;
        limits::check(self.spec).map(|()| true)
    }
}

/// Mono and stereo need no mask.
fn surround_mask(layout: &Channels) -> Option<u32> {
    match layout {
        Channels::Positioned(speakers) if layout.count() > 2 => Some((speakers.bits() & WAV_SPEAKERS) as u32),
        _ => None,
    }
}

/// A decoder that panics on a malformed file must not end a batch.
fn without_panic<T>(work: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(refusal("too damaged to decode")))
}
