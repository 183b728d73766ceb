//! A WAV header never promises a sample that is not in the file, and every sample decodes.

#![no_main]

use std::io::Cursor;

use unbraid::internals::files::WavHeader;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(WavHeader { spec, encoding: Some(encoding), order, data_offset, .. }) =
        WavHeader::read(&mut Cursor::new(bytes))
    {
        let samples = spec.length * spec.channels;
        let mut data = bytes[data_offset as usize..][..samples * encoding.bytes()].to_vec();
        encoding.decode(order, &mut data, &mut vec![0.0; samples]);
    }
});
