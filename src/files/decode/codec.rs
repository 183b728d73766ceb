//! From packets to samples, with the channels in WAV's order.

use std::io;

use lewton::audio::{PreviousWindowRight, read_audio_packet_generic};
use lewton::header::{IdentHeader, SetupHeader, read_header_ident, read_header_setup};
use lewton::samples::InterleavedSamples;
use opus_pure::OpusMSDecoder;
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_OPUS, CODEC_ID_VORBIS};
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions};
use symphonia::core::packet::Packet;

use super::aac::has_band_replication;
use super::foreign::refuse_codec;
use crate::audio::Spec;
use crate::files::bytes::ByteOrder;
use crate::files::limits::{self, unsupported};

const OPUS_RATE: u32 = 48_000;
/// 120 ms.
const LONGEST_OPUS_PACKET: usize = 5760;
const VORBIS_IDENTIFICATION_BYTES: usize = 30;
/// For 3 to 8 channels: where Vorbis and Opus have each of WAV's.
const XIPH_ORDERS: [&[usize]; 6] = [
    &[0, 2, 1],
    &[0, 1, 2, 3],
    &[0, 2, 1, 3, 4],
    &[0, 2, 1, 5, 3, 4],
    &[0, 2, 1, 6, 5, 3, 4],
    &[0, 2, 1, 7, 5, 6, 3, 4],
];
/// The speakers that symphonia and WAV number alike.
const WAV_SPEAKERS: u64 = (1 << 18) - 1;
/// AAC is HE-AAC once this many more of its packets seem so than do not.
const REPLICATED_PACKETS: i32 = 4;
/// The first packets settle it.
const EXAMINED_PACKETS: usize = 64;

pub struct Codec {
    decoder: PacketDecoder,
    /// That of the latest packet, with a length of zero.
    pub spec: Spec,
    pub channel_mask: Option<u32>,
    /// The samples that come before the sound, if the codec's own header tells.
    pub priming: u64,
    /// For AAC, the packets that have been examined, and the lead of those that seem to be HE-AAC.
    examined: Option<(usize, i32)>,
}

enum PacketDecoder {
    Symphonia(Box<dyn AudioDecoder>),
    /// With the gain that its header asks for.
    Opus(Box<OpusMSDecoder>, f32),
    /// symphonia undoes channel coupling in the wrong order, which matters past two channels.
    SurroundVorbis(Box<(IdentHeader, SetupHeader, PreviousWindowRight)>),
}

impl Codec {
    pub fn new(stated: &AudioCodecParameters) -> io::Result<Self> {
        let (header, refuse) =
            (stated.extra_data.as_deref().unwrap_or_default(), || refuse_codec(stated.codec));
        let (mut rate, mut layout, mut priming) = (stated.sample_rate, stated.channels.clone(), 0);
        let channels = layout.as_ref().map_or(0, Channels::count);
        let decoder = match stated.codec {
            CODEC_ID_OPUS => {
                let (decoder, skipped) = opus(header).ok_or_else(|| unsupported("this kind of Opus"))?;
                (rate, priming) = (Some(OPUS_RATE), skipped);
                decoder
            }
            CODEC_ID_VORBIS if channels > 2 => surround_vorbis(header, channels).ok_or_else(refuse)?,
            codec => {
                let made = symphonia::default::get_codecs()
                    .make_audio_decoder(stated, &AudioDecoderOptions::default());
                let decoder = made.map_err(|_| {
                    if codec == CODEC_ID_AAC { refuse_aac(header, channels) } else { refuse() }
                })?;
                // The codec's own header is right where the container's is not.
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
            Channels::Positioned(speakers) if spec.channels > 2 => {
                Some((speakers.bits() & WAV_SPEAKERS) as u32)
            }
            _ => None,
        };
        Ok(Self {
            decoder,
            spec,
            channel_mask,
            priming,
            examined: (stated.codec == CODEC_ID_AAC).then_some((0, 0)),
        })
    }

    /// All of a packet's samples, interleaved, or `None` if it is damaged.
    pub fn decode(&mut self, packet: Box<[u8]>, stated_length: u64) -> io::Result<Option<Vec<f32>>> {
        self.examine(&packet)?;
        let channels = self.spec.channels;
        Ok(match &mut self.decoder {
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
            PacketDecoder::Opus(decoder, gain) => {
                let mut samples = vec![0.0; LONGEST_OPUS_PACKET * channels];
                let length = decoder.decode(&packet, LONGEST_OPUS_PACKET, &mut samples).ok();
                samples.iter_mut().for_each(|sample| *sample *= *gain);
                length
                    .filter(|_| !packet.is_empty())
                    .map(|length| in_wav_order(&samples[..length * channels], channels))
            }
            PacketDecoder::SurroundVorbis(state) => {
                let (identity, setup, overlap) = &mut **state;
                let audio =
                    read_audio_packet_generic::<InterleavedSamples<f32>>(identity, setup, &packet, overlap);
                audio.ok().map(|audio| in_wav_order(&audio.samples, channels))
            }
        })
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

/// A decoder, and the samples to skip.
fn opus(header: &[u8]) -> Option<(PacketDecoder, u64)> {
    let &[version, channels, _, _, _, _, _, _, _, _, family, ref table @ ..] =
        header.strip_prefix(b"OpusHead")?
    else {
        return None;
    };
    // MP4 has the same header with another version and byte order.
    let order = if version == 0 { ByteOrder::Big } else { ByteOrder::Little };
    let gain_db = f32::from(order.field(header, 16, 2)? as i16) / 256.0;
    let decoder = OpusMSDecoder::new(OPUS_RATE as i32, channels.into(), family).ok()?;
    let layout = decoder.layout();
    let usual = [&[layout.nb_streams as u8, layout.nb_coupled_streams as u8], &layout.mapping[..]].concat();
    let decoder = PacketDecoder::Opus(Box::new(decoder), 10_f32.powf(gain_db / 20.0));
    (family == 0 || table.starts_with(&usual)).then_some((decoder, order.field(header, 10, 2)?))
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

fn in_wav_order(samples: &[f32], channels: usize) -> Vec<f32> {
    match XIPH_ORDERS.iter().find(|order| order.len() == channels) {
        Some(order) => {
            samples.chunks_exact(channels).flat_map(|all| order.iter().map(|&own| all[own])).collect()
        }
        None => samples.to_vec(),
    }
}
