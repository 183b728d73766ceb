//! What is read of a compressed file before its decoder: tags, frames, edit lists and markers.

#![no_main]

use std::io::Cursor;

use unbraid::Spec;
use unbraid::internals::fuzz::{
    SoundTracks, Tags, add_aiff_chunks, add_user_data, edit_list, has_band_replication, scan_frames,
    unwrapped,
};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = &mut Cursor::new(bytes);
    let content = unwrapped(file).unwrap();
    assert!(content.start <= content.end && content.end <= bytes.len() as u64);
    let streams = scan_frames(file, content.clone()).unwrap();
    let offsets: Vec<u64> =
        streams.iter().flat_map(|stream| &stream.frames).map(|frame| frame.offset).collect();
    assert!(offsets.is_sorted_by(|a, b| a < b) && offsets.iter().all(|offset| content.contains(offset)));
    for list in (1..=2).filter_map(|track| edit_list(file, track).unwrap()) {
        let spans = list.spans(48_000, 1 << 20).unwrap_or_default();
        assert!(spans.is_sorted_by(|a, b| a.decoded.end <= b.decoded.start));
    }
    add_user_data(file, &mut Tags::default()).unwrap();
    has_band_replication(bytes);
    drop(SoundTracks::of(file));
    add_aiff_chunks(
        file,
        content.start,
        Spec { rate: 48_000, channels: 6, length: 0 },
        &mut Default::default(),
    )
    .unwrap();
    Tags::default().add_id3(bytes.to_vec());
});
