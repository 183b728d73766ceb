//! A picture in a file's tags. FLAC and ID3 number its kinds alike.

use flac_codec::metadata::{Picture, PictureType};
use symphonia::core::meta::{StandardTag, StandardVisualKey as Usage, Visual};

const KINDS: [(Usage, PictureType); 20] = [
    (Usage::Other, PictureType::Other),
    (Usage::FileIcon, PictureType::Png32x32),
    (Usage::OtherIcon, PictureType::GeneralFileIcon),
    (Usage::FrontCover, PictureType::FrontCover),
    (Usage::BackCover, PictureType::BackCover),
    (Usage::Leaflet, PictureType::LinerNotes),
    (Usage::Media, PictureType::MediaLabel),
    (Usage::LeadArtistPerformerSoloist, PictureType::LeadArtist),
    (Usage::ArtistPerformer, PictureType::Artist),
    (Usage::Conductor, PictureType::Conductor),
    (Usage::BandOrchestra, PictureType::Band),
    (Usage::Composer, PictureType::Composer),
    (Usage::Lyricist, PictureType::Lyricist),
    (Usage::RecordingLocation, PictureType::RecordingLocation),
    (Usage::RecordingSession, PictureType::DuringRecording),
    (Usage::Performance, PictureType::DuringPerformance),
    (Usage::ScreenCapture, PictureType::ScreenCapture),
    (Usage::Illustration, PictureType::Illustration),
    (Usage::BandArtistLogo, PictureType::BandLogo),
    (Usage::PublisherStudioLogo, PictureType::PublisherLogo),
];

#[derive(Clone, Debug, PartialEq)]
pub struct Artwork {
    pub kind: PictureType,
    pub description: String,
    pub media_type: String,
    pub data: Vec<u8>,
}

impl Artwork {
    /// A picture of no stated kind, as in MP4, is the cover.
    pub fn of(visual: &Visual) -> Self {
        let description = visual.tags.iter().find_map(|tag| match &tag.std {
            Some(StandardTag::Description(text)) => Some(text.to_string()),
            _ => None,
        });
        Self {
            kind: KINDS
                .iter()
                .find(|kind| Some(kind.0) == visual.usage)
                .map_or(PictureType::FrontCover, |kind| kind.1),
            description: description.unwrap_or_default(),
            media_type: visual.media_type.clone().unwrap_or_default(),
            data: visual.data.to_vec(),
        }
    }

    /// FLAC allows one icon of each kind, so an icon whose kind is among the `earlier` pictures becomes an ordinary
    /// picture.
    pub fn for_flac(&self, earlier: &[Self]) -> Picture {
        let is_icon = matches!(self.kind, PictureType::Png32x32 | PictureType::GeneralFileIcon);
        let picture_type = if is_icon && earlier.iter().any(|other| other.kind == self.kind) {
            PictureType::Other
        } else {
            self.kind
        };
        let Self { description, media_type, data, .. } = self.clone();
        // The size of an image in a format that the crate does not know is left as zero.
        let unmeasured = Picture {
            picture_type,
            media_type,
            description,
            width: 0,
            height: 0,
            color_depth: 0,
            colors_used: None,
            data,
        };
        Picture::new(picture_type, &self.description, self.data.clone()).unwrap_or(unmeasured)
    }

    /// ID3 tells pictures apart by their descriptions, so spaces are appended to one that an `earlier` picture also
    /// has.
    pub fn for_id3(&self, earlier: &[Self]) -> id3::frame::Picture {
        let spaces = earlier.iter().filter(|other| other.description == self.description).count();
        id3::frame::Picture {
            mime_type: self.media_type.clone(),
            picture_type: id3::frame::PictureType::Undefined(self.kind as u8),
            description: self.description.clone() + &" ".repeat(spaces),
            data: self.data.clone(),
        }
    }
}
