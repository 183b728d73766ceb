//! The engine's output in ordinary use.

use super::signals::*;
use super::*;
use crate::audio::Clip;
use crate::model::Model;
use crate::settings::{Mode, Settings};

fn in_mode(mode: Mode) -> Controls {
    Controls { settings: Settings { mode, ..Settings::default() }, ..Controls::default() }
}

#[test]
fn reported_latency_is_exact_in_every_setting() {
    let input = hiss(0.3, 30_000);
    for mode in [Mode::Separate, Mode::Denoise, Mode::Repair] {
        for (window_ms, low_latency) in
            [(12.0, false), (12.0, true), (93.0, false), (93.0, true), (372.0, false)]
        {
            let settings = Settings { mode, window_ms, low_latency, denoise_db: 0.0, ..Settings::default() };
            let mut rig = Rig::frozen(MONO, Controls { settings, ..Controls::default() });
            let (output, latency) = (rig.play(&input), rig.engine.latency());
            assert!(match_db(&input, &output[latency..]) > 100.0, "{settings:?}");
            let most_ms = if low_latency { 23.0 } else { window_ms };
            assert!(latency as f32 / 44.1 <= most_ms, "{settings:?}");
        }
    }
}

#[test]
fn render_is_the_same_for_every_block_size() {
    let input = &phrase(RATE).mix()[..100_000];
    for mode in [Mode::Separate, Mode::Denoise, Mode::Repair] {
        let render = |block_size: &mut dyn FnMut() -> usize| {
            let mut rig =
                Rig::with(Arc::default(), Format { channels: 2, ..MONO }, in_mode(mode), Pace::File);
            rig.key(G3).mute = true;
            rig.controls.band.is_missing = true;
            let first = rig.play_in_blocks(&input[..70_001], &mut *block_size);
            rig.controls.output_db = -3.0;
            [first, rig.play_in_blocks(&input[70_001..], block_size)].concat().concat()
        };
        let (expected, mut random) = (render(&mut || 4096), fastrand::Rng::with_seed(1));
        assert!(
            mode != Mode::Separate || (0.5..30.0).contains(&match_db(input, &expected[4096..70_000])),
            "one key should be muted"
        );
        assert!(render(&mut || 1) == expected && render(&mut || 37) == expected, "{mode:?}");
        assert!(render(&mut || random.usize(0..3000)) == expected, "{mode:?}");
    }
}

#[test]
fn muted_note_stays_muted_after_refits_and_relearning() {
    let (scene, mut rig) = (phrase(RATE), Rig::new(MONO));
    rig.play(&scene.mix());
    rig.strip(E4).mute = true;
    assert!(removal_db(&scene, E4, &rig.play(&scene.mix())[4096..]) > 8.0);

    rig.controls.relearn = true;
    rig.play(&[0.0; 50_000]);
    assert!(rig.labels().is_empty());
    assert!(removal_db(&scene, E4, &rig.play(&scene.mix())[4096..]) > 8.0);
}

#[test]
fn a_new_sound_gets_a_stem_unless_frozen_and_the_others_keep_their_slots() {
    let (newcomer, mut rig) = (Label::Note(72), Rig::frozen(MONO, Controls::default()));
    let before = rig.session.state().slots;
    let input = chords(RATE, &[&[72], &[55], &[72], &[64], &[72, 69]]).mix().repeat(2);
    rig.play(&input);
    assert!(!rig.labels().contains(&newcomer));
    rig.controls.freeze = false;
    rig.play(&input);
    let after = rig.session.state().slots;
    assert!(after.find(newcomer).is_some());
    assert!(
        [G3, E4, A4]
            .iter()
            .all(|&label| before.find(label).is_some() && before.find(label) == after.find(label))
    );
}

#[test]
fn a_routed_stem_leaves_the_main_output_and_all_outputs_sum_to_the_input() {
    let scene = phrase(RATE);
    let mut rig = Rig::frozen(Format { channels: 2, extra_outputs: 2, ..MONO }, Controls::default());
    rig.controls.strips.iter_mut().for_each(|strip| strip.output = 0);
    rig.strip(A4).output = 2;
    let outputs = rig.play_in_blocks(&scene.mix(), || 500);
    assert!(removal_db(&scene, A4, &outputs[0][4096..]) > 8.0);
    assert!(outputs[1].iter().all(|&sample| sample == 0.0));
    assert!(match_db(&scene.mix(), &sum(&outputs)[4096..]) > 100.0);
}

#[test]
fn solo_mix_and_bypass_give_what_they_say() {
    let input = phrase(RATE).mix();
    let render = |change: fn(&mut Rig)| {
        let mut rig = Rig::frozen(MONO, Controls::default());
        change(&mut rig);
        rig.play(&input).split_off(4096)
    };
    let [muted, soloed] = [render(|rig| rig.strip(G3).mute = true), render(|rig| rig.strip(G3).solo = true)];
    assert!(removal_db(&phrase(RATE), G3, &muted) > 8.0);
    assert!(match_db(&input, &sum(&[muted.clone(), soloed])) > 100.0);
    let half_dry = render(|rig| (rig.strip(G3).mute, rig.controls.dry_share) = (true, 0.5));
    assert!(match_db(&sum(&[muted, input.clone()]), &sum(&[half_dry.clone(), half_dry])) > 100.0);
    assert!(input.starts_with(&render(|rig| (rig.strip(G3).mute, rig.controls.bypass) = (true, true))));
}

#[test]
fn no_change_makes_a_click() {
    let changes: [fn(&mut Rig); 11] = [
        |rig| rig.strip(G3).mute = true,
        |rig| rig.controls.bypass = true,
        |rig| rig.controls.bypass = false,
        |rig| rig.controls.relearn = true,
        |rig| rig.session.restore(learnt_phrase(), &rig.controls.settings),
        |rig| rig.controls.settings.mode = Mode::Repair,
        |rig| rig.controls.output_db = -6.0,
        |rig| rig.controls.settings.low_latency = true,
        |rig| rig.controls.settings.mode = Mode::Denoise,
        |rig| rig.controls.settings.mode = Mode::Separate,
        |rig| rig.strip(G3).mute = false,
    ];
    let (input, mut rig) = (sine(196.0, 8.0), Rig::frozen(MONO, Controls::default()));
    let mut pieces = input.chunks(27_001);
    let mut output = rig.play(pieces.next().unwrap());
    for (index, (change, piece)) in changes.iter().zip(pieces).enumerate() {
        change(&mut rig);
        output = [&output[output.len() - 2..], &rig.play(piece)].concat();
        assert!(roughness(&output) < 4.0 * roughness(&input), "change {index}: {}", roughness(&output));
        assert!(output.iter().all(|sample| sample.is_finite()), "change {index}");
    }
    assert!(output.iter().any(|&sample| sample > 0.2), "the sine should be back");
}

#[test]
fn columns_are_made_only_while_someone_takes_them() {
    let (input, mut rig) = (sine(440.0, 2.0), Rig::frozen(MONO, Controls::default()));
    rig.play(&input);
    assert!(rig.session.columns.take().is_none());
    rig.play(&input[..20_000]);
    let column = std::iter::from_fn(|| rig.session.columns.take()).last().unwrap();
    let loudest = (0..Rows::COUNT).max_by(|&a, &b| column.power[a].total_cmp(&column.power[b])).unwrap();
    assert!((Rows::hz(loudest as f32 / Rows::COUNT as f32) / 440.0 - 1.0).abs() < 0.03);
    assert_eq!(column.owner[loudest], Owner::Stem(A4));
    assert!(column.keys[key_index(69).unwrap()].velocity > 0.0);
    rig.play(&input);
    assert!(!rig.session.columns.is_watched());
}

#[test]
fn streamed_stems_are_aligned_and_sum_to_the_input() {
    let scene = phrase(RATE);
    let input: Vec<f32> = scene.mix().iter().flat_map(|&sample| [sample, -0.5 * sample, 0.0]).collect();
    let stream = |input: &[f32], start: Option<&Model>| {
        let (bounce, mut source) =
            (Bounce { settings: &Settings::default(), start }, Clip::new(input, 3, RATE));
        let (labels, model) = bounce.survey(&mut source, &|_| Ok(())).unwrap();
        let mut stems = vec![Vec::new(); labels.len() + 1];
        let mut emit = |blocks: &[&[f32]]| {
            stems.iter_mut().zip(blocks).for_each(|(stem, block)| stem.extend_from_slice(block));
            Ok(())
        };
        bounce.separate(&mut source, &Vec::from_iter(labels.chunks(1)), &|_| Ok(()), &mut emit).unwrap();
        assert!(stems.iter().all(|stem| stem.len() == input.len()));
        assert!(match_db(input, &sum(&stems)) > 100.0);
        (model, labels, stems)
    };
    assert!(stream(&input[..300], None).0.is_none());
    let learnt = stream(&input, None).0;
    for start in [None, learnt.as_ref()] {
        let (_, labels, stems) = stream(&input, start);
        assert_eq!(labels, [G3, E4, A4]);
        let first_channel: Vec<f32> = stems[0].iter().copied().step_by(3).collect();
        assert!(match_db(&scene.sources[0].1[..20_000], &first_channel) > 8.0, "its first note is missing");
    }
}
