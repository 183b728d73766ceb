//! A range of time is the same as that part of the whole.

use super::*;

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
