//! WAV files read and written, checked against hound as an independent implementation.

use std::io::Cursor;

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::audio::Spec;
use crate::files::encoding::{TAG_FLOAT, TAG_PCM};
use crate::files::metadata::Placement;
use crate::files::plain::PlainHeader;
use crate::files::warning::Warning;
use crate::files::wav::read_wav_header;
use crate::files::{Depth, FileType};

const RATE: u32 = 8000;

fn chunk(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}

fn format_chunk(tag: u16, channels: u16, rate: u32, bits: u16) -> Vec<u8> {
    let [tag, block, channels, bits] =
        [tag, channels.wrapping_mul(bits / 8), channels, bits].map(u16::to_le_bytes);
    chunk(b"fmt ", &[&tag[..], &channels, &rate.to_le_bytes(), &[0; 4], &block, &bits].concat())
}

fn riff(chunks: &[Vec<u8>]) -> Vec<u8> {
    chunk(b"RIFF", &[b"WAVE", &chunks.concat()[..]].concat())
}

fn mono(tag: u16, bits: u16, data: &[u8]) -> Vec<u8> {
    riff(&[format_chunk(tag, 1, RATE, bits), chunk(b"data", data)])
}

fn write(samples: &[f32], channels: usize, depth: Depth, placement: Placement) -> (Vec<u8>, Option<String>) {
    let spec = Spec { rate: RATE, channels, length: samples.len() / channels };
    let mut format = OutputFormat::new(spec, FileType::Wav, Some(depth));
    format.metadata.placement = placement;
    written(samples, &format)
}

fn integers(bytes: Vec<u8>) -> Vec<i32> {
    hound::WavReader::new(Cursor::new(bytes)).unwrap().samples().map(|sample| sample.unwrap()).collect()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn integers_that_hound_writes_are_read_exactly(bytes in 1..=4_u16, channels in 1..9_u16, words in vec(any::<i32>(), 1..40)) {
        let (bits_per_sample, sample_format) = (8 * bytes, hound::SampleFormat::Int);
        let mut file = Cursor::new(Vec::new());
        let mut writer = hound::WavWriter::new(&mut file, hound::WavSpec { channels, sample_rate: RATE, bits_per_sample, sample_format }).unwrap();
        let values = words.repeat(channels.into()).into_iter().map(|word| word >> (32 - bits_per_sample));
        values.clone().for_each(|value| writer.write_sample(value).unwrap());
        writer.finalize().unwrap();
        let expected: Vec<_> = values.map(|value| value as f32 / 2.0_f32.powi(i32::from(bits_per_sample) - 1)).collect();
        prop_assert_eq!(read(file.get_ref()).unwrap().1, expected);
    }

    #[test]
    fn floats_time_and_speakers_survive_writing(
        channels in 1..9_usize, values in vec(-4.0..4.0_f32, 1..40), time_reference: Option<u64>, mask: u32,
    ) {
        let (samples, placement) = (values.repeat(channels), Placement { time_reference, channel_mask: Some(mask) });
        let (bytes, _) = write(&samples, channels, Depth::Float32, placement);
        let witness = hound::WavReader::new(Cursor::new(&bytes)).unwrap().into_samples();
        prop_assert_eq!(&witness.map(|sample| sample.unwrap()).collect::<Vec<f32>>(), &samples);
        let (audio, read_back) = read(&bytes).unwrap();
        prop_assert_eq!((audio.output_format(FileType::Wav, None).metadata.placement, read_back), (placement, samples));
    }

    #[test]
    fn a_file_cut_anywhere_gives_its_start_and_a_warning_or_is_refused(kept in 0..244_usize) {
        let whole = riff(&[format_chunk(TAG_PCM, 2, RATE, 16), chunk(b"data", &Vec::from_iter(0..200))]);
        let length = kept.saturating_sub(44) / 4;
        let result = read(&whole[..kept]);
        prop_assert_eq!(result.is_ok(), length > 0);
        if let Ok((audio, samples)) = result {
            prop_assert_eq!(&samples, &read(&whole).unwrap().1[..2 * length]);
            prop_assert_eq!(audio.warnings(), [Warning::CutOff { seconds: audio.spec().seconds() }]);
        }
    }

    #[test]
    fn a_damaged_header_never_promises_more_than_the_file_holds(damage in vec((0..80_usize, any::<u8>()), 1..6)) {
        let mut bytes = write(&[0.5; 30], 3, Depth::Int24, Placement::default()).0;
        damage.into_iter().for_each(|(offset, byte)| bytes[offset] = byte);
        if let Ok(Some(PlainHeader { spec, encoding: Ok(encoding), data, .. })) = read_wav_header(&mut Cursor::new(&bytes), 0..bytes.len() as u64) {
            prop_assert!(data.start as usize + spec.length * spec.channels * encoding.bytes() <= bytes.len());
        }
    }
}

#[test]
fn telephone_codes_expand_to_the_values_of_g711() {
    let in_16_bits =
        |tag, codes| read(&mono(tag, 8, codes)).unwrap().1.into_iter().map(|x| (x * 32_768.0) as i32);
    assert!(in_16_bits(6, &[0xd5, 0x55, 0xaa, 0x2a]).eq([8, -8, 32_256, -32_256]));
    assert!(in_16_bits(7, &[0xff, 0xfe, 0x80, 0x00]).eq([0, 8, 32_124, -32_124]));
}

#[test]
fn big_endian_and_double_samples_are_read() {
    let rifx = b"RIFX\0\0\0\x28WAVEfmt \0\0\0\x10\0\x01\0\x01\0\0\x1f\x40\0\0\x3e\x80\0\x02\0\x10data\0\0\0\x04\x40\0\xc0\0";
    assert_eq!(read(rifx).unwrap().1, [0.5, -0.5]);
    assert_eq!(read(&mono(TAG_FLOAT, 64, &0.25_f64.to_le_bytes())).unwrap().1, [0.25]);
}

#[test]
fn odd_chunks_are_stepped_over_padded_or_not_and_the_format_may_come_last() {
    for odd in [chunk(b"junk", b"abc"), b"junk\x03\0\0\0abc".to_vec()] {
        let bytes = riff(&[odd, chunk(b"data", &[192]), format_chunk(TAG_PCM, 1, RATE, 8)]);
        assert_eq!(read(&bytes).unwrap().1, [0.5]);
    }
}

#[test]
fn a_pipe_is_read_to_its_end_and_so_is_an_unfinished_file_but_with_a_warning() {
    for (size, warnings) in [(u32::MAX, 0), (0x7fff_f000, 0), (0, 1)] {
        let mut bytes = mono(TAG_PCM, 8, &[192; 10]);
        [4, 40].into_iter().for_each(|offset| bytes[offset..][..4].copy_from_slice(&size.to_le_bytes()));
        let (audio, samples) = read(&bytes).unwrap();
        assert_eq!((samples, audio.warnings().len()), (vec![0.5; 10], warnings));
    }
}

#[test]
fn a_header_that_was_last_updated_long_before_the_end_loses_nothing() {
    let samples: Vec<u8> =
        (0..4000).flat_map(|at| ((sweep(0, f64::from(at) / 8e3) * 3e4) as i16).to_le_bytes()).collect();
    let (audio, read_back) =
        read(&[&mono(TAG_PCM, 16, &samples[..2000])[..], &samples[2000..]].concat()).unwrap();
    assert_eq!(read_back, read(&mono(TAG_PCM, 16, &samples)).unwrap().1);
    assert_eq!(audio.warnings(), [Warning::Unfinished { seconds: 0.5 }]);
}

#[test]
fn a_tag_or_another_file_after_the_end_is_not_taken_for_sound() {
    let take = mono(TAG_PCM, 8, &[192; 800]);
    for (after, warnings) in
        [([&b"TAG"[..], &[b'a'; 125]].concat(), &[][..]), (take.clone(), &[Warning::Joined { seconds: 0.1 }])]
    {
        let (audio, samples) = read(&[&take[..], &after].concat()).unwrap();
        assert_eq!((samples.len(), audio.warnings()), (800, warnings));
    }
}

#[test]
fn headers_past_the_limits_are_refused_with_the_cause() {
    let with = |channels, rate| riff(&[format_chunk(TAG_PCM, channels, rate, 16), chunk(b"data", &[0; 4])]);
    assert!(refusal(&with(0, RATE)).contains("0 channels"));
    assert!(refusal(&with(u16::MAX, RATE)).contains("65535 channels"));
    assert!(refusal(&with(1, 0)).contains("0 Hz"));
    assert!(refusal(&with(1, u32::MAX)).contains("4294967295 Hz"));
    assert!(refusal(&mono(TAG_FLOAT, 16, &[0; 4])).contains("16 bits"));
    assert!(refusal(&riff(&[vec![0; 1 << 16]])).contains("first 4096 chunks"));
    let only_tags = riff(&[format_chunk(TAG_PCM, 1, RATE, 16), chunk(b"data", &[]), chunk(b"LIST", b"INFO")]);
    assert!(refusal(&only_tags).contains("no audio"));
}

#[test]
fn dither_keeps_a_level_below_one_step_and_repeats() {
    let dithered = || integers(write(&[0.25 / 32_768.0; 20_000], 1, Depth::Int16, Placement::default()).0);
    let mean = f64::from(dithered().iter().sum::<i32>()) / 20_000.0;
    assert!((mean - 0.25).abs() < 0.02, "{mean}");
    assert_eq!(dithered(), dithered());
}

#[test]
fn samples_that_fit_stay_exact_and_those_past_full_scale_are_counted() {
    let samples = [0.0, 0.5, -1.0, 1.5, f32::NEG_INFINITY, f32::NAN, 0.0];
    let (bytes, warning) = write(&samples, 1, Depth::Int24, Placement::default());
    assert_eq!(integers(bytes), [0, 1 << 22, -1 << 23, (1 << 23) - 1, -1 << 23, 0, 0]);
    assert!(warning.unwrap().starts_with("2 samples clipped"));
}

#[test]
fn long_silence_keeps_its_place_even_at_the_end() {
    let samples = [vec![0.0; 40_000], vec![0.5], vec![0.0; 25_535]].concat();
    let format =
        OutputFormat::new(Spec { rate: RATE, channels: 1, length: samples.len() }, FileType::Wav, None);
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut writer = AudioWriter::new(file.reopen().unwrap(), Path::new("out.wav"), &format, 0).unwrap();
    writer.write(&samples).and_then(|()| writer.finish()).unwrap();
    assert!(read(&fs::read(file).unwrap()).unwrap().1 == samples);
}

#[test]
fn a_writer_that_got_too_few_samples_does_not_finish() {
    let format = OutputFormat::new(Spec { rate: RATE, channels: 1, length: 2 }, FileType::Wav, None);
    let mut writer =
        AudioWriter::new(tempfile::tempfile().unwrap(), Path::new("out.wav"), &format, 0).unwrap();
    writer.write(&[0.0]).unwrap();
    assert!(writer.finish().is_err());
}

/// The files are sparse, and take no space.
#[cfg(unix)]
#[test]
fn output_becomes_rf64_past_four_gigabytes() {
    use std::io::Write;

    use crate::files::plain::Ending;
    use crate::files::wav::surroundings;

    for (length, magic) in [(500_000_000, b"RIFF"), (600_000_000, b"RF64")] {
        let format = OutputFormat::new(Spec { rate: 48_000, channels: 2, length }, FileType::Wav, None);
        let (mut file, start) = (tempfile::tempfile().unwrap(), surroundings(&format).0.concat());
        let bytes = start.len() as u64 + format.data_bytes();
        file.write_all(&start).unwrap();
        file.set_len(bytes).unwrap();
        let header = read_wav_header(&mut file, 0..bytes).unwrap().unwrap();
        assert!(start.starts_with(magic));
        assert_eq!((header.spec, header.ending), (format.spec, Ending::AsPromised));
    }
}
