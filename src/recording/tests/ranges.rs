//! A range of time is the same as that part of the whole, and costs only its own audio.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::*;
use crate::analysis::SegmentReader;

fn part(whole: &[f32], seconds: &std::ops::Range<f64>, channels: usize) -> Vec<f32> {
    let place = |seconds: f64| whole.len().min((seconds * f64::from(RATE)).round() as usize * channels);
    whole[place(seconds.start)..place(seconds.end)].to_vec()
}

#[test]
fn stems_of_a_range_are_those_of_the_whole_within_a_segment_across_two_and_at_the_ends() {
    let mono = melody([60, 64, 67].repeat(24), 0.7, 52.0).mix();
    let mix = Vec::from_iter(mono.iter().zip(&mono[9..]).flat_map(|(&left, &right)| [left, right]));
    let whole = Separated::of(&mix, 2, &Settings::default());
    for seconds in [0.0..0.05, 3.21..4.0, 25.0..27.5, 40.0..40.001, 51.5..60.0, 7.0..7.0, 70.0..80.0] {
        let mut stems = vec![Vec::new(); whole.stems.len()];
        let mut recording = recording(&mix, 2, &Settings::default());
        recording.render_stems(&whole.analysis, seconds.clone(), &mut stems).unwrap();
        for (stem, (label, all)) in stems.iter().zip(&whole.stems) {
            assert!(*stem == part(all, &seconds, 2), "{label} at {seconds:?}");
        }
    }
}

#[test]
fn edits_of_ranges_join_into_those_of_the_whole_even_where_a_note_is_moved_across_them() {
    let mix = melody([60, 64, 67, 62, 64, 69, 65, 72], 0.7, 6.0).mix();
    let lines = "drop C4@0.2\nmove E4@0.9=F4,E4@3=F4\nshift G4@1.6=+1.3s\nshift A4@3.7=-2s\nmove A4@3.7=+20c";
    for window_ms in [93.0, 46.0] {
        let mut recording = recording(&mix, 1, &Settings { window_ms, ..Settings::default() });
        let (analysis, edits) = (recording.analyse().unwrap(), Edit::parse_lines(lines).unwrap());
        let [mut whole, mut joined] = [Vec::new(), Vec::new()];
        recording.render_edits(&analysis, &edits, .., &mut whole).unwrap();
        for start in (0..11).map(|index| 0.57 * f64::from(index)) {
            recording.render_edits(&analysis, &edits, start..start + 0.57, &mut joined).unwrap();
        }
        assert!(sdr_db(&mix, &whole) < 5.0 && joined.len() == whole.len());
        assert!(sdr_db(&whole, &joined) > 120.0, "{window_ms} ms: {}", sdr_db(&whole, &joined));
    }
}

/// Counts the samples that are read.
struct Counted<'a>(Clip<'a>, &'a AtomicUsize);

impl Source for Counted<'_> {
    fn spec(&self) -> Spec {
        self.0.spec()
    }

    fn read(&mut self, interleaved: &mut [f32]) -> Result<usize> {
        self.0.read(interleaved).inspect(|&length| _ = self.1.fetch_add(length, Ordering::Relaxed))
    }

    fn rewind(&mut self) -> Result<()> {
        self.0.rewind()
    }

    fn seek(&mut self, sample: usize) -> Result<()> {
        self.0.seek(sample)
    }
}

/// Renders three seconds that hold one of several moved notes. Also returns how many seconds of audio were read.
fn rendered(mix: &[f32], analysis: &Analysis, start: f64) -> (Vec<f32>, f32) {
    let edits = Edit::parse_lines("move C4@0.2=D4, C4@10.7=D4, C4@44.3=D4").unwrap();
    let (read, mut output) = (AtomicUsize::new(0), Vec::new());
    let mut recording = Recording::new(Counted(Clip::new(mix, 1, RATE), &read)).unwrap();
    recording.render_edits(analysis, &edits, start..start + 3.0, &mut output).unwrap();
    (output, read.load(Ordering::Relaxed) as f32 / RATE as f32)
}

#[test]
fn an_edit_that_needs_a_wider_stretch_does_not_have_the_others_analysed_again() {
    let mix = melody([60, 64, 67].repeat(40).into_iter().chain([69]), 1.0, 150.0).mix();
    let remix = |lines: &str| {
        let (read, mut output) = (AtomicUsize::new(0), Vec::new());
        let mut recording = Recording::new(Counted(Clip::new(&mix, 1, RATE), &read)).unwrap();
        recording.remix(&Edit::parse_lines(lines).unwrap(), &mut output).unwrap();
        (output, read.load(Ordering::Relaxed))
    };
    // The last note is held until after the end of the stretch that is first analysed for it.
    let lines = ["drop C4@3.2", "length A4@120.2=25s"];
    let [(first, first_read), (_, second_read)] = lines.map(remix);
    let (both, both_read) = remix(&lines.join("\n"));
    // Two remixes read the recording twice to write it, and one only once. Their analyses should read the same.
    assert!(
        both_read + mix.len() * 9 / 10 < first_read + second_read,
        "{both_read} against {first_read} and {second_read}"
    );
    assert!(part(&both, &(0.0..46.0), 1) == part(&first, &(0.0..46.0), 1));
}

#[test]
fn clones_render_a_range_on_any_threads_from_that_range_s_audio_alone() {
    let mix = melody([60, 64, 67].repeat(24), 0.7, 52.0).mix();
    let (unheld, pool) =
        (unheld(learn(&mix, 1, &Settings::default()), &mix), rayon::ThreadPoolBuilder::new().num_threads(3));
    let held = pool.build().unwrap().install(|| recording(&mix, 1, &Settings::default()).analyse().unwrap());
    std::thread::scope(|scope| {
        for start in [10.0, 44.0] {
            let (held, unheld, mix) = (held.clone(), &unheld, &mix);
            scope.spawn(move || {
                let [(output, seconds), (expected, fitted_seconds)] =
                    [&held, unheld].map(|analysis| rendered(mix, analysis, start));
                assert!(output == expected && sdr_db(&part(mix, &(start..start + 3.0), 1), &output) < 6.0);
                assert!(seconds < 4.0 && fitted_seconds > 26.0, "{seconds} and {fitted_seconds} s");
            });
        }
    });
}

#[test]
fn an_analysis_with_room_for_one_fit_holds_the_one_that_was_rendered_last() {
    let mix = melody([60, 64, 67].repeat(24), 0.7, 52.0).mix();
    let (analysis, source) = (learn(&mix, 1, &Settings::default()), &mut Clip::new(&mix, 1, RATE));
    let reader = &mut SegmentReader::new(source, analysis.bands.framing()).unwrap();
    let bytes = analysis.fit(0, reader, &|_| Ok(())).unwrap().bytes();
    let analysis = analysis.fitted(source, &[], 3 * bytes / 2, &|_| Ok(())).unwrap();
    let was_held = [10.0, 44.0, 44.0, 10.0].map(|start| rendered(&mix, &analysis, start).1 < 4.0);
    assert_eq!(was_held, [true, false, true, false]);
}

#[test]
fn more_borrowed_notes_than_are_made_at_once_are_the_same_in_any_ranges() {
    let mix = melody([60, 64, 67, 62, 64, 69, 65, 72], 0.7, 6.0).mix();
    let added = (0..40).map(|index| Edit::add(61 + index % 9, 0.14 * f64::from(index), None));
    let edits: Result<Vec<Edit>> =
        added.chain([Edit::length("C4@0.2", 2.0), Edit::lengthen("G4@1.6", -0.3)]).collect();
    let (edits, mut recording) = (edits.unwrap(), recording(&mix, 1, &Settings::default()));
    let (analysis, [mut whole, mut joined]) = (recording.analyse().unwrap(), [Vec::new(), Vec::new()]);
    recording.render_edits(&analysis, &edits, .., &mut whole).unwrap();
    for start in [0.0, 2.1, 4.2] {
        recording.render_edits(&analysis, &edits, start..start + 2.1, &mut joined).unwrap();
    }
    assert!(sdr_db(&mix, &whole) < 0.0 && joined.len() == mix.len() && whole.len() == mix.len());
    assert!(sdr_db(&whole, &joined) > 120.0, "{}", sdr_db(&whole, &joined));
}
