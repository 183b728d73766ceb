//! Spare buffers for the channels that a host leaves out, so that the wrapper always has them all.

use std::sync::atomic::Ordering::Relaxed;

use crate::live::EXTRA_OUTPUTS;
use crate::plugin::link::Link;

pub const MOST_OUTPUTS: usize = 1 + EXTRA_OUTPUTS;
const MOST_CHANNELS: usize = 2;

/// One bus as a host gives it: a list of channels, which may be null, and its length.
pub type HostBus = (*mut *mut f32, usize);

/// The channel pointers of every bus for one block, with none missing.
pub struct Lent {
    pub channels: usize,
    pub input: [*mut f32; MOST_CHANNELS],
    pub outputs: [[*mut f32; MOST_CHANNELS]; MOST_OUTPUTS],
}

/// The spare buffers. They are allocated when the plugin is activated.
pub struct SpareBuses {
    /// A buffer for each channel of the input, which stays silent, and of each output.
    samples: Vec<f32>,
    block_samples: usize,
}

impl SpareBuses {
    pub fn new(block_samples: usize) -> Box<Self> {
        Box::new(Self {
            samples: vec![0.0; (1 + MOST_OUTPUTS) * MOST_CHANNELS * block_samples],
            block_samples,
        })
    }

    /// Returns the host's buffers, with spare ones where it has given none, and tells `link` which outputs
    /// those are. Returns `None` if a spare is needed for more samples than the host promised.
    ///
    /// # Safety
    /// Each list of channels must be null or as long as it says.
    pub unsafe fn lend(
        &mut self,
        link: &Link,
        samples: usize,
        input: Option<HostBus>,
        output: impl Fn(usize) -> Option<HostBus>,
        outputs: usize,
    ) -> Option<Lent> {
        let channels = link.channels.load(Relaxed) as usize;
        let (spares, mut is_short) = (self.samples.as_mut_ptr(), false);
        let mut complete = |index: usize, given: Option<HostBus>| {
            let (list, count) =
                given.filter(|(list, _)| !list.is_null()).unwrap_or((std::ptr::null_mut(), 0));
            let (mut bus, mut is_whole) = ([std::ptr::null_mut(); MOST_CHANNELS], true);
            for (channel, buffer) in bus.iter_mut().enumerate().take(channels) {
                if channel < count {
                    // SAFETY: the list is not null, and has `count` entries.
                    *buffer = unsafe { *list.add(channel) };
                }
                if buffer.is_null() {
                    (*buffer, is_whole) =
                        (spares.wrapping_add((index * MOST_CHANNELS + channel) * self.block_samples), false);
                }
            }
            is_short |= !is_whole && samples > self.block_samples;
            (bus, is_whole)
        };
        let mut lent = Lent {
            channels,
            input: complete(MOST_OUTPUTS, input).0,
            outputs: [[std::ptr::null_mut(); MOST_CHANNELS]; MOST_OUTPUTS],
        };
        for bus in 0..outputs {
            let is_whole;
            (lent.outputs[bus], is_whole) = complete(bus, output(bus));
            link.absent.get(bus.wrapping_sub(1)).inspect(|absent| absent.store(!is_whole, Relaxed));
        }
        (!is_short).then_some(lent)
    }
}

/// Entry `index` of a host's array, if it has one.
///
/// # Safety
/// `array` must be null, or have `count` entries.
pub unsafe fn entry<T: Copy>(array: *const T, count: usize, index: usize) -> Option<T> {
    // SAFETY: the entry is within the array.
    (!array.is_null() && index < count).then(|| unsafe { *array.add(index) })
}
