//! Draws the paper's figures, and runs study files.

fn main() -> std::process::ExitCode {
    paper_figures::main()
}
