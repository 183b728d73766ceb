//! The `unbraid` command.

fn main() -> std::process::ExitCode {
    unbraid::run_command_line()
}
