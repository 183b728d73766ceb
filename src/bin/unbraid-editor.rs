//! The editor on a file, as a program that a desktop can start.

#![windows_subsystem = "windows"]

/// The same allocator as the `unbraid` program has.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    unbraid::run_editor()
}
