//! The `syncaxis` command.

fn main() -> std::process::ExitCode {
    syncaxis::run_command_line(std::env::args_os())
}
