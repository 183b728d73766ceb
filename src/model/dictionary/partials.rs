//! Where a key's partials lie. A stiff string stretches them, so they are read from its template.

use ndarray::ArrayView1;

use super::model::Model;
use super::role::Part;
use crate::dsp::pitch::pitch_hz;
use crate::label::Label;

/// A partial is expected one spacing above the last, with this standard deviation as a share of the spacing.
const SPREAD: f32 = 0.15;

impl Model {
    /// The frequencies of a key's partials, up to the top of the model's bands.
    pub fn partials_hz(&self, key: u8) -> Vec<f32> {
        let sustain =
            self.stem(Label::Note(key)).iter().find(|component| component.role.part == Part::Sustain);
        partials_hz(
            sustain.map(|component| component.template.view()),
            &self.edges_hz,
            f32::from(key) + self.tuning,
        )
    }

    /// The frequencies of a soloist's partials on a key, which are whole multiples of its fundamental.
    pub fn harmonics_hz(&self, key: u8) -> Vec<f32> {
        let (hz, top_hz) =
            (pitch_hz(f32::from(key) + self.tuning), self.edges_hz.last().copied().unwrap_or(0.0));
        (1..=((top_hz / hz) as usize).max(1)).map(|number| number as f32 * hz).collect()
    }
}

/// The frequencies of the partials of a note at a `pitch`. They are read from its `template`, on the bands between
/// `edges_hz`, if it has one.
pub fn partials_hz(template: Option<ArrayView1<f32>>, edges_hz: &[f32], pitch: f32) -> Vec<f32> {
    let fundamental_hz = pitch_hz(pitch);
    let (mut partials_hz, mut spacing_hz) = (vec![fundamental_hz], fundamental_hz);
    loop {
        let expected_hz = partials_hz[partials_hz.len() - 1] + spacing_hz;
        if edges_hz.last().is_none_or(|&top_hz| expected_hz >= top_hz) {
            return partials_hz;
        }
        let [first, end] = [-2.0, 2.0]
            .map(|reach| edges_hz[1..].partition_point(|&hz| hz < expected_hz + reach * SPREAD * spacing_hz));
        let weighed = |band: usize| {
            let error_hz = 0.5 * (edges_hz[band] + edges_hz[band + 1]) - expected_hz;
            let prior = (-0.5 * (error_hz / (SPREAD * spacing_hz)).powi(2)).exp();
            (template.map_or(1.0, |template| template[band]) * prior, error_hz)
        };
        let error_hz =
            (first..end).map(weighed).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |best| best.1);
        partials_hz.push(expected_hz + error_hz.max(-0.5 * spacing_hz));
        // Stiffness only ever widens the spacing, and slowly.
        spacing_hz = (spacing_hz + SPREAD * error_hz).max(fundamental_hz);
    }
}
