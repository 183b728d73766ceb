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
        Vec::from_iter(pictures.iter().map(|picture| (picture.is_cover, &picture.data))),
        [(true, &data)]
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
