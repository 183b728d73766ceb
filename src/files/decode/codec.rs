//! From packets to samples, with the channels in WAV's order.

use std::io;

use lewton::audio::{PreviousWindowRight, read_audio_packet_generic};
use lewton::header::{IdentHeader, SetupHeader, read_header_ident, read_header_setup};
use lewton::samples::InterleavedSamples;
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::{
    CODEC_ID_AAC, CODEC_ID_ALAC, CODEC_ID_OPUS, CODEC_ID_VORBIS,
};
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions};
use symphonia::core::packet::Packet;

use super::aac::has_band_replication;
use super::foreign::refuse_codec;
use super::opus::{self, OpusStreams};
use crate::audio::Spec;
use crate::files::limits::{self, unsupported};
use crate::files::speakers::Speakers;

const VORBIS_IDENTIFICATION_BYTES: usize = 30;
/// The speakers that symphonia and WAV number alike.
const WAV_SPEAKERS: u64 = (1 << 18) - 1;
/// AAC is HE-AAC once this many more of its packets seem so than do not.
const REPLICATED_PACKETS: i32 = 4;
/// Only this many packets at the start are examined.
const EXAMINED_PACKETS: usize = 64;

pub struct Codec {
    decoder: PacketDecoder,
    /// The rate and channels of the latest packet. The length is zero.
    pub spec: Spec,
    pub channel_mask: Option<u32>,
    /// Set if the decoder's channels must be reordered to WAV's order.
    speakers: Option<Speakers>,
    /// The encoder's delay in samples, if the codec's header gives it.
    pub priming: u64,
    /// For AAC: how many packets have been examined, and how many more of them seem to be HE-AAC than do not.
    examined: Option<(usize, i32)>,
}

enum PacketDecoder {
    Symphonia(Box<dyn AudioDecoder>),
    Opus(Box<OpusStreams>),
    /// symphonia undoes channel coupling in the wrong order, which matters past two channels.
    SurroundVorbis(Box<(IdentHeader, SetupHeader, PreviousWindowRight)>),
}

impl Codec {
    pub fn new(stated: &AudioCodecParameters) -> io::Result<Self> {
        let (header, refuse) =
            (stated.extra_data.as_deref().unwrap_or_default(), || refuse_codec(stated.codec));
        let (mut rate, mut layout, mut priming) = (stated.sample_rate, stated.channels.clone(), 0);
        let (channels, mut speakers) = (layout.as_ref().map_or(0, Channels::count), None);
        let decoder = match stated.codec {
            CODEC_ID_OPUS => {
                let streams = OpusStreams::new(header).ok_or_else(|| unsupported("this kind of Opus"))?;
                (rate, priming, speakers) = (Some(opus::RATE), streams.priming, streams.speakers.clone());
                layout = Some(Channels::Discrete(streams.channels() as u16));
                PacketDecoder::Opus(Box::new(streams))
            }
            CODEC_ID_VORBIS if channels > 2 => {
                speakers = Speakers::of_xiph(channels);
                surround_vorbis(header, channels).ok_or_else(refuse)?
            }
            codec => {
                let made = symphonia::default::get_codecs()
                    .make_audio_decoder(stated, &AudioDecoderOptions::default());
                let decoder = made.map_err(|_| {
                    if codec == CODEC_ID_AAC { refuse_aac(header, channels) } else { refuse() }
                })?;
                // Prefer the codec's header to the container's, which may be wrong.
                rate = decoder.codec_params().sample_rate.or(rate);
                // For MP3 in MP4 neither tells the channels, and the first packet will.
                layout = decoder.codec_params().channels.clone().or(layout).or(Some(Channels::Discrete(2)));
                PacketDecoder::Symphonia(decoder)
            }
        };
        let (rate, layout) = rate.zip(layout).ok_or_else(refuse)?;
        let spec = Spec { rate, channels: layout.count(), length: 0 };
        limits::check(spec)?;
        let channel_mask = match layout {
            // symphonia names the surround pair as the rear one, but puts it where WAV has the sides.
            _ if stated.codec == CODEC_ID_ALAC && spec.channels == 7 => Some(0x70f),
            _ if stated.codec == CODEC_ID_ALAC && spec.channels == 8 => Some(0x6cf),
            Channels::Positioned(speakers) if spec.channels > 2 => {
                Some((speakers.bits() & WAV_SPEAKERS) as u32)
            }
            _ => None,
        };
        Ok(Self {
            decoder,
            spec,
            channel_mask: speakers.as_ref().map(Speakers::mask).or(channel_mask),
            speakers,
            priming,
            examined: (stated.codec == CODEC_ID_AAC).then_some((0, 0)),
        })
    }

    /// All of a packet's samples, interleaved, or `None` if it is damaged.
    pub fn decode(&mut self, packet: Box<[u8]>, stated_length: u64) -> io::Result<Option<Vec<f32>>> {
        self.examine(&packet)?;
        let mut decoded = match &mut self.decoder {
            PacketDecoder::Symphonia(decoder) => {
                let audio = decoder.decode(&Packet::new(0, 0.into(), stated_length.into(), packet)).ok();
                audio.map(|audio| {
                    self.spec = Spec {
                        rate: audio.spec().rate(),
                        channels: audio.spec().channels().count(),
                        length: 0,
                    };
                    let mut samples = vec![0.0; audio.samples_interleaved()];
                    audio.copy_to_slice_interleaved(&mut samples);
                    samples
                })
            }
            PacketDecoder::Opus(streams) => streams.decode(&packet),
            PacketDecoder::SurroundVorbis(state) => {
                let (identity, setup, overlap) = &mut **state;
                let audio =
                    read_audio_packet_generic::<InterleavedSamples<f32>>(identity, setup, &packet, overlap);
                audio.ok().map(|audio| audio.samples)
            }
        };
        if let Some((speakers, samples)) = self.speakers.as_ref().zip(decoded.as_mut()) {
            speakers.reorder(samples);
        }
        Ok(decoded)
    }

    /// Forgets the packets so far, since the next does not follow from them.
    pub fn reset(&mut self) {
        if let PacketDecoder::Symphonia(decoder) = &mut self.decoder {
            decoder.reset();
        }
    }

    fn examine(&mut self, packet: &[u8]) -> io::Result<()> {
        let Some((packets @ ..EXAMINED_PACKETS, lead)) = &mut self.examined else { return Ok(()) };
        *packets += 1;
        *lead += if has_band_replication(packet) { 1 } else { -1 };
        if *lead < REPLICATED_PACKETS { Ok(()) } else { Err(unsupported("HE-AAC")) }
    }
}

fn surround_vorbis(headers: &[u8], channels: usize) -> Option<PacketDecoder> {
    let (identity, setup) = headers.split_at_checked(VORBIS_IDENTIFICATION_BYTES)?;
    let identity = read_header_ident(identity)
        .ok()
        .filter(|identity| usize::from(identity.audio_channels) == channels)?;
    let setup =
        read_header_setup(setup, identity.audio_channels, (identity.blocksize_0, identity.blocksize_1))
            .ok()?;
    Some(PacketDecoder::SurroundVorbis(Box::new((identity, setup, PreviousWindowRight::new()))))
}

/// The first five bits of AAC's header are its profile.
fn refuse_aac(header: &[u8], channels: usize) -> io::Error {
    unsupported(match header.first().map(|byte| byte >> 3) {
        Some(5 | 29) => "HE-AAC",
        Some(2) | None if !(1..=2).contains(&channels) => "surround AAC",
        _ => "AAC other than AAC-LC",
    })
}
