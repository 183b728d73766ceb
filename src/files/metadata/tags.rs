//! Tags, pictures and chapters. Fields go by the names that Vorbis comments give them.

use std::io::Cursor;

use id3::TagLike;
use id3::frame::{Comment, ExtendedText, Lyrics, Picture, PictureType};
use symphonia::core::formats::FormatReader;
use symphonia::core::io::{MediaSourceStream, MediaSourceStreamOptions};
use symphonia::core::meta::{
    ChapterGroup, ChapterGroupItem, MetadataContainer, MetadataOptions, MetadataReader, MetadataSideData,
    RawValue, StandardTag, StandardVisualKey, Tag,
};
use symphonia::default::meta::{Id3v1Reader, Id3v2Reader};

use super::chunk::Chunk;
use crate::files::text::decode_name;

/// A field's name, its ID3 frame, and its name in a WAV file's `INFO` list if it has one.
const FIELDS: [(&str, &str, &str); 20] = [
    ("TITLE", "TIT2", "INAM"),
    ("ARTIST", "TPE1", "IART"),
    ("ALBUM", "TALB", "IPRD"),
    ("DATE", "TDRC", "ICRD"),
    ("GENRE", "TCON", "IGNR"),
    ("TRACKNUMBER", "TRCK", "ITRK"),
    ("COMMENT", "COMM", "ICMT"),
    ("COPYRIGHT", "TCOP", "ICOP"),
    ("ENCODEDBY", "TENC", "ITCH"),
    ("ENCODER", "TSSE", "ISFT"),
    ("ALBUMARTIST", "TPE2", ""),
    ("CONDUCTOR", "TPE3", ""),
    ("COMPOSER", "TCOM", ""),
    ("LYRICIST", "TEXT", ""),
    ("DISCNUMBER", "TPOS", ""),
    ("LABEL", "TPUB", ""),
    ("ISRC", "TSRC", ""),
    ("BPM", "TBPM", ""),
    ("INITIALKEY", "TKEY", ""),
    ("LYRICS", "USLT", ""),
];
/// What QuickTime, and some writers of WAV, call those fields.
const SYNONYMS: [(&str, &str); 9] = [
    ("NAM", "TITLE"),
    ("ART", "ARTIST"),
    ("ALB", "ALBUM"),
    ("DAY", "DATE"),
    ("GEN", "GENRE"),
    ("CMT", "COMMENT"),
    ("WRT", "COMPOSER"),
    ("SWR", "ENCODER"),
    ("IPRT", "TRACKNUMBER"),
];
/// Fields whose names begin so describe the old coding or the old samples.
const OUTDATED: [&str; 9] = [
    "ENCODER",
    "REPLAYGAIN",
    "R128_",
    "ITUN",
    "DURATION",
    "TLEN",
    "MAJOR_BRAND",
    "MINOR_VERSION",
    "COMPATIBLE_BRANDS",
];

#[derive(Clone, Debug, Default)]
pub struct Tags {
    pub fields: Vec<(String, String)>,
    pub pictures: Vec<Artwork>,
    /// The time and the title of each.
    pub chapters: Vec<(f64, String)>,
    /// The samples before the sound, and those of the sound, as iTunes records them.
    pub gapless: Option<(u64, u64)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Artwork {
    pub is_cover: bool,
    pub media_type: String,
    pub data: Vec<u8>,
}

impl Tags {
    /// All that a container has told.
    pub fn of(reader: &mut dyn FormatReader) -> Self {
        let mut tags = Self::default();
        reader.chapters().inspect(|chapters| tags.add_chapters(chapters));
        let mut log = reader.metadata();
        let older: Vec<_> = std::iter::from_fn(|| log.pop()).collect();
        older.iter().chain(log.current()).for_each(|revision| tags.add_all(&revision.media));
        tags
    }

    /// Takes an ID3 tag of either version. A damaged one is left out.
    pub fn add_id3(&mut self, tag: Vec<u8>) {
        let (is_second_version, options) = (tag.starts_with(b"ID3"), MetadataOptions::default());
        let stream = MediaSourceStream::new(Box::new(Cursor::new(tag)), MediaSourceStreamOptions::default());
        let read = match is_second_version {
            true => Id3v2Reader::try_new(stream, options).and_then(|mut reader| reader.read_all()),
            false => Id3v1Reader::try_new(stream, options).and_then(|mut reader| reader.read_all()),
        };
        let Ok(read) = read else { return };
        self.add_all(&read.revision.media);
        for side in &read.side_data {
            if let MetadataSideData::Chapters(chapters) = side {
                self.add_chapters(chapters);
            }
        }
    }

    /// Takes the tags in a WAV file's chunk, if it has any.
    pub fn add_chunk(&mut self, chunk: &Chunk) {
        let Some(info) = chunk.info() else {
            return if chunk.holds_tags() {
                self.add_id3(chunk.body.clone())
            };
        };
        for Chunk { name, body } in Chunk::all_in(info) {
            let name = String::from_utf8_lossy(&name);
            self.add(
                FIELDS.iter().find(|field| field.2 == name).map_or(&name, |field| field.0),
                &decode_name(&body),
            );
        }
    }

    /// Removes a field, and gives its value.
    pub fn take(&mut self, name: &str) -> Option<String> {
        Some(self.fields.remove(self.fields.iter().position(|field| field.0 == name)?).1)
    }

    /// An `INFO` list and an ID3 chunk, since programs read one or the other.
    pub fn chunks(&self) -> Vec<Chunk> {
        let (mut info, mut id3, mut bytes) = (Vec::new(), id3::Tag::new(), Vec::new());
        for (name, _) in &self.fields {
            let values: Vec<&str> =
                self.fields.iter().filter(|field| field.0 == *name).map(|field| &field.1[..]).collect();
            let (text, (lang, description)) = (values.join("; "), ("XXX".into(), String::new()));
            let (_, frame, list_name) = FIELDS.into_iter().find(|field| field.0 == name).unwrap_or_default();
            let listed = list_name.as_bytes().first_chunk().map(|name| Chunk::new(name, format!("{text}\0")));
            info.extend(listed.filter(|chunk| !info.contains(chunk)));
            match frame {
                "" => id3.add_frame(ExtendedText { description: name.clone(), value: text }),
                "COMM" => id3.add_frame(Comment { lang, description, text }),
                "USLT" => id3.add_frame(Lyrics { lang, description, text }),
                _ => id3.add_frame(id3::Frame::text(frame, values.join("\0"))),
            };
        }
        for Artwork { is_cover, media_type, data } in self.pictures.iter().cloned() {
            let picture_type = if is_cover { PictureType::CoverFront } else { PictureType::Other };
            id3.add_frame(Picture { mime_type: media_type, picture_type, description: String::new(), data });
        }
        let has_id3 = id3.frames().count() > 0 && id3.write_to(&mut bytes, id3::Version::Id3v24).is_ok();
        let list = [b"INFO".to_vec(), info.iter().flat_map(Chunk::bytes).collect()].concat();
        let list = (!info.is_empty()).then(|| Chunk::new(b"LIST", list));
        list.into_iter().chain(has_id3.then(|| Chunk::new(b"id3 ", bytes))).collect()
    }

    fn add_all(&mut self, all: &MetadataContainer) {
        all.tags.iter().filter_map(field).for_each(|(name, value)| self.add(&name, &value));
        self.pictures.extend(all.visuals.iter().map(|visual| Artwork {
            is_cover: matches!(visual.usage, None | Some(StandardVisualKey::FrontCover)),
            media_type: visual.media_type.clone().unwrap_or_default(),
            data: visual.data.to_vec(),
        }));
    }

    pub fn add(&mut self, name: &str, value: &str) {
        /// More are not a description of the recording.
        const MOST_FIELDS: usize = 1024;
        let name: String =
            name.to_uppercase().chars().filter(|c| (' '..='}').contains(c) && *c != '=').collect();
        if name == "ITUNSMPB" {
            let number = |index: usize| u64::from_str_radix(value.split_whitespace().nth(index)?, 16).ok();
            self.gapless = number(1).zip(number(3));
        }
        let name = SYNONYMS.iter().find(|synonym| synonym.0 == name).map_or(name, |synonym| synonym.1.into());
        // Where a format prescribes Latin-1, writers often put UTF-8 all the same.
        let bytes: Option<Vec<u8>> = value.chars().map(|c| u8::try_from(c).ok()).collect();
        let field =
            (name, bytes.map_or(value.into(), |bytes| decode_name(&bytes)).trim_end_matches('\0').to_owned());
        let is_useful = !field.0.is_empty()
            && !field.1.is_empty()
            && !OUTDATED.iter().any(|start| field.0.starts_with(start));
        if is_useful && self.fields.len() < MOST_FIELDS && !self.fields.contains(&field) {
            self.fields.push(field);
        }
    }

    fn add_chapters(&mut self, group: &ChapterGroup) {
        for item in &group.items {
            match item {
                ChapterGroupItem::Group(group) => self.add_chapters(group),
                ChapterGroupItem::Chapter(chapter) => {
                    let title = chapter.tags.iter().find_map(|tag| match &tag.std {
                        Some(StandardTag::ChapterTitle(title) | StandardTag::TrackTitle(title)) => {
                            Some(title.to_string())
                        }
                        _ => None,
                    });
                    self.chapters.push((chapter.start_time.as_secs_f64(), title.unwrap_or_default()));
                }
            }
        }
    }
}

/// A tag's name and value, if it is text or a number.
fn field(tag: &Tag) -> Option<(String, String)> {
    let (name, value) = match &tag.std {
        Some(StandardTag::TrackTitle(text)) => ("TITLE", text.to_string()),
        Some(StandardTag::Artist(text)) => ("ARTIST", text.to_string()),
        Some(StandardTag::Album(text)) => ("ALBUM", text.to_string()),
        Some(StandardTag::AlbumArtist(text)) => ("ALBUMARTIST", text.to_string()),
        Some(StandardTag::Composer(text)) => ("COMPOSER", text.to_string()),
        Some(StandardTag::Genre(text)) => ("GENRE", text.to_string()),
        Some(StandardTag::Comment(text))
            if !described_as(tag).is_some_and(|name| name.starts_with("iTun")) =>
        {
            ("COMMENT", text.to_string())
        }
        Some(StandardTag::Copyright(text)) => ("COPYRIGHT", text.to_string()),
        Some(StandardTag::Lyrics(text)) => ("LYRICS", text.to_string()),
        Some(StandardTag::Encoder(text)) => ("ENCODER", text.to_string()),
        Some(StandardTag::RecordingDate(text) | StandardTag::ReleaseDate(text)) => ("DATE", text.to_string()),
        Some(StandardTag::RecordingYear(year)) => ("DATE", year.to_string()),
        Some(StandardTag::TrackNumber(number)) => ("TRACKNUMBER", number.to_string()),
        Some(StandardTag::TrackTotal(number)) => ("TRACKTOTAL", number.to_string()),
        Some(StandardTag::DiscNumber(number)) => ("DISCNUMBER", number.to_string()),
        Some(StandardTag::DiscTotal(number)) => ("DISCTOTAL", number.to_string()),
        Some(StandardTag::Bpm(number)) => ("BPM", number.to_string()),
        _ if matches!(tag.raw.value, RawValue::Binary(_) | RawValue::Flag) => return None,
        _ => {
            // MP4 puts a free field's owner before its name.
            let name = described_as(tag).unwrap_or(tag.raw.key.rsplit(':').next()?);
            (
                FIELDS.iter().find(|field| field.1 == name).map_or(name, |field| field.0),
                tag.raw.value.to_string(),
            )
        }
    };
    Some((name.into(), value))
}

/// The name that an ID3 frame of the user's own gives itself.
fn described_as(tag: &Tag) -> Option<&str> {
    tag.raw.sub_fields.iter().flatten().find_map(|sub| match &sub.value {
        RawValue::String(name) if sub.field.ends_with("DESCRIPTION") && !name.is_empty() => Some(&name[..]),
        _ => None,
    })
}
