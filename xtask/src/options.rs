//! The flags of the tasks that are programs of their own, which both they and `cargo xtask` read.

use std::path::PathBuf;

use clap::Parser;

#[derive(Parser)]
pub struct PaperOptions {
    /// How many random matrices to average in each cell
    #[arg(long, default_value_t = 5)]
    pub runs: usize,
    /// In place of the tables, complete MovieLens 100K: the folder that holds ub.base and ub.test
    #[arg(long, value_name = "FOLDER")]
    pub movielens: Option<PathBuf>,
    /// In place of the tables, denoise a hyperspectral image: a NumPy array whose last axis is the bands
    #[arg(long, value_name = "FILE.npy")]
    pub image: Option<PathBuf>,
}

#[derive(Parser)]
pub struct EvaluateOptions {
    /// Holds, at any depth, recordings with a MIDI file of the same name, or folders with a recording
    /// called mix, its true stems (Cs4.flac, pedal.flac, kick.flac) and perhaps a MIDI file
    pub folder: PathBuf,
    /// Score the stems only on the second half of each recording, as for --stream
    #[arg(long)]
    pub second_half: bool,
    /// Flags for `unbraid separate`
    #[arg(last = true)]
    pub flags: Vec<String>,
}
