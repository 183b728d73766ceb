//! Decodes the sound in a container: FLAC, Ogg, MP4, Matroska, CAF, AIFF, or WAV with ADPCM.

use std::fs::File;
use std::io::{self, ErrorKind, Seek};
use std::ops::Range;

use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::errors::Error as DemuxError;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::well_known::{FORMAT_ID_CAF, FORMAT_ID_ISOMP4, FORMAT_ID_MKV, FORMAT_ID_OGG};
use symphonia::core::formats::{FormatOptions, FormatReader, Track, TrackType};
use symphonia::core::io::{MediaSourceStream, MediaSourceStreamOptions};
use symphonia::core::meta::MetadataOptions;
use symphonia::core::packet::Packet;

use super::codec::Codec;
use super::disguise::{hide_unnumbered_chapters, opus_as_mono};
use super::foreign::refuse_movie_codec;
use super::matroska;
use super::mp4::{add_user_data, edit_list};
use super::mp4_pcm::SoundTracks;
use super::sample_edits::{SampleEditList, Span};
use super::spool::Spool;
use super::view::FileView;
use crate::files::bytes::Seekable;
use crate::files::limits::{convertible, refusal, unsupported};
use crate::files::metadata::Tags;
use crate::files::warning::Warning;

/// Cameras and screen recorders time their packets only to within this, which is less than a video frame.
const VIDEO_JITTER_SECONDS: f64 = 0.03;
/// A longer jump in the packets' times is taken for a damaged time, and not filled.
const LONGEST_GAP_SECONDS: f64 = 60.0;
/// A Matroska file that closes properly counts as cut off if its last packet is this long before its stated end.
const MISSING_SECONDS: f64 = 1.0;
/// The same threshold, for a Matroska file that ends abruptly.
const MISSING_SECONDS_IF_ABRUPT: f64 = 0.25;
/// Some writers of CAF count the last packet as a full one, of up to this many samples.
const CAF_PACKET: u64 = 4096;

/// Decodes the main sound track in the `content` of a file. A demuxer that can seek looks past the sound, and gives up
/// on a file that is cut off, so a second try is made without seeking, which takes whatever is there.
pub fn decode(file: &File, content: Range<u64>, spool: &mut Spool) -> io::Result<()> {
    let (start_seconds, mut view) = (spool.seconds(), FileView::new(file, content.clone(), true)?);
    let movie = SoundTracks::of(&mut view)?;
    spool.warnings.extend((movie.count > 1).then_some(Warning::Tracks(movie.count)));
    if let Some(track) = &movie.main {
        let mut tags = open(file, &content, true, &movie)
            .map(|(mut reader, _)| Tags::of(&mut *reader))
            .unwrap_or_default();
        add_user_data(&mut view, &mut tags)?;
        spool.tags = Some(tags);
        return track.decode(&mut view, spool);
    }
    let mut read = |is_seekable: bool, spool: &mut Spool| {
        read(open(file, &content, is_seekable, &movie)?, &mut view, spool)
    };
    match read(true, spool) {
        Err(first) if spool.seconds() == start_seconds => {
            let first = refuse_movie_codec(&movie.main_format).unwrap_or(first);
            read(false, spool).map_err(|second| if spool.seconds() == start_seconds { first } else { second })
        }
        outcome => outcome,
    }
}

/// A demuxer, and the real codec header if the demuxer was shown a disguised one.
type Opened = (Box<dyn FormatReader>, Option<Vec<u8>>);

fn open(file: &File, content: &Range<u64>, is_seekable: bool, movie: &SoundTracks) -> io::Result<Opened> {
    let mut view = FileView::new(file, content.clone(), is_seekable)?;
    hide_unnumbered_chapters(&mut view)?;
    let header = opus_as_mono(&mut view)?;
    movie.pcm_names.iter().for_each(|&position| view.patch(position, b"????"));
    view.rewind()?;
    let stream = MediaSourceStream::new(Box::new(view), MediaSourceStreamOptions::default());
    let probed = symphonia::default::get_probe().probe(
        &Hint::new(),
        stream,
        FormatOptions::default(),
        MetadataOptions::default(),
    );
    // The demuxer has one error for what is damaged and for what it does not know.
    let reader = probed.map_err(|cause| match cause {
        DemuxError::Unsupported(cause) if cause.contains("moov") => {
            refusal("it has no index; its recorder may have stopped before writing one")
        }
        DemuxError::Unsupported(_) => unsupported("this kind of file"),
        DemuxError::DecodeError(cause) => convertible(format!("Unbraid cannot read it ({cause})")),
        cause => convertible(format!("Unbraid cannot read it ({cause})")),
    })?;
    Ok((reader, header))
}

fn read((mut reader, mut header): Opened, view: &mut FileView, spool: &mut Spool) -> io::Result<()> {
    let mut tags = Tags::of(&mut *reader);
    if reader.format_info().format == FORMAT_ID_ISOMP4 {
        add_user_data(view, &mut tags)?;
    }
    while TrackDecoder::new(&*reader, header.take(), tags.gapless, spool)?.run(&mut *reader, view, spool)? {}
    if reader.format_info().format == FORMAT_ID_MKV {
        let head = view.bytes_at(0, matroska::HEAD_BYTES)?;
        matroska::title(&head).inspect(|title| tags.add("TITLE", title));
        let has_as_many = |mask: &u32| spool.channel_mask.map(u32::count_ones) == Some(mask.count_ones());
        spool.channel_mask = matroska::channel_mask(&head).filter(has_as_many).or(spool.channel_mask);
    }
    spool.tags.get_or_insert(tags);
    Ok(())
}

/// Decodes the main sound track into the spool.
struct TrackDecoder {
    track: Track,
    codec: Codec,
    /// The encoder's delay and the sound's length, from [`Tags::gapless`].
    gapless: Option<(u64, u64)>,
    /// How far a packet may be from its stated time, in samples.
    jitter: i64,
    /// The stated time of the first decoded sample, in samples.
    origin: i64,
}

impl TrackDecoder {
    fn new(
        reader: &dyn FormatReader,
        header: Option<Vec<u8>>,
        gapless: Option<(u64, u64)>,
        spool: &mut Spool,
    ) -> io::Result<Self> {
        let sounds: Vec<&Track> =
            reader.tracks().iter().filter(|track| track.track_type() == Some(TrackType::Audio)).collect();
        let track = reader.default_track(TrackType::Audio).or(sounds.first().copied());
        let Some((track, stated)) =
            track.and_then(|track| Some((track, track.codec_params.as_ref()?.audio()?)))
        else {
            let is_silent = reader.tracks().iter().all(|track| track.codec_params.is_some());
            return Err(if is_silent { refusal("it has no sound track") } else { unsupported("its codec") });
        };
        let extra_data = header.map(Vec::into_boxed_slice).or_else(|| stated.extra_data.clone());
        let codec = Codec::new(&AudioCodecParameters { extra_data, ..stated.clone() })?;
        if sounds.len() > 1 && !spool.warnings.iter().any(|warning| matches!(warning, Warning::Tracks(_))) {
            spool.warnings.push(Warning::Tracks(sounds.len()));
        }
        spool.channel_mask = spool.channel_mask.max(codec.channel_mask);
        let is_video = [FORMAT_ID_ISOMP4, FORMAT_ID_MKV].contains(&reader.format_info().format);
        let jitter = if is_video { VIDEO_JITTER_SECONDS * f64::from(codec.spec.rate) } else { 0.0 } as i64;
        Ok(Self { track: track.clone(), codec, gapless, jitter, origin: 0 })
    }

    /// Decodes to the end of the stream, and says whether another is chained to it.
    fn run(
        mut self,
        reader: &mut dyn FormatReader,
        view: &mut FileView,
        spool: &mut Spool,
    ) -> io::Result<bool> {
        let (mut sample_edits, mut earliest, mut latest) = (None, f64::MAX, 0.0_f64);
        let mut is_abrupt = false;
        let is_chained = loop {
            let packet = match reader.next_packet() {
                Ok(Some(packet)) => packet,
                Ok(None) => break false,
                Err(DemuxError::ResetRequired) => break true,
                Err(DemuxError::IoError(cause)) if cause.kind() == ErrorKind::UnexpectedEof => {
                    is_abrupt = true;
                    break false;
                }
                Err(cause) => {
                    return Err(convertible(format!(
                        "Unbraid cannot read it past {:.1} s ({cause})",
                        spool.seconds()
                    )));
                }
            };
            let Some(track) = reader.tracks().iter().find(|track| track.id == packet.track_id) else {
                continue;
            };
            let seconds = seconds(track, packet.pts.get());
            (earliest, latest) = (earliest.min(seconds), latest.max(seconds));
            if packet.track_id == self.track.id {
                let sample_edits = match &mut sample_edits {
                    Some(sample_edits) => sample_edits,
                    None => {
                        self.origin = self.samples(packet.pts.get());
                        sample_edits.insert(self.sample_edits(reader, view, seconds - earliest, spool)?)
                    }
                };
                self.decode(packet, sample_edits, spool)?;
            }
        };
        let (media, decoded) = (
            reader.media_info(),
            sample_edits.map_or(0, |sample_edits: SampleEditList| sample_edits.position),
        );
        spool.is_cut_off |= match reader.format_info().format {
            // A browser's recording states no size, and just ends.
            FORMAT_ID_MKV => media.time_base.zip(media.duration).is_some_and(|(base, duration)| {
                duration.get() as f64 * f64::from(base.numer.get()) / f64::from(base.denom.get())
                    > latest + if is_abrupt { MISSING_SECONDS_IF_ABRUPT } else { MISSING_SECONDS }
            }),
            _ if is_abrupt => true,
            // A cut Ogg file shows as an abrupt end. Its stated length may be that of a later stream in the chain.
            FORMAT_ID_OGG => false,
            FORMAT_ID_CAF => self.track.num_frames.is_some_and(|promised| decoded + CAF_PACKET < promised),
            _ => self
                .track
                .num_frames
                .is_some_and(|promised| decoded.saturating_add_signed(self.jitter) < promised),
        };
        Ok(is_chained)
    }

    /// Which decoded samples to keep. The sound's first packet comes `late_seconds` after the picture's.
    fn sample_edits(
        &self,
        reader: &dyn FormatReader,
        view: &mut FileView,
        late_seconds: f64,
        spool: &mut Spool,
    ) -> io::Result<SampleEditList> {
        let (rate, priming) = (self.codec.spec.rate, self.codec.priming);
        let trimmed = |delay: u64, length: Option<u64>| {
            SampleEditList::trimmed(
                delay
                    ..length
                        .filter(|&length| length > 0)
                        .map_or(u64::MAX, |length| delay.saturating_add(length)),
            )
        };
        Ok(match reader.format_info().format {
            FORMAT_ID_ISOMP4 => {
                let length =
                    self.track.duration.map_or(0, |duration| self.samples(duration.get() as i64) as u64);
                match (edit_list(view, self.track.id)?.map(|list| list.spans(rate, length)), self.gapless) {
                    (Some(Some(spans)), _) => SampleEditList::new(spans),
                    (None, Some((delay, length))) => trimmed(delay, Some(length)),
                    (edits, _) => {
                        spool.warnings.extend(edits.map(|_| Warning::Rearranged));
                        trimmed(priming, None)
                    }
                }
            }
            FORMAT_ID_MKV => {
                // A codec's delay makes the first times negative, but only to the nearest millisecond.
                let delay = if priming > 0 { priming } else { self.origin.min(0).unsigned_abs() };
                let late = (late_seconds * f64::from(rate)) as u64 + delay;
                let silence = if late > delay + self.jitter as u64 { late } else { 0 };
                SampleEditList::new(vec![Span { silence, decoded: delay..u64::MAX }])
            }
            FORMAT_ID_CAF => trimmed(self.track.delay.map_or(priming, u64::from), self.track.num_frames),
            _ => trimmed(priming, None),
        })
    }

    fn decode(
        &mut self,
        packet: Packet,
        sample_edits: &mut SampleEditList,
        spool: &mut Spool,
    ) -> io::Result<()> {
        let spec = self.codec.spec;
        let (trim_start, trim_end) = (packet.trim_start.get() as usize, packet.trim_end.get() as usize);
        let (start, stated_length) =
            (self.samples(packet.pts.get()), self.samples(packet.block_dur().get() as i64).max(0) as u64);
        let gap = start.saturating_sub(self.origin).saturating_sub_unsigned(sample_edits.position);
        if gap as f64 > LONGEST_GAP_SECONDS * f64::from(spec.rate) {
            sample_edits.lose(spec, 0, spool)?;
        } else if gap > self.jitter && self.jitter > 0 && sample_edits.position <= stated_length {
            // A muxer stretches the first packet to start the sound with the picture.
            sample_edits.add(spec, &vec![0.0; gap as usize * spec.channels], spool)?;
        } else if gap > self.jitter {
            sample_edits.lose(spec, gap as u64, spool)?;
        }
        let Some(samples) = self.codec.decode(packet.data, stated_length)? else {
            return sample_edits.lose(spec, stated_length.min(spec.rate.into()), spool);
        };
        let spec = self.codec.spec;
        let length = samples.len() / spec.channels;
        let last = length.saturating_sub(trim_end);
        // All of `trim_start` counts, even in the first packet of Vorbis, which gives no samples.
        self.origin = self.origin.saturating_add((trim_start + length - last) as i64);
        sample_edits.add(spec, &samples[trim_start.min(last) * spec.channels..last * spec.channels], spool)
    }

    fn samples(&self, ticks: i64) -> i64 {
        match self.track.time_base {
            Some(_) => (seconds(&self.track, ticks) * f64::from(self.codec.spec.rate)).round() as i64,
            None => ticks,
        }
    }
}

fn seconds(track: &Track, ticks: i64) -> f64 {
    track
        .time_base
        .map_or(0.0, |base| ticks as f64 * f64::from(base.numer.get()) / f64::from(base.denom.get()))
}
