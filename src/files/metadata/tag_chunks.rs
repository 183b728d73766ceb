//! Tags as the chunks of a WAV file.

use id3::frame::{Comment, ExtendedText, Lyrics};
use id3::{Frame, Version};

use super::chunk::Chunk;
use super::names::{FIELDS, TOTALS};
use super::tags::Tags;

impl Tags {
    /// An `INFO` list and an ID3 chunk, since programs read one or the other.
    pub fn chunks(&self) -> Vec<Chunk> {
        let listed = |name: &str| {
            let list_name = FIELDS.iter().find(|field| field.0 == name)?.2.as_bytes().first_chunk()?;
            Some(Chunk::new(list_name, self.values(name).join("; ") + "\0").bytes())
        };
        let info = Vec::from_iter(self.names().filter_map(listed).flatten());
        let list = (!info.is_empty()).then(|| Chunk::new(b"LIST", [b"INFO", &info[..]].concat()));
        let id3 = self.id3.clone().or_else(|| id3_of_fields(self));
        list.into_iter().chain(id3.map(|tag| Chunk::new(b"id3 ", tag))).collect()
    }
}

/// An ID3 tag of version 4, in which a frame may have several values. None if there is nothing to put in it.
fn id3_of_fields(tags: &Tags) -> Option<Vec<u8>> {
    let (mut tag, mut bytes) = (id3::Tag::new(), Vec::new());
    for name in tags.names() {
        let (values, lang) = (tags.values(name), || "XXX".to_owned());
        // ID3 identifies a comment by its description, so each further one needs a different description.
        let described = values.iter().enumerate().map(|(index, text)| (" ".repeat(index), text.to_string()));
        let total = TOTALS.iter().find(|pair| pair[0] == name).and_then(|pair| tags.values(pair[1]).pop());
        match FIELDS.iter().find(|field| field.0 == name).map(|field| field.1) {
            None if TOTALS.iter().any(|pair| pair[1] == name && !tags.values(pair[0]).is_empty()) => {}
            None => tag.extend([ExtendedText { description: name.into(), value: values.join("\0") }.into()]),
            Some("COMM") => tag.extend(
                described.map(|(description, text)| Comment { lang: lang(), description, text }.into()),
            ),
            Some("USLT") => tag.extend(
                described.map(|(description, text)| Lyrics { lang: lang(), description, text }.into()),
            ),
            Some(id) if id.starts_with('W') => tag.extend(values.iter().map(|link| Frame::link(id, *link))),
            Some(id) => tag.extend([Frame::text(
                id,
                values.join("\0") + &total.map_or(String::new(), |total| format!("/{total}")),
            )]),
        }
    }
    tag.extend(
        tags.pictures
            .iter()
            .enumerate()
            .map(|(index, picture)| Frame::from(picture.for_id3(&tags.pictures[..index]))),
    );
    (tag.frames().count() > 0 && tag.write_to(&mut bytes, Version::Id3v24).is_ok()).then_some(bytes)
}
