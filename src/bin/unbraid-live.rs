//! The plugin as an application, for JACK and ALSA.

fn main() -> std::process::ExitCode {
    unbraid::run_standalone()
}
