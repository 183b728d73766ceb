//! The private items that this repository's benchmarks, fuzz targets and measuring tasks need.

/// Signals to measure with, and the parts that are timed by themselves.
pub mod bench {
    pub use crate::dsp::{Complex, Framing, Stft};
    pub use crate::edit::EditsFile;
    pub use crate::files::AudioFile;
    pub use crate::live::{Controls, EXTRA_OUTPUTS, Engine, Format, Pace, Script, Session};
    pub use crate::model::NoteEvent;
    pub use crate::score::{AlignedScore, Bar, HANDS, Score, Written};
    pub use crate::synth::{Key, Scene};
    #[cfg(feature = "plugin")]
    pub use crate::take::Take;
    #[cfg(feature = "app")]
    pub use crate::{
        app::AppHost,
        live::{DetectedNote, NoteId, Waveform},
        plugin::{Instance, editor::View},
    };
}

/// The bare parsers, and what must be able to use whatever they accept.
pub mod fuzz {
    pub use crate::dsp::{Analyser, Bands, Framing};
    pub use crate::edit::{Contents, Performance, Plan};
    pub use crate::files::{
        PlainHeader, Preset, SoundTracks, Tags, add_aiff_chunks, add_user_data, decode_text, edit_list,
        has_band_replication, parse_midi, parse_regions, parse_score, read_caf_header, read_wav_header,
        scan_frames, unwrapped,
    };
    pub use crate::live::{Controls, Engine, Format, Pace, Session};
    pub use crate::model::{LiveDictionary, Masker, Model, NoteEvent};
    #[cfg(feature = "plugin")]
    pub use crate::plugin::Saved;
    pub use crate::score::AlignedScore;
}

/// For `cargo xtask keys`, which measures the built-in templates, and `evaluate`, which scores a corpus.
pub mod measure {
    pub use crate::dsp::pitch::{KEYS, Peak, peaks, semitones};
    pub use crate::edit::Name;
    pub use crate::files::{MANIFEST_NAME, MIDI_NAME, read_midi, recordings_in};
    pub use crate::label::Kind;
    pub use crate::model::{EXPONENT, table};
}
