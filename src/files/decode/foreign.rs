//! Tells formats apart, and knows by name those that cannot be decoded.

use std::io;

use symphonia::core::codecs::audio::{AudioCodecId, well_known as codecs};

use crate::files::bytes::Seekable;
use crate::files::limits::unsupported;

/// A format's signature: some bytes, each run with its offset.
type Marks = &'static [(usize, &'static [u8])];

const CONTAINERS: [Marks; 7] = [
    &[(0, b"fLaC")],
    &[(0, b"OggS")],
    &[(4, b"ftyp")],
    &[(0, b"\x1a\x45\xdf\xa3")],
    &[(0, b"caff")],
    &[(0, b"FORM")],
    &[(0, b"RIFF"), (8, b"WAVE")],
];

/// Formats that are refused by name. Several of them hold MPEG frames, and must not be taken for a damaged MP3 file.
const FOREIGN: [(&str, Marks); 20] = [
    ("WMA", &[(0, b"\x30\x26\xb2\x75\x8e\x66")]),
    ("AC-3", &[(0, b"\x0b\x77")]),
    ("DTS", &[(0, b"\x7f\xfe\x80\x01")]),
    ("AMR", &[(0, b"#!AMR")]),
    ("WavPack", &[(0, b"wvpk")]),
    ("Monkey's Audio", &[(0, b"MAC ")]),
    ("Sun audio", &[(0, b".snd")]),
    ("DSD", &[(0, b"DSD ")]),
    ("DSD", &[(0, b"FRM8")]),
    ("AVI", &[(0, b"RIFF"), (8, b"AVI ")]),
    ("Flash video", &[(0, b"FLV\x01")]),
    ("MXF", &[(0, b"\x06\x0e\x2b\x34")]),
    ("RealMedia", &[(0, b".RMF")]),
    ("Speex", &[(0, b"OggS"), (28, b"Speex")]),
    ("MPEG video", &[(0, b"\0\0\x01\xba")]),
    ("an MPEG transport stream", &[(0, b"G"), (188, b"G"), (376, b"G")]),
    ("an MPEG transport stream", &[(4, b"G"), (196, b"G"), (388, b"G")]),
    ("early QuickTime", &[(4, b"moov")]),
    ("early QuickTime", &[(4, b"mdat")]),
    ("early QuickTime", &[(4, b"wide")]),
];
const MARKED_BYTES: u64 = 512;

/// Whether the data at `start` is in a container that can be read. If not, it may be bare frames. A known but
/// unsupported format is an error.
pub fn has_container(file: &mut impl Seekable, start: u64) -> io::Result<bool> {
    let bytes = file.bytes_at(start, MARKED_BYTES)?;
    let has = |marks: &Marks| marks.iter().all(|&(at, mark)| bytes.get(at..at + mark.len()) == Some(mark));
    match FOREIGN.iter().find(|(_, marks)| has(marks)) {
        Some((name, _)) => Err(unsupported(name)),
        None if bytes.starts_with(b"MThd") => Err(io::Error::other("it is a MIDI file, not a recording")),
        None => Ok(CONTAINERS.iter().any(has)),
    }
}

pub fn refuse_codec(codec: AudioCodecId) -> io::Error {
    unsupported(match codec {
        codecs::CODEC_ID_AC3 => "AC-3",
        codecs::CODEC_ID_EAC3 => "E-AC-3",
        codecs::CODEC_ID_DCA => "DTS",
        codecs::CODEC_ID_TRUEHD => "Dolby TrueHD",
        codecs::CODEC_ID_WMA => "WMA",
        codecs::CODEC_ID_WAVPACK => "WavPack",
        _ => "its codec",
    })
}

/// The error for a movie whose sound has this `format` and could not be decoded, if the format is a known one.
pub fn refuse_movie_codec(format: &[u8]) -> Option<io::Error> {
    Some(unsupported(match format {
        b"ac-3" => "AC-3",
        b"ec-3" => "E-AC-3",
        b"alac" => "ALAC in this kind of movie",
        b"ima4" => "IMA ADPCM in a movie",
        b"samr" | b"sawb" => "AMR",
        [b'd', b't', b's', _] => "DTS",
        _ => return None,
    }))
}

/// Refuses a WAV file's format `tag`, unless it is ADPCM or MPEG audio.
pub fn refuse_wav_codec(tag: u16) -> io::Result<()> {
    Err(unsupported(&match tag {
        0x0002 | 0x0011 | 0x0050 | 0x0055 => return Ok(()),
        0x0031 => "GSM".into(),
        0x0092 | 0x2000 => "AC-3".into(),
        0x0160..=0x0163 => "WMA".into(),
        0x2001 => "DTS".into(),
        _ => format!("the WAV codec {tag:#06x}"),
    }))
}
