//! Reads text files however an editor saved them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Error, Result};

/// Reads a text file of up to `most_bytes`, as [`decode_text`] does.
pub fn read_text(path: &Path, most_bytes: u64) -> Result<String> {
    read_bytes(path, most_bytes).map(|bytes| decode_text(&bytes))
}

pub fn read_bytes(path: &Path, most_bytes: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(most_bytes + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::file(path, cause))?;
    if bytes.len() as u64 > most_bytes {
        return Err(Error::file(path, format!("it is larger than the limit of {} kB", most_bytes >> 10)));
    }
    Ok(bytes)
}

/// A name inside a binary file: UTF-8, or else the Latin-1 of older programs.
pub fn decode_name(bytes: &[u8]) -> String {
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().copied().map(char::from).collect(), String::from)
}

/// Decodes UTF-8 or UTF-16, drops the byte-order mark, and ends every line with `\n`. Bytes of a legacy code page
/// become U+FFFD, since Unbraid's text formats allow them only in comments and descriptions.
pub fn decode_text(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let text = match bytes {
        // With no mark, UTF-16 still shows in the zero half of the first ASCII character.
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let text = "caf\u{e9} \u{1f3b9}\nsecond\n";
        for (mark, line_end) in [("", "\n"), ("\u{feff}", "\r\n"), ("", "\r")] {
            let saved = format!("{mark}{}", text.replace('\n', line_end));
            let utf16 = |bytes: fn(u16) -> [u8; 2]| saved.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
            for bytes in [saved.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
                assert_eq!(decode_text(&bytes), text);
            }
        }
    }

    #[test]
    fn a_file_past_the_limit_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, [b'#'; 2048]).unwrap();
        assert_eq!(read_text(file.path(), 2048).unwrap().len(), 2048);
        assert!(read_text(file.path(), 1024).unwrap_err().to_string().ends_with("limit of 1 kB"));
    }
}
