//! The program behind `cargo xtask paper`.

mod numbers;
#[allow(dead_code, reason = "the other task's flags are there too")]
#[path = "../options.rs"]
mod options;
mod real;
mod tables;

use anyhow::Result;
use clap::Parser;

fn main() -> Result<()> {
    let options::PaperOptions { runs, movielens, image } = Parser::parse();
    if movielens.is_none() && image.is_none() {
        return tables::run(runs);
    }
    movielens.as_deref().map_or(Ok(()), real::complete_ratings)?;
    image.as_deref().map_or(Ok(()), real::denoise_image)
}
