//! The system's default sound device.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{ErrorKind, FromSample, SampleFormat, SizedSample, StreamConfig};

use super::player::OutputQueue;

/// The open device. It plays until it is dropped.
pub struct Device {
    pub output: Arc<OutputQueue>,
    _stream: cpal::Stream,
}

impl Device {
    /// Opens the default device at its default rate and format, or says why it cannot be used.
    pub fn open() -> Result<Self, String> {
        let device = cpal::default_host().default_output_device().ok_or("there is no sound device")?;
        let open = || {
            let usual = device.default_output_config()?;
            let output = Arc::new(OutputQueue::new(usual.sample_rate()));
            let build = match usual.sample_format() {
                SampleFormat::I16 => stream::<i16>,
                SampleFormat::I32 => stream::<i32>,
                _ => stream::<f32>,
            };
            let stream = build(&device, usual.config(), &output)?;
            stream.play().map(|()| Self { output, _stream: stream })
        };
        open().map_err(|cause| format!("the sound device cannot be opened ({cause})"))
    }
}

/// Builds the output stream. Left and right go to the device's first two channels, or their mean to its only
/// one.
fn stream<T: SizedSample + FromSample<f32>>(
    device: &cpal::Device,
    config: StreamConfig,
    output: &Arc<OutputQueue>,
) -> Result<cpal::Stream, cpal::Error> {
    let ([playing, failing], channels) = ([output; 2].map(Arc::clone), usize::from(config.channels).max(1));
    let fill = move |buffer: &mut [T], _: &cpal::OutputCallbackInfo| {
        buffer.fill(T::EQUILIBRIUM);
        let frames = playing.take(buffer.len() / channels);
        for (slots, [left, right]) in buffer.chunks_mut(channels).zip(frames) {
            let sides = if channels == 1 { [left.midpoint(right); 2] } else { [left, right] };
            slots
                .iter_mut()
                .zip(sides)
                .for_each(|(slot, side)| *slot = T::from_sample(side.clamp(-1.0, 1.0)));
        }
    };
    let on_error = move |error: cpal::Error| {
        let is_lost = matches!(error.kind(), ErrorKind::DeviceNotAvailable | ErrorKind::StreamInvalidated);
        failing.is_lost.fetch_or(is_lost, Relaxed);
    };
    device.build_output_stream(config, fill, on_error, None)
}
