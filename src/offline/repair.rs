//! Repairs a recording in one pass.

use rayon::prelude::*;

use super::planar;
use crate::audio::{OnProgress, Sink, Source};
use crate::dsp::Framing;
use crate::error::Result;
use crate::restore::{Damage, LiveRepairer, Mender, Region, Repair, RepairReport};
use crate::settings::Settings;

/// The audio that is read at a time. The search for lost bands looks five seconds past each step, so short steps repeat
/// work.
const STEP_SECONDS: usize = 15;
/// Stray zeros that are closer than this are listed as one burst.
const BURST_SECONDS: f64 = 0.02;

/// Fills the damage that it finds and the `marked` regions.
pub fn repair(
    source: &mut dyn Source,
    settings: &Settings,
    marked: &[Region],
    sink: &mut dyn Sink,
    progress: OnProgress,
) -> Result<RepairReport> {
    source.rewind()?;
    let spec = source.spec();
    // A mender is large at a high rate, so each is kept only from its first step to its last.
    let (mut menders, mut reports) = (Vec::from_iter((0..spec.channels).map(|_| None)), Vec::new());
    let step = STEP_SECONDS * spec.rate as usize;
    for start in (0..spec.length).step_by(step) {
        let (mut block, length) = (vec![Vec::new(); spec.channels], step.min(spec.length - start));
        planar::read(source, &mut block, length)?;
        let channels = menders.par_iter_mut().zip(&mut block).enumerate();
        reports.par_extend(channels.filter_map(|(channel, (kept, samples))| {
            let mender = kept.get_or_insert_with(|| Box::new(Mender::new(spec, channel, settings, marked)));
            mender.push(samples.drain(..));
            *samples = mender.mend();
            kept.take_if(|_| start + length == spec.length).map(|mender| mender.report)
        }));
        planar::write(sink, &block, 0..block[0].len())?;
        progress((start + length) as f32 / spec.length as f32)?;
    }
    let mut whole = RepairReport::default();
    for report in reports {
        whole.repairs.extend(report.repairs);
        whole.clipped_samples += report.clipped_samples;
        whole.restored_peak = whole.restored_peak.into_iter().chain(report.restored_peak).reduce(f32::max);
    }
    Ok(RepairReport { repairs: merge_channels(whole.repairs), ..whole })
}

/// As [`repair`], with the plugin's repairer, which fills only the dropouts that fit in its latency,
/// and does not look for clipping.
pub fn repair_stream(
    source: &mut dyn Source,
    settings: &Settings,
    sink: &mut dyn Sink,
    progress: OnProgress,
) -> Result<RepairReport> {
    let spec = source.spec();
    let framing = Framing::live(spec.rate, settings);
    let (mut repairer, mut repairs) = (LiveRepairer::new(framing, spec.channels), Vec::new());
    planar::stream(source, sink, framing.span, progress, |block| {
        repairer.process(block, settings.clicks, |channel, gap, damage, outcome| {
            repairs.push(Repair {
                region: Region::of_samples(&gap, spec.rate, None),
                damage,
                outcome,
                channels: vec![channel],
            });
        });
    })?;
    Ok(RepairReport { repairs: merge_channels(repairs), ..RepairReport::default() })
}

/// Makes one entry of each burst of stray zeros, and of a click that was worked on twice.
fn join_neighbours(repairs: &mut Vec<Repair>) {
    repairs.sort_by(|a, b| {
        let kind = |repair: &Repair| (repair.channels[0], repair.damage as u8);
        kind(a).cmp(&kind(b)).then(a.region.seconds.start.total_cmp(&b.region.seconds.start))
    });
    repairs.dedup_by(|later, kept| {
        let reach = match later.damage {
            Damage::Strays => BURST_SECONDS,
            Damage::Click => 0.0,
            _ => return false,
        };
        let (next, seconds) = (&later.region.seconds, &mut kept.region.seconds);
        let is_joined = (&later.channels, later.damage) == (&kept.channels, kept.damage)
            && next.start < seconds.end + reach;
        if is_joined {
            seconds.end = seconds.end.max(next.end);
        }
        is_joined
    });
}

/// Sorts by time, and makes one entry of the same repair in several channels.
fn merge_channels(mut repairs: Vec<Repair>) -> Vec<Repair> {
    join_neighbours(&mut repairs);
    let key = |repair: &Repair| {
        let Region { seconds, hz } = &repair.region;
        (seconds.start, seconds.end, hz.as_ref().map(|hz| (hz.start, hz.end)), repair.channels[0])
    };
    repairs.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
    repairs.dedup_by(|later, kept| {
        let same = (&later.region, later.damage, later.outcome) == (&kept.region, kept.damage, kept.outcome);
        if same && kept.channels.last() != later.channels.last() {
            kept.channels.append(&mut later.channels);
        }
        same
    });
    repairs
}
