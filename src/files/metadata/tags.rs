//! Tags, pictures and chapters, from any format.

use std::io::Cursor;

use symphonia::core::formats::FormatReader;
use symphonia::core::io::{MediaSourceStream, MediaSourceStreamOptions};
use symphonia::core::meta::{
    ChapterGroup, ChapterGroupItem, MetadataContainer, MetadataOptions, MetadataReader, MetadataSideData,
    RawValue, StandardTag, Tag,
};
use symphonia::default::meta::{Id3v1Reader, Id3v2Reader};

use super::artwork::Artwork;
use super::chunk::Chunk;
use super::id3v2;
use super::names::{FIELDS, SYNONYMS, is_outdated};
use crate::files::text::decode_name;

#[derive(Clone, Debug, Default)]
pub struct Tags {
    /// Pairs of a name and a value. A name occurs once for each of its values.
    pub fields: Vec<(String, String)>,
    pub pictures: Vec<Artwork>,
    /// The time in seconds and the title of each chapter.
    pub chapters: Vec<(f64, String)>,
    /// The encoder's delay and the sound's length in samples, from iTunes's `iTunSMPB` tag.
    pub gapless: Option<(u64, u64)>,
    /// The raw ID3 tag, if all the fields and pictures came from one. It is kept because it can hold much that they
    /// cannot.
    pub(super) id3: Option<Vec<u8>>,
}

impl Tags {
    /// All the tags of a container.
    pub fn of(reader: &mut dyn FormatReader) -> Self {
        let mut tags = Self::default();
        reader.chapters().inspect(|chapters| tags.add_chapters(chapters));
        let mut log = reader.metadata();
        let older: Vec<_> = std::iter::from_fn(|| log.pop()).collect();
        older.iter().chain(log.current()).for_each(|revision| tags.add_all(&revision.media));
        tags
    }

    /// Adds an ID3v1 or ID3v2 tag. A damaged one is ignored.
    pub fn add_id3(&mut self, tag: Vec<u8>) {
        let (is_second_version, options) = (tag.starts_with(b"ID3"), MetadataOptions::default());
        let whole = id3v2::without_outdated_frames(&tag)
            .filter(|_| self.fields.is_empty() && self.pictures.is_empty());
        let stream = MediaSourceStream::new(Box::new(Cursor::new(tag)), MediaSourceStreamOptions::default());
        let read = match is_second_version {
            true => Id3v2Reader::try_new(stream, options).and_then(|mut reader| reader.read_all()),
            false => Id3v1Reader::try_new(stream, options).and_then(|mut reader| reader.read_all()),
        };
        let Ok(read) = read else { return };
        self.add_all(&read.revision.media);
        self.id3 = whole;
        for side in &read.side_data {
            if let MetadataSideData::Chapters(chapters) = side {
                self.add_chapters(chapters);
            }
        }
    }

    /// Keeps a raw ID3 `tag`, whose fields the demuxer has already read, so that it is copied to a WAV file.
    pub fn keep_whole(&mut self, tag: &[u8]) {
        self.id3 = id3v2::without_outdated_frames(tag);
    }

    /// Adds the tags in a WAV file's chunks. ID3 takes precedence, since an `INFO` list has only one value for each
    /// field.
    pub fn add_chunks(&mut self, chunks: &[Chunk]) {
        let tags = chunks.iter().filter(|chunk| chunk.holds_tags() && chunk.info().is_none());
        tags.for_each(|chunk| self.add_id3(chunk.body.clone()));
        for Chunk { name, body } in chunks.iter().filter_map(Chunk::info).flat_map(Chunk::all_in) {
            let name = String::from_utf8_lossy(&name);
            let name = FIELDS.iter().find(|field| field.2 == name).map_or(&name[..], |field| field.0);
            if self.values(name).is_empty() {
                self.add(name, &decode_name(&body));
            }
        }
    }

    /// The fields' names, each once, in order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let is_first = |(index, (name, _)): &(usize, &(String, String))| {
            self.fields[..*index].iter().all(|field| field.0 != *name)
        };
        self.fields.iter().enumerate().filter(is_first).map(|(_, field)| &field.0[..])
    }

    pub fn values(&self, name: &str) -> Vec<&str> {
        self.fields.iter().filter(|field| field.0 == name).map(|field| &field.1[..]).collect()
    }

    /// Removes a field, and gives its value.
    pub fn take(&mut self, name: &str) -> Option<String> {
        Some(self.fields.remove(self.fields.iter().position(|field| field.0 == name)?).1)
    }

    fn add_all(&mut self, all: &MetadataContainer) {
        // Matroska gives each tag a level, as in `ALBUM@ARTIST`. Most writers put every tag at the album's level, and
        // mean the file.
        let has_levels = all.tags.iter().any(|tag| tag.raw.key.starts_with("TRACK@"));
        let of_file = |tag: &Tag| {
            let name = tag.raw.key.strip_prefix("ALBUM@").filter(|_| !has_levels)?;
            matches!(tag.raw.value, RawValue::String(_)).then(|| (name.to_owned(), tag.raw.value.to_string()))
        };
        for (name, values) in all.tags.iter().filter_map(|tag| of_file(tag).or_else(|| field(tag))) {
            values.split('\0').for_each(|value| self.add(&name, value));
        }
        for picture in all.visuals.iter().map(Artwork::of) {
            if !self.pictures.contains(&picture) {
                self.pictures.push(picture);
            }
        }
    }

    pub fn add(&mut self, name: &str, value: &str) {
        /// A limit for hostile files. No real recording has this many fields.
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
        let is_useful = !field.0.is_empty() && !field.1.is_empty() && !is_outdated(&field.0);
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

/// A tag's name and its values, with a zero between them, if it is text or a number.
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
        Some(StandardTag::RecordingDate(text)) => ("DATE", text.to_string()),
        Some(StandardTag::ReleaseDate(text)) if !["TDRL", "RELEASEDATE"].contains(&&tag.raw.key[..]) => {
            ("DATE", text.to_string())
        }
        Some(StandardTag::RecordingYear(year)) => ("DATE", year.to_string()),
        Some(StandardTag::TrackNumber(number)) => ("TRACKNUMBER", number.to_string()),
        Some(StandardTag::TrackTotal(number)) => ("TRACKTOTAL", number.to_string()),
        Some(StandardTag::DiscNumber(number)) => ("DISCNUMBER", number.to_string()),
        Some(StandardTag::DiscTotal(number)) => ("DISCTOTAL", number.to_string()),
        Some(StandardTag::Bpm(number)) => ("BPM", number.to_string()),
        _ if matches!(tag.raw.value, RawValue::Binary(_) | RawValue::Flag) => return None,
        _ if is_id3_number(tag) => return None,
        _ => {
            // MP4 puts a free field's owner before its name, and Matroska a tag's level.
            let name = described_as(tag).unwrap_or(tag.raw.key.rsplit([':', '@']).next()?);
            (
                FIELDS.iter().find(|field| field.1 == name).map_or(name, |field| field.0),
                match &tag.raw.value {
                    RawValue::StringList(values) => values.join("\0"),
                    value => value.to_string(),
                },
            )
        }
    };
    Some((name.into(), value))
}

/// Whether a tag is an ID3 frame that holds a number and not text, such as a rating or a play count. No other format has
/// a field on the same scale.
fn is_id3_number(tag: &Tag) -> bool {
    let is_frame_id = tag.raw.key.len() == 4 && tag.raw.key.bytes().all(|byte| byte.is_ascii_uppercase());
    is_frame_id && matches!(tag.raw.value, RawValue::UnsignedInt(_))
}

/// The description of a user-defined ID3 frame, which serves as its name.
fn described_as(tag: &Tag) -> Option<&str> {
    tag.raw.sub_fields.iter().flatten().find_map(|sub| match &sub.value {
        RawValue::String(name) if sub.field.ends_with("DESCRIPTION") && !name.is_empty() => Some(&name[..]),
        _ => None,
    })
}
