//! Decodes FLAC, AIFF, MP3, Ogg and ADPCM with symphonia.
//!
//! A job reads its input several times and needs its exact length first, which MP3 and cut-off
//! files tell only when decoded. So each file is decoded once, to floats in a temporary file.

use std::fs::File;
use std::io::{self, ErrorKind, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::CODEC_ID_MP3;
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as DecodeError;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatOptions, FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, MediaSourceStreamOptions, ReadOnlySource};
use symphonia::core::meta::MetadataOptions;
use symphonia::core::packet::Packet;

use super::input::Warning;
use super::limits::{self, refusal};
use crate::audio::Spec;

const FORMATS: &str = "WAV, FLAC, AIFF, MP3 and Ogg Vorbis are";
/// A longer jump in the packets' times is taken for a damaged time, and not filled.
const LONGEST_GAP_SAMPLES: i64 = 1 << 19;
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
    /// When the next packet should begin, in samples.
    next_time: Option<i64>,
    damaged: bool,
    ended_early: bool,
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
        let short = self.ended_early
            || self.promised_length.is_some_and(|promised| (self.spec.length as u64) < promised);
        let seconds = self.spec.seconds();
        let damaged = self.damaged.then_some(Warning::Damaged);
        let chained = self.chained.then_some(Warning::Chained { seconds });
        damaged.into_iter().chain(chained.or(short.then_some(Warning::CutOff { seconds }))).collect()
    }

    fn probe(file: File) -> io::Result<Self> {
        let packets = open_container(file)?;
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
            next_time: None,
            damaged: false,
            ended_early: false,
            chained: false,
        })
    }

    fn next_packet(&mut self) -> io::Result<Option<Packet>> {
        loop {
            match self.packets.next_packet() {
                Ok(Some(packet)) if packet.track_id != self.track_id => continue,
                Ok(packet) => return Ok(packet),
                Err(DecodeError::IoError(cause)) if cause.kind() == ErrorKind::UnexpectedEof => {
                    self.ended_early = true
                }
                Err(DecodeError::ResetRequired) => self.chained = true,
                Err(cause) => {
                    return Err(refusal(format!("damaged after {:.1} s: {cause}", self.spec.seconds())));
                }
            }
            return Ok(None);
        }
    }

    fn decode_packet(&mut self, interleaved: &mut Vec<f32>) -> io::Result<bool> {
        interleaved.clear();
        let Some(packet) = self.next_packet()? else { return Ok(false) };
        let Spec { rate, channels, .. } = self.spec;
        let decoded = self.codec.decode(&packet).ok();
        let Some(audio) = decoded
            .filter(|audio| (audio.spec().rate(), audio.spec().channels().count()) == (rate, channels))
        else {
            self.damaged = true;
            return Ok(true);
        };
        // Silence stands in for the packets that were lost, so that what follows stays in time.
        let time = packet.pts.get();
        let gap = self.next_time.map_or(0, |expected| time.saturating_sub(expected));
        self.next_time = Some(time.saturating_add_unsigned(packet.block_dur().get()));
        self.damaged |= gap > 0;
        let silence = if (0..=LONGEST_GAP_SAMPLES).contains(&gap) { gap as usize * channels } else { 0 };
        interleaved.resize(silence + audio.samples_interleaved(), 0.0);
        audio.copy_to_slice_interleaved(&mut interleaved[silence..]);
        self.spec.length += interleaved.len() / channels;
        limits::check(self.spec).map(|()| true)
    }
}

/// A reader that can seek looks for chunks past the audio, and gives up on a cut-off AIFF file.
/// One that cannot takes what is there, so it gets the second try.
fn open_container(mut file: File) -> io::Result<Box<dyn FormatReader>> {
    let probe = |source: Box<dyn MediaSource>| {
        let stream = MediaSourceStream::new(source, MediaSourceStreamOptions::default());
        let (format, metadata) = (FormatOptions::default(), MetadataOptions::default());
        symphonia::default::get_probe().probe(&Hint::new(), stream, format, metadata)
    };
    probe(Box::new(file.try_clone()?)).or_else(|_| {
        file.rewind()?;
        probe(Box::new(ReadOnlySource::new(file)))
            .map_err(|_| refusal(format!("not audio, damaged, or not in a supported format ({FORMATS})")))
    })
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
