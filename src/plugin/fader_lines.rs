//! The faders as lines of an edits file, such as `gain pedal=-6dB`, which is how the app keeps them.

use nice_plug::prelude::FloatParam;

use super::params::UnbraidParams;
use crate::edit::{Edit, EditsFile};

/// Each fader that has been moved, with its line.
pub fn of(params: &UnbraidParams) -> impl Iterator<Item = (&FloatParam, Edit)> {
    faders(params).into_iter().filter_map(|(name, fader)| Some((fader, line(name, fader.value())?)))
}

/// Splits a `file` into its other lines, and every fader with the level in dB that the file gives it, if any.
pub fn split<'a>(
    file: &EditsFile,
    params: &'a UnbraidParams,
) -> (EditsFile, [(&'a FloatParam, Option<f32>); 7]) {
    let mut taken = Vec::new();
    let levels = faders(params).map(|(name, fader)| {
        let found = file.edits().iter().enumerate().find_map(|(index, edit)| {
            let db = edit.amount.db()?;
            (line(name, db)?.to_string() == edit.to_string()).then_some((index, db))
        });
        taken.extend(found.map(|(index, _)| index));
        (fader, found.map(|(_, db)| db))
    });
    // Removing lines cannot make a file unreadable.
    (file.amended(&taken, &[]).unwrap_or_else(|_| file.clone()), levels)
}

/// Each fader, with the name by which an edit calls its stems.
fn faders(params: &UnbraidParams) -> [(&str, &FloatParam); 7] {
    let UnbraidParams { notes, soloist, attacks, pedal, drums, noise, rest, .. } = params;
    [
        ("notes", notes),
        ("soloist", soloist),
        ("attacks", attacks),
        ("pedal", pedal),
        ("drums", drums),
        ("noise", noise),
        ("rest", rest),
    ]
}

/// A fader has steps of a tenth of a dB, and no line at 0 dB.
fn line(name: &str, db: f32) -> Option<Edit> {
    Edit::gain(name, (10.0 * db).round() / 10.0).ok().filter(|_| db != 0.0)
}
