//! Audacity's label files: a line `start<TAB>end<TAB>text` in seconds for each region, and after it,
//! for a spectral selection, a line `\<TAB>low<TAB>high` in hertz.

use std::path::Path;

use super::text::read_text;
use crate::error::{Error, Result};
use crate::restore::{Region, Repair};
use crate::time::parse_time;

/// Room for some hundred thousand labels.
const MOST_BYTES: u64 = 16 << 20;

/// Reads a label file. An error names the line.
pub fn read_regions(path: &Path) -> Result<Vec<Region>> {
    parse_regions(&read_text(path, MOST_BYTES)?).map_err(|cause| Error::file(path, cause))
}

/// Parses the text of a label file. Numbers may have a decimal comma, and spaces may stand for tabs.
pub fn parse_regions(text: &str) -> std::result::Result<Vec<Region>, String> {
    let (mut regions, mut awaits_band) = (Vec::<Region>::new(), false);
    for (index, line) in text.lines().map(str::trim).enumerate().filter(|(_, line)| !line.is_empty()) {
        // A spreadsheet may have put every field in quotes.
        let band = line.strip_prefix('\\').or(line.strip_prefix(r#""\""#));
        let parsed = match (band, regions.last_mut()) {
            (None, _) => parse_times(line).map(|region| regions.push(region)),
            (Some(band), Some(region)) if awaits_band => parse_band(band).map(|hz| region.hz = hz),
            (Some(_), _) => Err("a line of frequencies must follow a line of times".into()),
        };
        parsed.map_err(|cause| format!("line {}: {cause}", index + 1))?;
        awaits_band = band.is_none();
    }
    Ok(regions)
}

fn parse_times(line: &str) -> std::result::Result<Region, String> {
    match two_numbers(line, "a start and an end in seconds", |field| parse_time(field, 1.0))? {
        [start, _] if start < 0.0 => Err(format!("the start, {start} s, is before the recording's")),
        [start, end] if end < start => Err(format!("the end, {end} s, is before the start, {start} s")),
        [start, end] => Ok(Region { seconds: start..end, hz: None }),
    }
}

/// Audacity writes -1 for a side of the band that is open.
fn parse_band(line: &str) -> std::result::Result<Option<std::ops::Range<f32>>, String> {
    let [low, high] = two_numbers(line, "a low and a high frequency in Hz", |_| None)?.map(|hz| hz as f32);
    let band = low.max(0.0)..if high < 0.0 { f32::INFINITY } else { high };
    if band.is_empty() {
        return Err(format!("the high frequency, {high} Hz, is not above the low one, {low} Hz"));
    }
    Ok((band != (0.0..f32::INFINITY)).then_some(band))
}

/// `other_form` reads a field that is no plain number.
fn two_numbers(
    line: &str,
    expected: &str,
    other_form: fn(&str) -> Option<f64>,
) -> std::result::Result<[f64; 2], String> {
    // Only tabs or plain spaces separate fields: a no-break space inside a number must not split it in two.
    let separator = if line.trim_start().contains('\t') { '\t' } else { ' ' };
    let mut fields = line
        .trim_start()
        .split(separator)
        .map(str::trim)
        .filter(|field| separator == '\t' || !field.is_empty());
    let mut number = || {
        let field = fields.next().unwrap_or_default();
        field
            .trim_matches('"')
            .replacen(',', ".", 1)
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
            .or_else(|| other_form(field.trim_matches('"')))
            .ok_or_else(|| {
                let found = field.chars().take(24).collect::<String>();
                format!("expected {expected}, with a tab between them, but found {found:?}")
            })
    };
    Ok([number()?, number()?])
}

/// The text of a label file that lists `repairs`.
pub fn repair_labels(repairs: &[Repair]) -> String {
    let lines = repairs.iter().map(|repair| {
        let Region { seconds, hz } = &repair.region;
        let band = hz.as_ref().map(|hz| {
            format!("\\\t{:.6}\t{:.6}\n", hz.start, if hz.end.is_finite() { hz.end } else { -1.0 })
        });
        format!("{:.6}\t{:.6}\t{repair}\n{}", seconds.start, seconds.end, band.unwrap_or_default())
    });
    lines.collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::restore::{Damage, Outcome};

    #[test]
    fn audacity_exports_are_read_in_any_locale() {
        let text = "1.500000\t1.750000\ta cough, 2\n\\\t300.000000\t600.500000\n\n2.0\t2.25\t\n3 3.5 by hand\n\\\t-1.0\t80.0\n";
        let expected = [
            Region { seconds: 1.5..1.75, hz: Some(300.0..600.5) },
            Region { seconds: 2.0..2.25, hz: None },
            Region { seconds: 3.0..3.5, hz: Some(0.0..80.0) },
        ];
        assert_eq!(parse_regions(text).unwrap(), expected);
        assert_eq!(parse_regions(&text.replace('.', ",").replace('\n', "\r\n")).unwrap(), expected);
    }

    #[test]
    fn times_may_have_minutes() {
        assert_eq!(parse_regions("1:23.5\t1:24,0").unwrap(), [Region { seconds: 83.5..84.0, hz: None }]);
    }

    #[test]
    fn quoted_fields_are_read() {
        let regions = parse_regions("\"1\"\t\"2\"\t\"a\"\n\"\\\"\t\"30\"\t\"40\"");
        assert_eq!(regions.unwrap(), [Region { seconds: 1.0..2.0, hz: Some(30.0..40.0) }]);
    }

    #[test]
    fn a_bad_line_is_refused_by_its_number() {
        for bad in
            ["start\tend", "2\t1", "-1\t1", "1", "1\t\t2", "1\tNaN", "1,2,x", "\\\t1\t2", "1 000\t2 000"]
        {
            let error = parse_regions(&format!("0\t1\n\\\t5\t6\n\n{bad}\n")).unwrap_err();
            assert!(error.starts_with("line 4: "), "{bad}: {error}");
        }
        assert!(parse_regions("0\t1\n\\\t600\t300").unwrap_err().starts_with("line 2: "));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn written_labels_read_back_to_the_sample(start in 0..1_usize << 31, length in 0..99_999_usize, low in proptest::option::of(1..20_000_u16), open: bool) {
            let hz = low.map(f32::from).map(|low| low..if open { f32::INFINITY } else { 1.5 * low });
            let region = Region::of_samples(&(start..start + length), 192_000, hz.clone());
            let repair = Repair { region, damage: Damage::Marked, outcome: Outcome::Filled, channels: vec![0, 1] };
            let read = parse_regions(&repair_labels(&[repair])).unwrap();
            prop_assert_eq!((read.len(), read[0].samples(192_000), &read[0].hz), (1, start..start + length, &hz));
        }

        #[test]
        fn any_text_gives_ordered_regions_or_a_line_number(text in r"((\\\t)?-?[0-9]{1,3}([.,e][0-9]{0,3})?[\t ]-?[0-9]{0,4}(\t\PC{0,3})?\n){0,3}") {
            match parse_regions(&text) {
                Ok(regions) => for Region { seconds, hz } in regions {
                    prop_assert!(0.0 <= seconds.start && seconds.start <= seconds.end && seconds.end.is_finite());
                    prop_assert!(hz.is_none_or(|hz| 0.0 <= hz.start && hz.start < hz.end));
                },
                Err(cause) => prop_assert!(cause.starts_with("line ")),
            }
        }
    }
}
