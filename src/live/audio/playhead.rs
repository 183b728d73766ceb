//! Maps the samples in the engine to their times in the take, across starts, stops and jumps of the
//! transport.

/// An error in the host's position under this is rounding, and is ignored.
const ROUNDING_SECONDS: f64 = 0.001;
/// An error under this is drift, as under varispeed, and is followed. A larger one is a jump.
const DRIFT_SECONDS: f64 = 0.05;
/// The number of runs that are remembered: more than begin within one window, unless the user is scrubbing.
const KEPT_RUNS: usize = 4;

/// A stretch of input in which the transport neither jumps, starts nor stops.
#[derive(Clone, Copy, Default)]
struct TransportRun {
    first_sample: i64,
    /// The take's time at that sample, unless the transport is stopped.
    seconds: Option<f64>,
}

/// A time in the take, with the run in which it was played.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TakePosition {
    pub seconds: f64,
    /// The input sample at which that run began, which identifies the run.
    pub run: i64,
}

pub struct Playhead {
    rate: f64,
    /// The number of input samples so far.
    now: i64,
    /// The last few runs, the latest first.
    runs: [TransportRun; KEPT_RUNS],
    /// The take's time less the host's.
    displacement: f64,
    /// The last position that the host gave.
    told: Option<f64>,
    /// Whether the position is always right, so that audio which repeats must not be taken for a moved clip.
    pub is_exact: bool,
}

impl Playhead {
    pub fn new(rate: u32) -> Self {
        Self {
            rate: rate.into(),
            now: 0,
            runs: Default::default(),
            displacement: 0.0,
            told: None,
            is_exact: false,
        }
    }

    /// Takes the host's time for the next sample, and returns whether that is a jump, a start or a stop.
    pub fn locate(&mut self, seconds: Option<f64>) -> bool {
        let seconds = seconds.filter(|seconds| seconds.is_finite());
        // Audacity says that it is playing, and never moves its position.
        let is_stuck = std::mem::replace(&mut self.told, seconds) == seconds;
        let seconds = seconds.map(|seconds| seconds + self.displacement);
        match (seconds, self.at(0)) {
            (None, None) => return false,
            (Some(_), Some(_)) if is_stuck => return false,
            (Some(seconds), Some(expected)) if (seconds - expected.seconds).abs() < DRIFT_SECONDS => {
                let error = Some(seconds - expected.seconds).filter(|error| error.abs() > ROUNDING_SECONDS);
                self.runs[0].seconds = self.runs[0].seconds.map(|start| start + error.unwrap_or(0.0));
                return false;
            }
            _ => self.runs.rotate_right(1),
        }
        self.runs[0] = TransportRun { first_sample: self.now, seconds };
        true
    }

    pub fn displacement(&self) -> f64 {
        self.displacement
    }

    /// Sets the displacement: from here on, the take's time is the host's plus `seconds`.
    pub fn displace(&mut self, seconds: f64) {
        let change = seconds - std::mem::replace(&mut self.displacement, seconds);
        if let Some(position) = self.at(0).filter(|_| change != 0.0) {
            self.runs.rotate_right(1);
            self.runs[0] = TransportRun { first_sample: self.now, seconds: Some(position.seconds + change) };
        }
    }

    pub fn advance(&mut self, samples: usize) {
        self.now += samples as i64;
    }

    /// Forgets the audio so far, so that the next position is a start.
    pub fn reset(&mut self) {
        (self.now, self.runs) = (self.now + 1, Default::default());
    }

    /// The position of the sample that is `offset` from the next one, if the transport was running then.
    pub fn at(&self, offset: isize) -> Option<TakePosition> {
        self.about(offset, 0)
    }

    /// Like [`Self::at`], but each run is extended by `reach` samples into a stop on either side of it.
    pub fn about(&self, offset: isize, reach: usize) -> Option<TakePosition> {
        let (sample, reach) = (self.now + offset as i64, reach as i64);
        [sample, sample + reach, sample - reach].into_iter().find_map(|near| {
            let TransportRun { first_sample, seconds } =
                *self.runs.iter().find(|run| run.first_sample <= near)?;
            Some(TakePosition {
                seconds: seconds? + (sample - first_sample) as f64 / self.rate,
                run: first_sample,
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seconds(playhead: &Playhead, offset: isize) -> Option<f64> {
        playhead.at(offset).map(|position| position.seconds)
    }

    #[test]
    fn audio_from_before_a_jump_keeps_its_place() {
        let mut playhead = Playhead::new(1000);
        for position in [Some(60.0), Some(10.0), None] {
            assert!(playhead.locate(position));
            playhead.advance(500);
        }
        let places = [-1750, -1250, -750, -250].map(|offset| seconds(&playhead, offset));
        assert_eq!(places, [None, Some(60.25), Some(10.25), None]);
        assert_eq!(playhead.about(-250, 300).map(|position| position.seconds), Some(10.75));
        assert_eq!(playhead.about(-1750, 300).map(|position| position.seconds), Some(59.75));
    }

    #[test]
    fn a_transport_that_is_stuck_runs_on_and_a_displacement_outlasts_a_jump() {
        let mut playhead = Playhead::new(1000);
        for block in 0..10 {
            assert_eq!(playhead.locate(Some(3.0)), block == 0);
            playhead.advance(100);
        }
        playhead.displace(-2.0);
        assert_eq!([-500, 0].map(|offset| seconds(&playhead, offset)), [Some(3.5), Some(2.0)]);
        assert!(playhead.locate(Some(10.0)) && seconds(&playhead, 0) == Some(8.0));
    }

    #[test]
    fn a_transport_that_runs_fast_is_followed_and_never_jumps() {
        let mut playhead = Playhead::new(1000);
        for block in 0..1000 {
            assert_eq!(playhead.locate(Some(0.0105 * f64::from(block))), block == 0);
            playhead.advance(10);
        }
        assert!((seconds(&playhead, 0).unwrap() - 10.5).abs() < 0.002);
    }
}
