//! The second pass: every stroke of a model's keys.

use super::listener::Listener;
use super::segments::{SegmentReader, bands};
use crate::audio::OnProgress;
use crate::error::Result;
use crate::model::{self, Model, Stroke};

/// A segment is heard with this much of its neighbours, to tell how loud and how long its strokes are.
const CONTEXT_SECONDS: f32 = 4.0;

impl Listener<'_> {
    /// The strokes, in the order of their onsets.
    pub fn transcribe(self, model: &Model, progress: OnProgress) -> Result<Vec<Stroke>> {
        let Self { source, settings, mut whole } = self;
        let (spec, mut strokes) = (source.spec(), Vec::<Stroke>::new());
        if !model.has_notes() {
            return Ok(strokes);
        }
        let bands = bands(spec.rate, settings);
        let mut reader = SegmentReader::new(source, bands.framing())?;
        let mut heard_until = 0.0;
        for segment in reader.segments() {
            progress(segment.start as f32 / reader.excerpt.frames() as f32)?;
            let (context, power) = match whole.take() {
                Some(power) => (segment.clone(), power),
                None => {
                    let context = reader.load_with_context(&segment, CONTEXT_SECONDS)?;
                    (context.clone(), reader.excerpt.power(&context, &bands))
                }
            };
            let [origin, first, end] = [context.start, segment.start, segment.end]
                .map(|frame| bands.framing().centre_seconds(frame));
            let found = model::transcribe(model, &bands, power.view());
            for stroke in
                found.iter().map(|stroke| stroke.delayed(origin)).filter(|stroke| stroke.onset_seconds < end)
            {
                if segment.start == 0 || stroke.onset_seconds >= first {
                    strokes.push(stroke);
                } else if let Some(known) =
                    strokes.iter_mut().rev().find(|known| known.key == stroke.key && known.is_clear())
                    && known.end_seconds >= heard_until
                {
                    // It still rang where the last segment's context ended, and this one hears the rest.
                    known.end_seconds = known.end_seconds.max(stroke.end_seconds);
                }
            }
            heard_until = bands.framing().centre_seconds(context.end - 1);
        }
        Ok(strokes)
    }
}
