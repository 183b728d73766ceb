//! The command line.

mod batch;
mod check;
mod console;
mod demo;
mod denoise;
mod edit;
mod options;
mod prior;
mod remix;
mod repair;
mod restoration;
mod separate;
mod table;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::files::Preset;

const EXAMPLES: &str = "\
Examples:
  unbraid demo                                             hear what it does, on a made-up waltz
  unbraid separate piano.wav                               a stem for each note, in piano-stems/
  unbraid remix piano.wav -o clean.wav --drop pedal        the same take without its pedal noise
  unbraid remix piano.wav -o fixed.wav --move Fs4@1:23=G4  with one wrong note put right
  unbraid edit piano.wav                                   the same by hand, in the editor
  unbraid check piano.wav --score piece.mxl                where it differs from the score
  unbraid denoise interview.flac -o quiet.wav
  unbraid repair glitchy.wav -o mended.wav

Exit status: 0 done, 1 bad input or a failed write, 2 wrong usage, 130 interrupted.";

/// Pulls a recording apart into its notes, hammer strikes, pedal noise and drums; removes noise;
/// repairs dropouts.
#[derive(Parser)]
#[command(name = "unbraid", version, after_help = EXAMPLES, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Synthesise a waltz for piano, violin and drums, and separate it
    Demo(demo::DemoCommand),
    /// Write a stem for each note, drum and noise, and a report that plays them
    Separate(separate::SeparateCommand),
    /// Write one file with some stems or notes dropped, kept, turned up or down, moved or added
    Remix(remix::RemixCommand),
    /// Open a recording in the editor, to hear and mend its notes
    Edit(edit::EditCommand),
    /// List a take's wrong, extra and missing notes, against its score
    Check(check::CheckCommand),
    /// Turn down hiss, hum, fans and room noise
    Denoise(denoise::DenoiseCommand),
    /// Find and fill dropouts, and rebuild marked regions
    Repair(repair::RepairCommand),
    /// List the built-in presets
    Presets,
    /// Print a script that completes commands in a shell
    Completions {
        /// The shell that the script is for
        shell: clap_complete::Shell,
    },
}

/// Runs the command that the process arguments name.
pub fn main() -> ExitCode {
    // The shells of Windows leave wildcards to the program.
    #[cfg(windows)]
    let arguments = wild::args_os();
    #[cfg(not(windows))]
    let arguments = std::env::args_os();
    let status = match Cli::parse_from(arguments).command {
        Command::Demo(demo) => demo.run().map(|()| ExitCode::SUCCESS),
        Command::Separate(separate) => separate.run(),
        Command::Remix(remix) => remix.run(),
        Command::Edit(edit) => edit.run(),
        Command::Check(check) => check.run().map(|()| ExitCode::SUCCESS),
        Command::Denoise(denoise) => denoise.run(),
        Command::Repair(repair) => repair.run(),
        Command::Presets => {
            list_presets();
            Ok(ExitCode::SUCCESS)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "unbraid", &mut script);
            console::say(String::from_utf8_lossy(&script).trim_end());
            Ok(ExitCode::SUCCESS)
        }
    };
    status.unwrap_or_else(|error| console::conclude(&error))
}

fn list_presets() {
    let presets = Preset::built_in();
    let width = presets.iter().map(|preset| preset.name.len()).max().unwrap_or(0);
    for preset in presets {
        console::say(format_args!("{:width$}  {}", preset.name, preset.description));
    }
}
