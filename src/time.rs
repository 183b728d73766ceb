//! Times as people type them, and stretches of time.

use std::ops::Range;

/// Parses `83.5`, `83,5 s`, `1:23.5`, `0:01:23.5` or `83500 ms` to seconds. A bare number is multiplied by `unit`.
pub fn parse_time(text: &str, unit: f64) -> Option<f64> {
    let text = text.trim().replacen(',', ".", 1);
    let (figures, unit) = match (text.strip_suffix("ms"), text.strip_suffix('s')) {
        (Some(figures), _) => (figures, 1e-3),
        (_, Some(figures)) => (figures, 1.0),
        _ => (&text[..], unit),
    };
    let Some((larger, seconds)) = figures.trim_end().rsplit_once(':') else {
        let number =
            figures.trim_end().parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0);
        return number.map(|number| number * unit);
    };
    let whole = |figures: &str| figures.parse::<u32>().ok().map(f64::from);
    let sixtieths = |number: &f64| (0.0..60.0).contains(number);
    let minutes = match larger.split_once(':') {
        Some((hours, minutes)) => 60.0 * whole(hours)? + whole(minutes).filter(sixtieths)?,
        None => whole(larger)?,
    };
    (!text.ends_with("ms")).then_some(60.0 * minutes + seconds.parse().ok().filter(sixtieths)?)
}

/// Parses two times with a dash between them. The second must be the later.
pub fn parse_stretch(text: &str) -> Result<Range<f64>, &'static str> {
    let times = text.split_once(['-', '–']);
    let stretch = times.and_then(|(start, end)| Some(parse_time(start, 1.0)?..parse_time(end, 1.0)?));
    stretch
        .filter(|stretch| !stretch.is_empty())
        .ok_or("expected a start and a later end, as in 0-1.5 or 1:20-1:23.5")
}

/// Such as `1:23.50`, which [`parse_time`] reads.
pub fn format_time(seconds: f64) -> String {
    let hundredths = (100.0 * seconds).round() as u64;
    format!("{}:{:02}.{:02}", hundredths / 6000, hundredths / 100 % 60, hundredths % 100)
}

/// The shortest stretch that holds both.
pub fn hull(a: Range<f64>, b: Range<f64>) -> Range<f64> {
    a.start.min(b.start)..a.end.max(b.end)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_time_is_read_however_it_is_typed() {
        for text in ["83.5", "83,5", " 83.5 s", "1:23.5", "01:23,500", "0:01:23.5", "83500ms"] {
            assert_eq!(parse_time(text, 1.0), Some(83.5), "{text}");
        }
        assert_eq!(["250", "0,25s", "0:00.25"].map(|text| parse_time(text, 1e-3)), [Some(0.25); 3]);
        assert_eq!(parse_time("1:02:03", 1.0), Some(3723.0));
    }

    #[test]
    fn what_is_no_time_is_refused() {
        for text in [
            "", "s", "-1", "nan", "1:60", "1:75:00", "1.5:20", ":5", "1:", "1:2:3:4", "1,2,3", "1:05ms",
            "1:-5",
        ] {
            assert_eq!(parse_time(text, 1.0), None, "{text}");
        }
    }

    #[test]
    fn a_stretch_ends_after_it_starts() {
        assert_eq!(["0-1,5", "1:20 – 1:23.5"].map(parse_stretch), [Ok(0.0..1.5), Ok(80.0..83.5)]);
        assert!(["2-1", "1-1", "1", "-1"].map(parse_stretch).iter().all(Result::is_err));
    }
}
