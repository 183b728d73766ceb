//! One open file, read from several threads at once, and as stereo if it has more channels.

use std::sync::{Arc, Mutex};

use crate::audio::{Source, Spec};
use crate::error::Result;
use crate::files::{AudioFile, FileType, OutputFormat};
use crate::sync::locked;

/// A reader of a shared file. Each clone has a separate position in it, so a pipe or a compressed file is
/// decoded only once.
#[derive(Clone)]
pub struct Reader {
    file: Arc<Mutex<AudioFile>>,
    spec: Spec,
    next: usize,
}

impl Reader {
    pub fn new(file: AudioFile) -> Self {
        Self { spec: file.spec(), file: Arc::new(Mutex::new(file)), next: 0 }
    }

    /// The format in which the command line would write audio that is made from this file.
    pub fn output_format(&self, file_type: FileType) -> OutputFormat {
        locked(&self.file).output_format(file_type, None)
    }

    /// The audio that the editor shows and plays: the file itself, or its stereo downmix if it has more
    /// channels.
    pub fn monitored(&self) -> Box<dyn Source> {
        if self.spec.channels > 2 { Box::new(Folded(self.clone())) } else { Box::new(self.clone()) }
    }
}

impl Source for Reader {
    fn spec(&self) -> Spec {
        self.spec
    }

    fn read(&mut self, interleaved: &mut [f32]) -> Result<usize> {
        let mut file = locked(&self.file);
        file.seek(self.next)?;
        file.read(interleaved).inspect(|length| self.next += length)
    }

    fn rewind(&mut self) -> Result<()> {
        self.seek(0)
    }

    fn seek(&mut self, sample: usize) -> Result<()> {
        self.next = sample.min(self.spec.length);
        Ok(())
    }
}

/// A stereo downmix: the first, third and further odd channels go to the left, and the even ones to the
/// right.
struct Folded(Reader);

impl Source for Folded {
    fn spec(&self) -> Spec {
        Spec { channels: 2, ..self.0.spec }
    }

    fn read(&mut self, interleaved: &mut [f32]) -> Result<usize> {
        const BLOCK: usize = 4096;
        let (channels, mut length) = (self.0.spec.channels, 0);
        let (mut all, gain) = (vec![0.0; BLOCK * channels], (2.0 / channels as f32).sqrt());
        for block in interleaved.as_chunks_mut::<2>().0.chunks_mut(BLOCK) {
            let read = self.0.read(&mut all[..block.len() * channels])?;
            for (pair, frame) in block.iter_mut().zip(all.chunks(channels)).take(read) {
                *pair = [0, 1].map(|side| gain * frame[side..].iter().step_by(2).sum::<f32>());
            }
            length += read;
        }
        Ok(length)
    }

    fn rewind(&mut self) -> Result<()> {
        self.0.rewind()
    }

    fn seek(&mut self, sample: usize) -> Result<()> {
        self.0.seek(sample)
    }
}
