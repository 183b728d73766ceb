//! A WAV, Wave64 or CAF header never promises a sample that is not in the file, every sample decodes,
//! and whatever else it holds can be written again.

#![no_main]

use std::io::Cursor;

use unbraid::internals::fuzz::{PlainHeader, read_caf_header, read_wav_header};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (file, whole) = (&mut Cursor::new(bytes), 0..bytes.len() as u64);
    let headers = [read_wav_header(file, whole.clone()), read_caf_header(file, whole)];
    for PlainHeader { spec, encoding, order, data, mut metadata, .. } in
        headers.into_iter().flatten().flatten()
    {
        if let Ok(encoding) = encoding {
            let samples = spec.length * spec.channels;
            let mut data = bytes[data.start as usize..][..samples * encoding.bytes()].to_vec();
            encoding.decode(order, &mut data, &mut vec![0.0; samples]);
        }
        metadata.tags.add_chunks(&std::mem::take(&mut metadata.chunks));
        metadata.wav_chunks(spec.rate);
    }
});
