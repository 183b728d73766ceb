//! The closing table of the stems.

use std::fmt::Write;

use crate::label::Kind;
use crate::render::Summary;

/// The level at which a stem's bar is empty.
const BAR_FLOOR_DB: f32 = -70.0;
const DB_PER_BAR_CELL: f32 = 3.0;

/// A row for each stem, and a line on what pruning chose.
pub fn of_stems(summary: &Summary, file_names: &[String]) -> String {
    let width = file_names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
    let mut table = format!("{:width$}  {:8}  {:>9}\n", "File", "Kind", "RMS");
    for (stem, name) in summary.stems.iter().zip(file_names) {
        let level_db = stem.level_db();
        let level = if level_db > 2.0 * BAR_FLOOR_DB { format!("{level_db:.1} dB") } else { "silent".into() };
        let bar = "▪".repeat(((level_db.min(0.0) - BAR_FLOOR_DB) / DB_PER_BAR_CELL) as usize);
        writeln!(table, "{}", format!("{name:width$}  {:8}  {level:>9}  {bar}", stem.bus.kind()).trim_end())
            .ok();
    }
    write!(table, "\n{} and the residual", counted(summary.stems.len() - 1, "stem")).ok();
    match summary.pruning.first() {
        Some(start) => {
            write!(table, "; pruning kept {} of {}", summary.components, counted(*start, "component"))
        }
        None => write!(table, ", from {}", counted(summary.components, "component")),
    }
    .ok();
    if summary.stems.iter().any(|stem| stem.bus.kind() == Kind::Note) {
        write!(table, "; A4 is {:.0} Hz", summary.tuning_hz).ok();
    }
    table + "."
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
