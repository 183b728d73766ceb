//! The program behind `cargo xtask paper`.

mod paper;

use anyhow::{Context, Result};

fn main() -> Result<()> {
    paper::run(std::env::args().nth(1).context("run this as `cargo xtask paper`")?.parse()?)
}
