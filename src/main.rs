//! The `lightpath` command. All of it but the choice of allocator is in the library.

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    lightpath::run()
}
