//! The words of the `remix` command that does what is done on a page.

use std::path::Path;

use crate::edit::folded;
use crate::edit::{Bus, Title};
use crate::label::Label;
use crate::shell::{quoted, quoted_path};

/// All of it but the output and the edits, to be run where `separate` was.
pub fn remix_command(input: &Path, flags: &[String]) -> String {
    let words = [quoted_path(input)].into_iter().chain(flags.iter().map(|word| quoted(word)));
    format!("unbraid remix {}", Vec::from_iter(words).join(" "))
}

/// The output's word, as what goes before and after some figures that the page chooses.
pub fn output_name(input: &Path) -> [String; 2] {
    let mut name = input.file_stem().unwrap_or_default().to_owned();
    name.push("-edited-.wav");
    let word = quoted_path(Path::new(&name));
    let (before, after) = word.split_at(word.rfind(".wav").unwrap_or(0));
    [before.into(), after.into()]
}

/// A list that names just what a bus holds, among `all` the labels. It has nothing to escape.
pub fn remix_name(bus: &Bus, all: &[Label]) -> String {
    if let Title::Track(_) | Title::Performer(_) = bus.title {
        return folded(&bus.title.to_string());
    }
    let is_held = |label: &Label| bus.labels.contains(label);
    let runs =
        all.chunk_by(|a, b| is_held(a) == is_held(b) && b.midi().is_some()).filter(|run| is_held(&run[0]));
    let name = |run: &[Label]| match run {
        [low, .., high] => format!("{low}..{high}"),
        _ => run[0].to_string(),
    };
    runs.map(name).collect::<Vec<_>>().join(",").replace('#', "s")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::label::Kind;

    #[test]
    fn the_keys_that_a_list_leaves_over_are_named_without_those_between_them() {
        let all = [40, 42, 45, 60, 62, 73].map(Label::Note);
        let left_over = Bus::new(Title::Kind(Kind::Note), [40, 42, 45, 73].map(Label::Note));
        assert_eq!(remix_name(&left_over, &all), "E2..A2,Cs5");
    }
}
