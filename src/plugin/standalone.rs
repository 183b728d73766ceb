//! The plugin as a standalone application.

use std::process::ExitCode;

use jack::{Client, ClientOptions};
use nice_plug::prelude::nice_export_standalone_with_args;

use super::class::Unbraid;

/// Runs on JACK or ALSA until the window is closed.
pub fn run_standalone() -> ExitCode {
    let mut arguments: Vec<String> =
        std::env::args_os().map(|argument| argument.to_string_lossy().into()).collect();
    // The framework gives the plugin the rate of `--sample-rate` whatever JACK runs at, which would misname
    // every note.
    let has_rate =
        arguments.iter().any(|argument| argument.starts_with("-r") || argument.starts_with("--sample-rate"));
    if !has_rate && let Ok((client, _)) = Client::new("unbraid-rate", ClientOptions::NO_START_SERVER) {
        arguments.push(format!("--sample-rate={}", client.sample_rate()));
    }
    if nice_export_standalone_with_args::<Unbraid<false>, _>(arguments) {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
