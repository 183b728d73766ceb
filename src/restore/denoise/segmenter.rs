//! Offline, cuts one channel into overlapping segments, and joins what is estimated in each.

/// Samples go in by [`Self::push`], and come out beside their estimate by [`Self::take`].
pub struct Segmenter {
    length: usize,
    segment: usize,
    overlap: usize,
    /// The samples that have been pushed and not yet taken.
    samples: Vec<f32>,
    /// The position of the first of `samples`.
    origin: usize,
    /// The last segment's estimate, where it overlaps the next.
    tail: Vec<f32>,
}

impl Segmenter {
    /// For `length` samples in all. Two segments cross over in the middle half of their `overlap`.
    pub fn new(length: usize, segment: usize, overlap: usize) -> Self {
        Self { length, segment, overlap, samples: Vec::new(), origin: 0, tail: Vec::new() }
    }

    pub fn push(&mut self, samples: impl IntoIterator<Item = f32>) {
        self.samples.extend(samples);
    }

    /// The next samples and their estimate. None until a segment and `look_ahead` more samples have been pushed, or
    /// the whole input. A remainder of up to half a segment joins the last segment. `estimate` is given a segment
    /// and its position.
    pub fn take(
        &mut self,
        look_ahead: usize,
        estimate: impl FnOnce(&[f32], usize) -> Vec<f32>,
    ) -> Option<[Vec<f32>; 2]> {
        let left = self.length - self.origin;
        let (length, done) = if left <= self.segment + self.segment / 2 {
            (left, left)
        } else {
            (self.segment, self.segment - self.overlap)
        };
        if left == 0 || self.samples.len() < left.min(length + look_ahead) {
            return None;
        }
        let mut estimate = estimate(&self.samples[..length], self.origin);
        for (index, (old, new)) in self.tail.iter().zip(&mut estimate).enumerate() {
            *new = old + (*new - old) * (2.0 * index as f32 / self.overlap as f32 - 0.5).clamp(0.0, 1.0);
        }
        (self.tail, self.origin) = (estimate.split_off(done), self.origin + done);
        Some([self.samples.drain(..done).collect(), estimate])
    }
}
