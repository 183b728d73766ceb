//! What a recording's file holds besides its samples, in a form that any output can take.

mod artwork;
mod chunk;
mod id3v2;
mod markers;
mod names;
mod tag_chunks;
mod tags;

pub use chunk::Chunk;
pub use markers::add_aiff_chunks;
pub use tags::Tags;

/// The metadata that places a file at its time and on its speakers in a DAW.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Placement {
    /// The first sample's time, in samples since midnight.
    pub time_reference: Option<u64>,
    /// One bit for each speaker that has a channel.
    pub channel_mask: Option<u32>,
}

#[derive(Clone, Debug, Default)]
pub struct Metadata {
    pub placement: Placement,
    /// As a WAV file has them: markers, loops, BWF, iXML, and whatever else its makers put there.
    pub chunks: Vec<Chunk>,
    pub tags: Tags,
}

impl Metadata {
    /// The chunks for a WAV file: those that were read, and new ones for any metadata that they lack.
    pub fn wav_chunks(&self, rate: u32) -> Vec<Chunk> {
        let (mut chunks, has) = (self.chunks.clone(), |is: fn(&Chunk) -> bool| self.chunks.iter().any(is));
        if !has(|chunk| chunk.name == *b"bext") {
            chunks.extend(self.placement.time_reference.map(Chunk::broadcast));
        }
        if !has(|chunk| chunk.name == *b"cue ") {
            let at_rate =
                |(seconds, name): &(f64, String)| ((seconds * f64::from(rate)).round() as u32, name.clone());
            chunks.extend(markers::cue_chunks(&self.tags.chapters.iter().map(at_rate).collect::<Vec<_>>()));
        }
        if !has(Chunk::holds_tags) {
            chunks.extend(self.tags.chunks());
        }
        chunks
    }
}
