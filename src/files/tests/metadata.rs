//! What a file holds besides its sound goes with it to an output of either type.

use super::*;
use crate::files::FileType;
use crate::files::metadata::{Chunk, Metadata};

/// The file as a command that changes nothing would write it.
fn copy(bytes: &[u8], file_type: FileType) -> Vec<u8> {
    let (audio, samples) = read(bytes).unwrap();
    written(&samples, &audio.output_format(file_type, None)).0
}

fn metadata(bytes: &[u8]) -> Metadata {
    read(bytes).unwrap().0.output_format(FileType::Wav, None).metadata
}

fn wav_with(chunks: &[Chunk]) -> Vec<u8> {
    let sound = [
        Chunk::new(b"fmt ", b"\x01\0\x01\0\x40\x1f\0\0\x40\x1f\0\0\x01\0\x08\0"),
        Chunk::new(b"data", [192; 101]),
    ];
    let body = b"WAVE".iter().copied().chain(sound.iter().chain(chunks).flat_map(Chunk::bytes));
    Chunk::new(b"RIFF", Vec::from_iter(body)).bytes()
}

#[test]
fn the_tags_of_every_format_reach_both_types_of_output() {
    for name in [
        "stereo.mp3",
        "stereo.flac",
        "stereo.ogg",
        "stereo.opus",
        "aac.m4a",
        "alac.m4a",
        "mono.caf",
        "big-endian.mov",
        "chapters.mov",
    ] {
        for file_type in [FileType::Wav, FileType::Flac] {
            let mut tags = metadata(&copy(&fixture(name), file_type)).tags;
            assert_eq!(
                ["TITLE", "ARTIST"].map(|field| tags.take(field).unwrap_or_default()),
                ["Étude", "Unbraid"],
                "{name}"
            );
        }
    }
}

#[test]
fn markers_loops_bwf_and_ixml_survive_even_flac_but_an_overview_of_the_old_samples_does_not() {
    let kept = [
        Chunk::broadcast(1 << 33),
        Chunk::new(b"cue ", [1; 28]),
        Chunk::new(b"LIST", b"adtllabl\x06\0\0\0\x01\x01\x01\x01A\0"),
        Chunk::new(b"smpl", [2; 60]),
        Chunk::new(b"iXML", "<BWFXML/>"),
    ];
    let take = wav_with(&[&kept[..], &[Chunk::new(b"levl", [3; 40])]].concat());
    for output in [copy(&take, FileType::Wav), copy(&copy(&take, FileType::Flac), FileType::Wav)] {
        assert_eq!((metadata(&output).chunks, read(&output).unwrap().1), (kept.to_vec(), vec![0.5; 101]));
    }
}

#[test]
fn a_chapter_becomes_a_marker() {
    let chunks = metadata(&copy(&fixture("chapters.mov"), FileType::Wav)).chunks;
    assert_eq!(chunks[0].body[24..28], 4000_u32.to_le_bytes());
    assert!(chunks[1].body.windows(4).any(|name| name == b"Coda"));
}

#[test]
fn a_cover_goes_from_wav_to_flac_and_back() {
    use id3::TagLike;
    let data = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01\0\0\0\x01\x08\x02\0\0\0\x90\x77\x53\xde".to_vec();
    let (mut tag, mut bytes, picture_type) =
        (id3::Tag::new(), Vec::new(), id3::frame::PictureType::CoverFront);
    tag.add_frame(id3::frame::Picture {
        mime_type: "image/png".into(),
        picture_type,
        description: String::new(),
        data: data.clone(),
    });
    tag.write_to(&mut bytes, id3::Version::Id3v23).unwrap();
    let pictures =
        metadata(&copy(&copy(&wav_with(&[Chunk::new(b"id3 ", bytes)]), FileType::Flac), FileType::Wav))
            .tags
            .pictures;
    assert_eq!(
        Vec::from_iter(pictures.iter().map(|picture| (picture.kind as u8, &picture.data))),
        [(3, &data)]
    );
}

/// Two artists, four pictures of three kinds, frames of several sorts, and one that describes the old samples.
fn rich_id3() -> Vec<u8> {
    use id3::Frame;
    use id3::frame::{ExtendedText, Picture, PictureType::*, Popularimeter, Private, Unknown};
    let picture = |(picture_type, description, number): (_, &str, u8)| {
        Frame::from(Picture {
            mime_type: "image/webp".into(),
            picture_type,
            description: description.into(),
            data: vec![number; 9],
        })
    };
    let (mut tag, mut bytes) = (id3::Tag::new(), Vec::new());
    tag.extend(
        [("TPE1", "Ann\0Bo"), ("TPE4", "Cy"), ("TSOP", "Ann, The"), ("TRCK", "3/12")]
            .map(|(id, text)| Frame::text(id, text)),
    );
    tag.extend(
        [(CoverFront, "", 1), (CoverBack, "Rear", 2), (Leaflet, "One", 3), (Leaflet, "Two", 4)].map(picture),
    );
    tag.extend([
        Frame::from(Private { owner_identifier: "cues".into(), private_data: vec![7; 5] }),
        Frame::from(Popularimeter { user: "ann".into(), rating: 196, counter: 3 }),
        Frame::with_content(
            "POSS",
            id3::Content::Unknown(Unknown { data: vec![2, 0, 0, 0, 5], version: id3::Version::Id3v24 }),
        ),
        Frame::from(ExtendedText { description: "replaygain_track_gain".into(), value: "-3 dB".into() }),
    ]);
    tag.write_to(&mut bytes, id3::Version::Id3v24).unwrap();
    bytes
}

#[test]
fn tags_stay_whole_from_mp3_to_wav_and_from_there_through_flac() {
    let sound = fixture("variable.mp3");
    let bare = &sound[crate::files::wrapping::id3v2_bytes(&sound).unwrap_or(0) as usize..];
    let wav = copy(&[&rich_id3(), bare].concat(), FileType::Wav);
    let (flac, holds) = (copy(&wav, FileType::Flac), |bytes: &[u8], text: &str| {
        bytes.windows(text.len()).any(|window| window == text.as_bytes())
    });
    let again = copy(&flac, FileType::Wav);
    for output in [&wav, &flac, &again] {
        let tags = metadata(output).tags;
        assert_eq!(
            ["ARTIST", "REMIXER", "TRACKTOTAL"].map(|name| tags.values(name)),
            [vec!["Ann", "Bo"], vec!["Cy"], vec!["12"]]
        );
        let pictures = tags
            .pictures
            .iter()
            .map(|picture| (picture.kind as u8, &picture.description[..], picture.data[0]));
        assert_eq!(Vec::from_iter(pictures), [(3, "", 1), (4, "Rear", 2), (5, "One", 3), (5, "Two", 4)]);
    }
    assert!(holds(&wav, "PRIV") && !holds(&wav, "replaygain"));
    assert!(["POPM", "POSS"].iter().all(|frame| holds(&wav, frame) && !holds(&flac, &format!("{frame}="))));
    assert!(
        [&wav, &again]
            .iter()
            .all(|bytes| holds(bytes, "TSOP") && holds(bytes, "3/12") && !holds(bytes, "TXXX"))
    );
}

#[test]
fn an_aiff_loop_becomes_a_wav_loop_that_ends_on_its_last_sample() {
    let chunk = |name: &[u8], body: &[u8]| [name, &(body.len() as u32).to_be_bytes(), body].concat();
    let chunks = [
        chunk(b"COMM", b"\0\x01\0\0\0\x64\0\x08\x40\x0b\xfa\0\0\0\0\0\0\0"),
        chunk(b"MARK", b"\0\x02\0\x07\0\0\0\x0a\x01A\0\x09\0\0\0\x50\x01B"),
        chunk(b"INST", b"\x3c\0\0\x7f\x01\x7f\0\0\0\x01\0\x07\0\x09\0\0\0\0\0\0"),
        chunk(b"SSND", &[0; 108]),
    ];
    let chunks =
        metadata(&copy(&chunk(b"FORM", &[b"AIFF", &chunks.concat()[..]].concat()), FileType::Wav)).chunks;
    let word = |name: &[u8; 4], index: usize| {
        u32::from_le_bytes(chunks.iter().find(|chunk| chunk.name == *name).unwrap().body.as_chunks().0[index])
    };
    assert_eq!([0, 6, 12].map(|index| word(b"cue ", index)), [2, 10, 80]);
    assert_eq!([3, 7, 11, 12].map(|index| word(b"smpl", index)), [60, 1, 10, 79]);
}
