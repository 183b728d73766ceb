//! Presets: TOML files of settings, built in or the user's own.

use std::path::Path;

use serde::Deserialize;
use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue, Deserializer, ValueDeserializer};

use super::limits::MOST_PRESET_BYTES;
use super::text::read_text;
use crate::error::{Error, Result};
use crate::settings::Settings;

/// The newest format that this version reads. Format 1 lacks `soloist_db`.
const FORMAT: u32 = 2;

macro_rules! built_in {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../presets/", $name, ".toml")))),*] };
}

/// Names and texts, in the order of the menu.
const BUILT_IN: &[(&str, &str)] = &built_in![
    "piano-notes",
    "remove-pedal",
    "accompaniment",
    "drums",
    "hiss-and-hum",
    "dropout-repair",
    "declick",
    "declip",
    "low-latency",
    "paper"
];

/// Settings with a name and a purpose.
#[derive(Clone, Debug, PartialEq)]
pub struct Preset {
    /// The file's name without its extension.
    pub name: String,
    /// One line on what it is for; may be empty.
    pub description: String,
    /// The defaults, but for the keys that the file sets.
    pub settings: Settings,
}

impl Preset {
    /// The presets that are built into the program.
    pub fn built_in() -> Vec<Self> {
        BUILT_IN.iter().map(|(name, text)| Self::parse(name, text).expect("a test parses each")).collect()
    }

    /// The built-in preset of this name, or else the file at this path.
    pub fn load(name_or_path: &Path) -> Result<Self> {
        let text = match BUILT_IN.iter().find(|(name, _)| name_or_path.as_os_str().eq_ignore_ascii_case(name))
        {
            Some((_, text)) => (*text).to_owned(),
            None if name_or_path.try_exists().is_ok_and(|exists| !exists) => {
                let names = BUILT_IN.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
                return Err(Error::file(
                    name_or_path,
                    format!("no such preset or file; the presets are {names}"),
                ));
            }
            None => read_text(name_or_path, MOST_PRESET_BYTES)?,
        };
        let name = name_or_path.file_stem().unwrap_or_default().to_string_lossy();
        Self::parse(&name, &text).map_err(|cause| Error::file(name_or_path, cause))
    }

    /// Reads a preset's text. A refusal is one line, with the number of the line at fault.
    pub fn parse(name: &str, text: &str) -> std::result::Result<Self, String> {
        let at = |offset: usize, cause: &str| {
            let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
            format!("line {line}: {}", cause.replace(char::is_control, " "))
        };
        let from_toml =
            |error: toml::de::Error| at(error.span().map_or(0, |span| span.start), error.message());
        let mut table = in_lower_case(DeTable::parse(text).map_err(from_toml)?)
            .map_err(|offset| at(offset, "duplicate key"))?;
        if table.get_ref().is_empty() {
            return Err(at(0, "the preset is empty"));
        }
        // The format comes first, since a newer one explains any key that is unknown.
        if let Some(format) = table.get_mut().remove("format") {
            check_format(&format).map_err(|cause| at(format.span().start, &cause))?;
        }
        let description = match table.get_mut().remove("description") {
            Some(value) => String::deserialize(ValueDeserializer::from(value)).map_err(from_toml)?,
            None => String::new(),
        };
        let mut entries: Vec<_> = table.get_ref().iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        for (key, value) in entries {
            check_entry(key, value).map_err(|cause| at(key.span().start, &cause))?;
        }
        let settings = Settings::deserialize(Deserializer::from(table)).map_err(from_toml)?;
        Ok(Self { name: name.to_owned(), description: description.replace(char::is_control, " "), settings })
    }
}

/// Lower-cases the keys and the string values, except the description. Fails with the offset of a key that then occurs
/// twice.
fn in_lower_case(table: Spanned<DeTable>) -> std::result::Result<Spanned<DeTable>, usize> {
    let mut folded = Spanned::new(table.span(), DeTable::new());
    for (mut key, mut value) in table.into_inner() {
        *key.get_mut() = key.get_ref().to_lowercase().into();
        if let (DeValue::String(word), false) = (value.get_mut(), key.get_ref() == "description") {
            *word = word.to_lowercase().into();
        }
        let offset = value.span().start;
        if let Some(other) = folded.get_mut().insert(key, value) {
            return Err(offset.max(other.span().start));
        }
    }
    Ok(folded)
}

fn check_format(value: &Spanned<DeValue>) -> std::result::Result<(), String> {
    match u32::deserialize(ValueDeserializer::from(value.clone())) {
        Ok(1..=FORMAT) => Ok(()),
        Ok(newer) if newer > FORMAT => {
            Err(format!("format {newer} needs a newer Unbraid; this reads 1 to {FORMAT}"))
        }
        _ => Err(format!("`format` must be from 1 to {FORMAT}")),
    }
}

/// Checks one key by itself, so that an error can name the key.
fn check_entry(key: &Spanned<DeString>, value: &Spanned<DeValue>) -> std::result::Result<(), String> {
    let name = key.get_ref();
    let known = serde_json::to_value(Settings::default()).unwrap_or_default();
    if known.get(name.as_ref()).is_none() {
        let respelt = name.replace(['-', ' '], "_");
        let hint = known.get(&respelt).map_or(String::new(), |_| format!("; did you mean `{respelt}`?"));
        return Err(format!("unknown key `{name}`{hint}"));
    }
    let alone = Spanned::new(key.span(), DeTable::from_iter([(key.clone(), value.clone())]));
    let settings = Settings::deserialize(Deserializer::from(alone))
        .map_err(|error| format!("`{name}`: {}", error.message()))?;
    settings.check().map_err(|out_of_range| out_of_range.to_string())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::files::tests::seeded;
    use crate::settings::{Attacks, DETAIL};

    const FIXTURE: &str = include_str!("../../tests/fixtures/preset-1.toml");

    #[test]
    fn every_file_in_presets_is_built_in_and_says_what_it_is_for() {
        let presets = Preset::built_in();
        let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/presets")).unwrap();
        assert_eq!(files.count(), presets.len());
        for preset in presets {
            assert!(!preset.description.is_empty());
            assert_eq!(Preset::load(Path::new(&preset.name)).unwrap(), preset);
        }
    }

    #[test]
    fn format_1_stays_readable() {
        let settings = Preset::parse("", FIXTURE).unwrap().settings;
        assert_eq!(
            (settings.window_ms, settings.lambda, settings.attacks),
            (46.5, Some(0.003), Attacks::Apart)
        );
    }

    #[test]
    fn format_2_stays_readable() {
        let settings =
            Preset::parse("", include_str!("../../tests/fixtures/preset-2.toml")).unwrap().settings;
        assert_eq!(settings, Settings { soloist_db: 3.5, pedal_db: -12.0, ..Settings::default() });
    }

    #[test]
    fn a_refusal_names_the_line_and_the_key() {
        for (line, expected) in [
            ("colour = 3", "line 3: unknown key `colour`"),
            ("pedal-db = 3", "line 3: unknown key `pedal-db`; did you mean `pedal_db`?"),
            ("[settings]", "line 3: unknown key `settings`"),
            ("detail = nan", "line 3: `detail` must be from -3 to 3"),
            ("max_components = -1", "line 3: `max_components`: "),
            ("attacks = \"off\"", "line 3: `attacks`: unknown variant `off`"),
            ("format = 3\nnew_key = 1", "line 3: format 3 needs a newer Unbraid"),
            ("refine = false", "line 3: duplicate key"),
            ("Refine = false", "line 3: duplicate key"),
            ("detail = 0,5", "line 3: "),
        ] {
            let refusal = Preset::parse("", &format!("# Mine\nrefine = true\n{line}\n")).unwrap_err();
            assert!(refusal.starts_with(expected), "{refusal}");
        }
    }

    #[test]
    fn words_are_read_in_any_case_and_the_description_keeps_its_own() {
        let preset = Preset::parse("", "Description = \"For Bach\"\nATTACKS = \"Apart\"").unwrap();
        assert_eq!((&preset.description[..], preset.settings.attacks), ("For Bach", Attacks::Apart));
        assert_eq!(
            Preset::load(Path::new("Drums")).unwrap().settings,
            Preset::load(Path::new("drums")).unwrap().settings
        );
    }

    #[test]
    fn an_empty_file_is_not_taken_for_the_defaults() {
        assert!(Preset::parse("", "\n").is_err());
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_value_is_taken_exactly_if_it_is_in_range(detail in -6.0..6.0_f32) {
            let settings = Preset::parse("", &format!("detail = {detail:?}")).ok().map(|preset| preset.settings);
            prop_assert_eq!(settings, DETAIL.contains(&detail).then_some(Settings { detail, ..Settings::default() }));
        }

        #[test]
        fn a_typing_slip_gives_valid_settings_or_a_one_line_refusal(at in 0..FIXTURE.len(), typed: char) {
            match Preset::parse("", &format!("{}{typed}{}", &FIXTURE[..at], &FIXTURE[at + 1..])) {
                Ok(preset) => prop_assert!(preset.settings.check().is_ok()),
                Err(refusal) => prop_assert!(refusal.starts_with("line ") && !refusal.contains(char::is_control)),
            }
        }
    }
}
