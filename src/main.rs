//! The `unbraid` command.

/// Jobs allocate and free large spectrograms constantly, and the system allocator would map fresh pages for each one.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    unbraid::run_command_line()
}
