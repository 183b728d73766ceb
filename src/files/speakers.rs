//! Which speaker each channel is for. WAV and FLAC tell that by a mask, so their channels have one order.

use super::bytes::ByteOrder::Big;

/// The bits of WAV's mask.
const L: u8 = 0;
const R: u8 = 1;
const C: u8 = 2;
const LFE: u8 = 3;
const BL: u8 = 4;
const BR: u8 = 5;
const LC: u8 = 6;
const RC: u8 = 7;
const BC: u8 = 8;
const SL: u8 = 9;
const SR: u8 = 10;
const WAV_SPEAKERS: u8 = 18;

/// Vorbis and Opus, from three channels to eight.
const XIPH: [&[u8]; 6] = [
    &[L, C, R],
    &[L, R, BL, BR],
    &[L, C, R, BL, BR],
    &[L, C, R, BL, BR, LFE],
    &[L, C, R, SL, SR, BC, LFE],
    &[L, C, R, SL, SR, BL, BR, LFE],
];

/// Core Audio's layouts of loudspeakers, by the upper half of their tags.
const CORE_AUDIO: [(u64, &[u8]); 29] = [
    (108, &[L, R, BL, BR]),
    (109, &[L, R, BL, BR, C]),
    (110, &[L, R, BL, BR, C, BC]),
    (111, &[L, R, BL, BR, C, BC, SL, SR]),
    (113, &[L, R, C]),
    (114, &[C, L, R]),
    (115, &[L, R, C, BC]),
    (116, &[C, L, R, BC]),
    (117, &[L, R, C, BL, BR]),
    (118, &[L, R, BL, BR, C]),
    (119, &[L, C, R, BL, BR]),
    (120, &[C, L, R, BL, BR]),
    (121, &[L, R, C, LFE, BL, BR]),
    (122, &[L, R, BL, BR, C, LFE]),
    (123, &[L, C, R, BL, BR, LFE]),
    (124, &[C, L, R, BL, BR, LFE]),
    (125, &[L, R, C, LFE, SL, SR, BC]),
    (126, &[L, R, C, LFE, BL, BR, LC, RC]),
    (127, &[C, LC, RC, L, R, BL, BR, LFE]),
    (128, &[L, R, C, LFE, SL, SR, BL, BR]),
    (129, &[L, R, BL, BR, C, LFE, LC, RC]),
    (131, &[L, R, BC]),
    (132, &[L, R, SL, SR]),
    (133, &[L, R, LFE]),
    (134, &[L, R, LFE, BC]),
    (135, &[L, R, LFE, BL, BR]),
    (136, &[L, R, C, LFE]),
    (137, &[L, R, C, LFE, BC]),
    (138, &[L, R, BL, BR, LFE]),
];
/// The two tags that say to use what follows: a description of each channel, or WAV's mask.
const BY_DESCRIPTIONS: u64 = 0;
const BY_MASK: u64 = 1;
const DESCRIPTION_BYTES: usize = 20;
/// Core Audio's labels are one more than WAV's bits, but for the rear pair of 7.1.
const REAR_LABELS: [u64; 2] = [33, 34];

/// Each channel's bit in WAV's mask, in the order that the channels are stored. No two are alike.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Speakers(Vec<u8>);

impl Speakers {
    /// The speakers of a Vorbis or Opus stream. `None` for mono and stereo, and for more than eight channels, which
    /// have no layout.
    pub fn of_xiph(channels: usize) -> Option<Self> {
        XIPH.iter().find(|layout| layout.len() == channels).map(|layout| Self(layout.to_vec()))
    }

    /// From the `layout` in a `chan` chunk of CAF or QuickTime. None unless WAV has a speaker for each of the `channels`.
    pub fn of_core_audio(layout: &[u8], channels: usize) -> Option<Self> {
        let bits = match Big.field(layout, 0, 2)? {
            BY_MASK => {
                let mask = Big.field(layout, 4, 4)?;
                (0..WAV_SPEAKERS).filter(|bit| mask >> bit & 1 == 1).collect()
            }
            BY_DESCRIPTIONS => {
                let labels = layout
                    .get(12..)?
                    .chunks_exact(DESCRIPTION_BYTES)
                    .map(|description| Big.number(&description[..4]));
                let has_rear = labels.clone().any(|label| REAR_LABELS.contains(&label));
                let bit = |label: u64| match REAR_LABELS.iter().position(|&rear| rear == label) {
                    Some(side) => Some(BL + side as u8),
                    None => u8::try_from(label.checked_sub(1)?).ok().filter(|&bit| bit < WAV_SPEAKERS).map(
                        |bit| match bit {
                            BL | BR if has_rear => bit - BL + SL,
                            bit => bit,
                        },
                    ),
                };
                labels.map(bit).collect::<Option<_>>()?
            }
            tag => CORE_AUDIO.iter().find(|&&(known, _)| known == tag)?.1.to_vec(),
        };
        Some(Self(bits)).filter(|speakers| {
            speakers.0.len() == channels && speakers.mask().count_ones() as usize == channels
        })
    }

    pub fn mask(&self) -> u32 {
        self.0.iter().fold(0, |mask, bit| mask | 1 << bit)
    }

    /// Puts the channels of some `interleaved` samples in WAV's order.
    pub fn reorder(&self, interleaved: &mut [f32]) {
        if self.0.is_sorted() {
            return;
        }
        let places =
            Vec::from_iter(self.0.iter().map(|bit| (self.mask() & ((1 << bit) - 1)).count_ones() as usize));
        let mut stored = vec![0.0; places.len()];
        for samples in interleaved.chunks_exact_mut(places.len()) {
            stored.copy_from_slice(samples);
            places.iter().zip(&stored).for_each(|(&place, &sample)| samples[place] = sample);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn channels_in_film_order_come_out_in_wav_order_whether_a_tag_or_labels_name_them() {
        let described = |labels: &[u32]| {
            let words = [0, 0, labels.len() as u32]
                .into_iter()
                .chain(labels.iter().flat_map(|&label| [label, 0, 0, 0, 0]));
            Vec::from_iter(words.flat_map(u32::to_be_bytes))
        };
        for layout in [vec![0, 123, 0, 6], described(&[1, 3, 2, 5, 6, 4])] {
            let (speakers, mut samples) =
                (Speakers::of_core_audio(&layout, 6).unwrap(), [0.0, 2.0, 1.0, 4.0, 5.0, 3.0]);
            speakers.reorder(&mut samples);
            assert_eq!((speakers.mask(), samples), (0x3f, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]));
            assert_eq!(Speakers::of_core_audio(&layout, 5), None);
        }
        assert_eq!(
            Speakers::of_core_audio(&described(&[1, 2, 3, 4, 5, 6, 33, 34]), 8).unwrap().mask(),
            0x63f
        );
        assert_eq!(
            [[1, 1], [1, 400]].map(|labels| Speakers::of_core_audio(&described(&labels), 2)),
            [None, None]
        );
    }
}
