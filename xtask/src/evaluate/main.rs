//! The program behind `cargo xtask evaluate`: a row of figures for each recording, and their means.

mod examples;
mod measures;
#[allow(dead_code, reason = "the other task's flags are there too")]
#[path = "../options.rs"]
mod options;
mod score;

use anyhow::{Result, ensure};
use clap::Parser;

use self::score::Figures;

fn main() -> Result<()> {
    let options = options::EvaluateOptions::parse();
    let mut examples = examples::examples_in(&options.folder)?;
    examples.retain(|example| example.midi.is_some() || !example.stems.is_empty());
    ensure!(
        !examples.is_empty(),
        "{}: no recording there has true stems or a MIDI file beside it",
        options.folder.display()
    );
    let mut all = Figures::new();
    for example in &examples {
        let figures = score::score(example, &options)?;
        print_row(&example.name, &figures);
        all.extend(figures);
    }
    let mut means = Figures::new();
    while let Some(&(name, _)) = all.first() {
        let values: Vec<f64> = all.extract_if(.., |figure| figure.0 == name).map(|figure| figure.1).collect();
        means.push((name, values.iter().sum::<f64>() / values.len() as f64));
    }
    print_row("mean", &means);
    Ok(())
}

fn print_row(title: &str, figures: &Figures) {
    let cells: Vec<String> = figures.iter().map(|(name, value)| format!("{name} {value:.2}")).collect();
    println!("{title:24} {}", cells.join("  "));
}
