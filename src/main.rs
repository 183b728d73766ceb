//! The `unbraid` command.

/// A job takes and frees spectrograms all the time, and the system's allocator has each mapped afresh.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    unbraid::run_command_line()
}
