//! The `tectomo` command.

#[global_allocator]
static ALLOCATOR: tectomo_cli::Allocator = tectomo_cli::Allocator;

fn main() -> std::process::ExitCode {
    tectomo_cli::main(std::env::args_os().collect()).into()
}
