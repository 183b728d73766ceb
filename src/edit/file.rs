//! An edits file that is being changed. Untouched lines stay as they were typed, and all comments are kept.

use std::collections::BTreeSet;
use std::ops::Range;

use super::lines::parse_edits;
use super::request::{Edit, split_comment};
use super::when::When;

const HEADING: &str = "format 3\n";

#[derive(Clone, Debug, Default, PartialEq)]
pub struct EditsFile {
    text: String,
    edits: Vec<Edit>,
}

impl EditsFile {
    /// An error names the line.
    pub fn parse(text: String) -> Result<Self, String> {
        Ok(Self { edits: parse_edits(&text)?, text })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// In the order of their lines.
    pub fn edits(&self) -> &[Edit] {
        &self.edits
    }

    /// The file without the edits at the `removed` indices, and with the `added` ones at its end.
    pub fn amended(&self, removed: &[usize], added: &[Edit]) -> Result<Self, String> {
        let mut text = self.rewritten(|index, edit| Ok((!removed.contains(&index)).then(|| edit.clone())))?;
        if text.is_empty() && !added.is_empty() {
            text.push_str(HEADING);
        }
        text.extend(added.iter().map(|edit| format!("{edit}\n")));
        Self::parse(text)
    }

    /// This file followed by the lines of an `other`, leaving out the edits that this one already has.
    pub fn joined(&self, other: &Self) -> Result<Self, String> {
        let known = BTreeSet::from_iter(self.edits.iter().map(Edit::to_string));
        let new =
            other.rewritten(|_, edit| Ok((!known.contains(&edit.to_string())).then(|| edit.clone())))?;
        Self::parse(self.rewritten(|_, edit| Ok(Some(edit.clone())))? + &new)
    }

    /// The file with every time later by `seconds`. This converts from a recording's times to those of a project.
    pub fn delayed(&self, seconds: f64) -> Result<Self, String> {
        let delay = |_, edit: &Edit| {
            let when = match edit.when.delayed(seconds) {
                When::At(..0.0) | When::During(Range { end: ..=0.0, .. }) => {
                    return Err(format!("`{edit}` lies before the start of the recording"));
                }
                When::During(Range { start, end }) => When::During(start.max(0.0)..end),
                when => when,
            };
            Ok(Some(Edit { when, ..edit.clone() }))
        };
        Self::parse(self.rewritten(delay)?)
    }

    /// The text with each edit replaced by the result of `change`, or removed if that is `None`. A line that lists
    /// several edits is split into one line for each if any of them changes.
    fn rewritten(
        &self,
        change: impl Fn(usize, &Edit) -> Result<Option<Edit>, String>,
    ) -> Result<String, String> {
        let (mut text, mut first) = (String::new(), 0);
        for (line, number) in self.text.lines().zip(1..) {
            let on_line =
                &self.edits[first..][..self.edits[first..].partition_point(|edit| edit.line == Some(number))];
            let changed = (first..).zip(on_line).filter_map(|(index, edit)| change(index, edit).transpose());
            let changed: Vec<Edit> = changed.collect::<Result<_, _>>()?;
            first += on_line.len();
            let rewritten = Vec::from_iter(changed.iter().map(Edit::to_string)).join("\n");
            match format!("{rewritten}  {}", split_comment(line).1).trim() {
                _ if changed == on_line => text.extend([line, "\n"]),
                "" => {}
                lines => text.extend([lines, "\n"]),
            }
        }
        Ok(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(text: &str) -> EditsFile {
        EditsFile::parse(text.into()).unwrap()
    }

    #[test]
    fn an_edit_leaves_a_list_and_all_else_stays_as_it_was_typed() {
        let typed = file("# Take 3\n--gain  pedal=-6\ndrop cs4@1,5, D4@2, E4@3 # bar 2\ndrop G4@9");
        let amended = typed.amended(&[2, 4], file("move fs4@83.25=g4+12c").edits()).unwrap();
        let lines = "# Take 3\n--gain  pedal=-6\ndrop C#4@0:01.50\ndrop E4@0:03.00  # bar 2\nmove F#4@1:23.25=G4+12c\n";
        assert_eq!(amended.text(), lines);
    }

    #[test]
    fn every_edit_means_the_same_after_going_into_a_project_and_back() {
        let more = "drop \"Voice #1@1.125-2\"\ngain rest@1-2=-60\ngain C2..B2@4=+3.25\ndrop other@3-4\nshift kick@2-3=+1s\nmove soloist@2=G4\ndrop Piano:c#4@3\ngain soloist=-6";
        let texts = [
            include_str!("../../tests/fixtures/edits-1.txt"),
            include_str!("../../tests/fixtures/edits-2.txt"),
            include_str!("../../tests/fixtures/edits-3.txt"),
            more,
        ];
        let meaning =
            |file: &EditsFile| {
                Vec::from_iter(file.edits.iter().map(|edit| {
                    (edit.verb, edit.performer, edit.name.clone(), edit.when.clone(), edit.amount)
                }))
            };
        for original in texts.map(file) {
            let placed = original.delayed(3600.0).unwrap();
            assert!(
                placed
                    .edits
                    .iter()
                    .all(|edit| edit.when.seconds().is_none() || edit.check_time(3600.0).is_err())
            );
            assert_eq!(meaning(&placed.delayed(-3600.0).unwrap()), meaning(&original));
        }
        assert!(file("drop C4@5").delayed(-6.0).unwrap_err().contains("`drop C4@0:05.00`"));
    }
}
