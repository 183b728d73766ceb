//! Compressed MusicXML: a ZIP archive, whose `META-INF/container.xml` names the score. Nothing is written to disk.

use std::io::{Cursor, Read};

use zip::ZipArchive;

use super::xml;
use crate::files::limits::MOST_SCORE_BYTES;

const CONTAINER: &str = "META-INF/container.xml";

/// The bytes of the score.
pub fn unpack(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut read = |name: &str| -> Result<Vec<u8>, String> {
        // The size that the archive states may be a lie.
        let (mut file, mut bytes) =
            (archive.by_name(name).map_err(damaged)?.take(MOST_SCORE_BYTES + 1), Vec::new());
        file.read_to_end(&mut bytes).map_err(damaged)?;
        if bytes.len() as u64 > MOST_SCORE_BYTES {
            return Err(format!("unpacked, it is larger than the limit of {} kB", MOST_SCORE_BYTES >> 10));
        }
        Ok(bytes)
    };
    let container = xml::decode(&read(CONTAINER)?);
    let container = xml::parse(&container)?;
    let root = container.descendants().find(|node| node.has_tag_name("rootfile"));
    let name = root.and_then(|root| root.attribute("full-path")).ok_or("its container.xml names no score")?;
    if name.ends_with(".mscx") {
        return Err("it is MuseScore's own format; export it as MusicXML".into());
    }
    read(name)
}

fn damaged(cause: impl ToString) -> String {
    format!("not compressed MusicXML, or damaged: {}", cause.to_string().replace(char::is_control, " "))
}
