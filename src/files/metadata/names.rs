//! What each format calls a field. Here fields go by the names that Vorbis comments give them.

/// A field's name, its ID3 frame, and its name in a WAV file's `INFO` list if it has one.
pub const FIELDS: [(&str, &str, &str); 46] = [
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
    ("GROUPING", "TIT1", ""),
    ("SUBTITLE", "TIT3", ""),
    ("DISCSUBTITLE", "TSST", ""),
    ("REMIXER", "TPE4", ""),
    ("MOOD", "TMOO", ""),
    ("MEDIA", "TMED", ""),
    ("LANGUAGE", "TLAN", ""),
    ("COMPILATION", "TCMP", ""),
    ("ALBUMSORT", "TSOA", ""),
    ("ARTISTSORT", "TSOP", ""),
    ("TITLESORT", "TSOT", ""),
    ("ALBUMARTISTSORT", "TSO2", ""),
    ("COMPOSERSORT", "TSOC", ""),
    ("ORIGINALDATE", "TDOR", ""),
    ("RELEASEDATE", "TDRL", ""),
    ("ORIGINALALBUM", "TOAL", ""),
    ("ORIGINALARTIST", "TOPE", ""),
    ("ORIGINALLYRICIST", "TOLY", ""),
    ("ORIGINALFILENAME", "TOFN", ""),
    ("PRODUCEDNOTICE", "TPRO", ""),
    ("OWNER", "TOWN", ""),
    ("RADIOSTATION", "TRSN", ""),
    ("WEBSITE", "WOAR", ""),
    ("LICENSE", "WCOP", ""),
    ("FILEWEBSITE", "WOAF", ""),
    ("PUBLISHERWEBSITE", "WPUB", ""),
];
/// The names that QuickTime, Matroska and some WAV writers use, each with its Vorbis name.
pub const SYNONYMS: [(&str, &str); 20] = [
    ("NAM", "TITLE"),
    ("ART", "ARTIST"),
    ("ALB", "ALBUM"),
    ("DAY", "DATE"),
    ("GEN", "GENRE"),
    ("CMT", "COMMENT"),
    ("WRT", "COMPOSER"),
    ("GRP", "GROUPING"),
    ("CPIL", "COMPILATION"),
    ("DESC", "DESCRIPTION"),
    ("ALBUM_ARTIST", "ALBUMARTIST"),
    ("PART_NUMBER", "TRACKNUMBER"),
    ("DISC", "DISCNUMBER"),
    ("DATE_RECORDED", "DATE"),
    ("DATE_RELEASED", "DATE"),
    ("SWR", "ENCODER"),
    ("IPRT", "TRACKNUMBER"),
    ("TOTALTRACKS", "TRACKTOTAL"),
    ("TOTALDISCS", "DISCTOTAL"),
    ("TYER", "DATE"),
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

/// A number and its total, which ID3 writes in one frame, as `3/12`.
pub const TOTALS: [[&str; 2]; 2] = [["TRACKNUMBER", "TRACKTOTAL"], ["DISCNUMBER", "DISCTOTAL"]];

/// Whether a field describes the old coding or samples. The `name` is in capitals.
pub fn is_outdated(name: &str) -> bool {
    OUTDATED.iter().any(|start| name.starts_with(start))
}
