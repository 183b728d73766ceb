//! What denoising or repair found and did, in words for the terminal and the page.

use crate::restore::{Damage, NoiseReport, Outcome, Region, Repair, RepairReport};

/// If the removed signal is under this level, the digest says that next to nothing was removed.
const SLIGHT_DBFS: f32 = -90.0;
/// The same threshold, relative to the level of the recording.
const SLIGHT_SHARE_DB: f32 = -45.0;
/// If the removed signal is this far under the noise floor, the cause is a small `--amount`, not a floor that was
/// missed.
const LEAST_CUT_DB: f32 = 20.0;
/// A floor whose range is narrower than this is steady.
const STEADY_DB: f32 = 5.0;
/// A page marks no more places than this; the label file has them all.
const MOST_PLACES: usize = 20_000;
/// The band that marks a tone reaches this frequency ratio to each side of it, which is about a semitone.
const TONE_RATIO: f32 = 1.06;

/// A summary of a denoising or a repair.
#[derive(Default)]
pub struct Digest {
    /// Whole sentences.
    pub lines: Vec<String>,
    /// The first [`MOST_PLACES`] findings.
    pub places: Vec<Finding>,
    /// How many findings there are in all.
    pub place_count: usize,
}

/// A region in which damage or a tone was found.
pub struct Finding {
    pub region: Region,
    pub text: String,
    pub is_mended: bool,
}

impl Digest {
    /// For a recording that is `seconds` long. `is_learnt` says that the noise was learnt from a stretch that the user
    /// marked.
    pub fn of_noise(report: &NoiseReport, seconds: f64, is_learnt: bool) -> Self {
        let (mut digest, tones) = (Self::default(), report.tones());
        let floor = if is_learnt { "The learnt noise" } else { "The noise floor" };
        digest.lines.push(match report.floor_range_db() {
            None => "No noise floor was found: the recording is silent or very short.".into(),
            Some([low, usual, high]) if high - low < STEADY_DB => format!("{floor} is at {usual:.0} dBFS."),
            Some([low, usual, high]) => {
                format!("{floor} is at about {usual:.0} dBFS, and moves between {low:.0} and {high:.0}.")
            }
        });
        let level = report.hum_db().map_or(String::new(), |db| format!(", at {db:.0} dBFS"));
        let hum = tones.hum_hz.map(|hz| (hz, format!("mains hum at {hz:.1} Hz and its harmonics{level}")));
        let whistle = tones
            .whistle_hz
            .map(|hz| (hz, format!("a steady tone at about {:.0} Hz", 10.0 * (0.1 * hz).round())));
        for (hz, text) in hum.into_iter().chain(whistle) {
            digest.lines.push(format!("There is {text}."));
            let region = Region { seconds: 0.0..seconds, hz: Some(hz / TONE_RATIO..hz * TONE_RATIO) };
            digest.places.push(Finding { region, text, is_mended: !is_learnt });
            digest.place_count += 1;
        }
        digest.lines.push(removal_line(report, is_learnt));
        digest
    }

    /// For a recording with this many `samples` over all its channels. `sought_clicks` says that clicks were looked
    /// for.
    pub fn of_repairs(report: &RepairReport, samples: usize, sought_clicks: bool) -> Self {
        let count = |is_counted: fn(&Repair) -> bool| {
            report.repairs.iter().filter(|repair| is_counted(repair)).count()
        };
        let (listed, filled) = (
            count(Repair::is_listed),
            count(|repair| repair.is_listed() && repair.outcome == Outcome::Filled),
        );
        let mut lines = vec![if listed == 0 {
            "No dropouts were found.".into()
        } else {
            format!("Filled {filled} of {listed} damaged {}.", if listed == 1 { "place" } else { "places" })
        }];
        lines.extend(sought_clicks.then(|| match count(|repair| repair.damage == Damage::Click) {
            0 => "No clicks were found.".into(),
            1 => "Removed 1 click.".into(),
            clicks => format!("Removed {clicks} clicks."),
        }));
        lines.extend(match count(|repair| repair.damage == Damage::Bang && !repair.is_listed()) {
            0 => None,
            1 => Some("Filled 1 bang.".into()),
            bangs => Some(format!("Filled {bangs} bangs.")),
        });
        lines.extend(clipping_line(report, samples));
        let place = |repair: &Repair| Finding {
            region: repair.region.clone(),
            text: repair.to_string(),
            is_mended: repair.outcome == Outcome::Filled,
        };
        Self {
            lines,
            places: report.repairs.iter().take(MOST_PLACES).map(place).collect(),
            place_count: report.repairs.len(),
        }
    }
}

fn removal_line(report: &NoiseReport, is_learnt: bool) -> String {
    let Some([level, share]) = report.removal_db() else { return "Nothing was removed.".into() };
    let amount = format!("{level:.0} dBFS, which is {:.0} dB below the recording", share.min(0.0).abs());
    let is_floor_to_blame = report.floor_range_db().is_none_or(|[_, usual, _]| usual < level + LEAST_CUT_DB);
    let advice = " If you hear noise, mark a stretch of it alone with --noise.";
    match level < SLIGHT_DBFS || share < SLIGHT_SHARE_DB {
        true if is_floor_to_blame && !is_learnt => {
            format!("No noise stands out from the music, so next to nothing was removed: {amount}.{advice}")
        }
        true => format!("Next to nothing was removed: {amount}."),
        false => format!("Removed {amount}."),
    }
}

fn clipping_line(report: &RepairReport, samples: usize) -> Option<String> {
    let count = report.clipped_samples;
    if count == 0 {
        return report.restored_peak.map(|_| "No clipping was found.".into());
    }
    let percent = 100.0 * count as f64 / samples as f64;
    let share = if percent < 0.01 { "under 0.01%".into() } else { format!("{percent:.2}%") };
    let Some(peak_db) = report.restored_peak.map(|peak| 20.0 * peak.log10()) else {
        return Some(format!(
            "{count} samples are clipped ({share}), and were left; --clipping restores them."
        ));
    };
    Some(format!("Restored {count} clipped samples ({share}); they peak at {peak_db:+.1} dBFS."))
}
