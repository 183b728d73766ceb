//! Music for both hands: its notes, its pedal, its tuning, and its place between the channels.

use super::*;

fn interleaved(channels: &[&[f32]]) -> Vec<f32> {
    (0..channels[0].len()).flat_map(|at| channels.iter().map(move |channel| channel[at])).collect()
}

pub(super) fn mean_sdr_db(scene: &Scene, estimate: impl Fn(Label) -> Vec<f32>) -> f32 {
    scene.sources.iter().map(|(label, source)| sdr_db(source, &estimate(*label))).sum::<f32>()
        / scene.sources.len() as f32
}

#[test]
fn a_waltz_gives_every_key_played_and_no_other() {
    let scene = Scene::waltz(RATE);
    let separation = Separated::mono(&scene.mix());
    let mut played: Vec<Label> =
        scene.sources.iter().map(|(label, _)| *label).chain([Label::Residual]).collect();
    played.sort();
    assert_eq!(separation.labels(), played);
    let db = mean_sdr_db(&scene, |label| separation.stem(label).to_vec());
    assert!(db > 10.0, "{db}");
}

#[test]
fn the_quicker_rounds_of_a_long_passage_separate_it_as_well_as_a_short_one() {
    let (scene, once) = (Scene::waltz(RATE), Scene::waltz(RATE).mix());
    let [short, long] = [once.clone(), once.repeat(2)].map(|mix| Separated::mono(&mix));
    let [short_db, long_db] = [&short, &long]
        .map(|separation| mean_sdr_db(&scene, |label| separation.stem(label)[..once.len()].to_vec()));
    let counts = [2 * short.clear_notes().len(), long.clear_notes().len()];
    assert_eq!(long.labels(), short.labels());
    assert!(
        long_db > short_db - 0.2 && counts[0].abs_diff(counts[1]) <= counts[0] / 20,
        "{short_db}, {long_db}, {counts:?}"
    );
}

#[test]
fn notes_have_their_key_onset_end_and_velocity() {
    let played = [
        (60, 0.21, 0.9),
        (64, 0.83, 0.9),
        (60, 1.452, 0.45),
        (60, 1.9, 0.9),
        (43, 2.567, 0.9),
        (84, 3.1, 0.9),
    ];
    let mut scene = Scene::new(RATE, 4.0);
    for (midi, start_seconds, velocity) in played {
        scene.play(Key { pitch: midi as f32, start_seconds, held_seconds: 0.3, velocity });
    }
    let notes = Separated::mono(&scene.mix()).clear_notes();
    assert_eq!(notes.len(), played.len(), "{notes:?}");
    for (note, (midi, start_seconds, _)) in notes.iter().zip(played) {
        assert_eq!(note.key, midi);
        assert!((note.onset_seconds - start_seconds).abs() < 0.025, "{note:?}");
        assert!((0.28..0.46).contains(&(note.end_seconds - start_seconds)), "{note:?}");
    }
    let late: f32 = notes.iter().zip(played).map(|(note, played)| note.onset_seconds - played.1).sum();
    assert!((late / played.len() as f32).abs() < 0.01, "{notes:?}");
    assert!(notes[2].velocity < 0.6 * notes[0].velocity);
}

#[test]
fn no_note_is_lost_or_doubled_where_segments_meet() {
    let tune = [60, 64, 67, 62].repeat(35);
    let notes = Separated::mono(&melody(tune.clone(), 0.35, 50.0).mix()).clear_notes();
    assert_eq!(notes.iter().map(|note| note.key).collect::<Vec<_>>(), tune);
}

#[test]
fn a_note_held_far_into_the_next_segment_keeps_its_length() {
    let mut mix = melody([72, 76].repeat(10), 1.0, 50.0).mix();
    for (at, sample) in mix[24 * RATE as usize..].iter_mut().take(12 * RATE as usize).enumerate() {
        let seconds = at as f32 / RATE as f32;
        let partials = (1..=6)
            .map(|number| (std::f32::consts::TAU * 220.0 * number as f32 * seconds).sin() / number as f32);
        *sample += 0.1 * (-0.1 * seconds).exp() * partials.sum::<f32>();
    }
    let held = Separated::mono(&mix).clear_notes().into_iter().find(|note| note.key == 57).unwrap();
    assert!((held.end_seconds - 36.0).abs() < 0.2, "{held:?}");
}

#[test]
fn any_compression_keeps_the_keys_that_were_played() {
    let mix = melody([48, 60, 64, 67, 55, 64], 0.6, 4.0).mix();
    for compression in [0.1, 0.5] {
        let separation = Separated::of(&mix, 1, &Settings { compression, ..Settings::default() });
        assert_eq!(separation.pitches(), [48, 55, 60, 64, 67], "{compression}");
    }
}

#[test]
fn the_pedal_takes_its_thumps_and_leaves_the_bass() {
    let mut scene = melody([33, 38, 43, 36, 40, 45].repeat(2), 1.0, 12.5);
    let notes = scene.mix();
    (0..4).for_each(|press| scene.pedal(0.6 + 3.0 * press as f32));
    let output = remixed(&scene.mix(), &Settings::default(), "drop pedal");
    let gained_db = sdr_db(&notes, &output) - sdr_db(&notes, &scene.mix());
    assert!(gained_db > 3.0, "{gained_db}");
}

#[test]
fn any_tuning_separates_alike_and_the_setting_names_the_notes() {
    for (semitones, tuning_hz, named) in
        [(-1.0, 415.0, 0), (-1.0, 440.0, -1), (-0.45, 440.0, 0), (0.45, 440.0, 0), (1.0, 466.0, 0)]
    {
        let mut scene = Scene::new(RATE, 4.0);
        for (index, midi) in [60.0, 64.0, 67.0, 60.0, 67.0, 64.0].into_iter().enumerate() {
            scene.play(Key {
                pitch: midi + semitones,
                start_seconds: 0.1 + 0.6 * index as f32,
                held_seconds: 0.9,
                velocity: 0.8,
            });
        }
        let separation = Separated::of(&scene.mix(), 1, &Settings { tuning_hz, ..Settings::default() });
        assert_eq!(separation.pitches(), [60, 64, 67].map(|midi: u8| midi.saturating_add_signed(named)));
        let found_semitones = crate::dsp::pitch::semitones(separation.analysis.model.tuning_hz());
        assert!((found_semitones + f32::from(named) - semitones).abs() < 0.05, "{found_semitones}");
        for ((_, source), (_, stem)) in scene.sources.iter().zip(&separation.stems) {
            assert!(sdr_db(source, stem) > 15.0, "{semitones}: {}", sdr_db(source, stem));
        }
    }
}

#[test]
fn two_pianos_30_cents_apart_in_one_file_separate_like_each_alone() {
    let scenes = [(0.0, 9.0), (0.3, 7.0)].map(|(semitones, seconds): (f32, f32)| {
        let mut scene = Scene::new(RATE, seconds);
        for (index, midi) in [60.0, 64.0, 67.0].into_iter().cycle().take(2 * seconds as usize - 2).enumerate()
        {
            let start_seconds = 0.1 + 0.5 * index as f32;
            scene.play(Key { pitch: midi + semitones, start_seconds, held_seconds: 0.7, velocity: 0.8 });
        }
        scene
    });
    let mixes = scenes.each_ref().map(Scene::mix);
    let both = Separated::mono(&mixes.concat());
    assert_eq!(both.pitches(), [60, 64, 67]);
    for ((scene, mix), first) in scenes.iter().zip(&mixes).zip([0, mixes[0].len()]) {
        let alone = Separated::mono(mix);
        let alone_db = mean_sdr_db(scene, |label| alone.stem(label).to_vec());
        let joined_db = mean_sdr_db(scene, |label| both.stem(label)[first..][..mix.len()].to_vec());
        assert!(joined_db > alone_db - 1.0, "{joined_db} dB, from {alone_db}");
    }
}

#[test]
fn stereo_separates_the_shared_partials_of_an_octave() {
    let (low, high) = (melody([48; 6], 1.3, 8.0).mix(), melody([60; 8], 0.9, 8.0).mix());
    let blend = |near: &[f32], far: &[f32]| {
        near.iter().zip(far).map(|(near, far)| near + 0.3 * far).collect::<Vec<_>>()
    };
    let left = blend(&low, &high);
    let stereo = Separated::of(&interleaved(&[&left, &blend(&high, &low)]), 2, &Settings::default());
    let in_stereo: Vec<f32> = stereo.stem(Label::Note(48)).iter().copied().step_by(2).collect();
    let [stereo_db, mono_db] =
        [&in_stereo, Separated::mono(&left).stem(Label::Note(48))].map(|stem| sdr_db(&low, stem));
    assert!(stereo_db > mono_db + 2.0, "{stereo_db} against {mono_db}");
}

#[test]
fn channels_that_are_copies_give_the_stems_of_one_whatever_their_sign_and_number() {
    let mix = melody([60, 64, 67, 60], 0.6, 3.0).mix();
    let mono = Separated::mono(&mix);
    for gains in [&[1.0, 1.0][..], &[1.0, -1.0], &[1.0, 0.0], &[1.0, -0.5, 0.0, 0.7, 0.2]] {
        let copies: Vec<f32> =
            mix.iter().flat_map(|sample| gains.iter().map(move |gain| gain * sample)).collect();
        let first: Vec<f32> = Separated::of(&copies, gains.len(), &Settings::default())
            .stem(Label::Note(64))
            .iter()
            .copied()
            .step_by(gains.len())
            .collect();
        assert!(sdr_db(mono.stem(Label::Note(64)), &first) > 40.0, "{gains:?}");
    }
}

#[test]
fn a_larger_lambda_prunes_more_keys_and_max_components_bounds_the_start() {
    let mix = Scene::waltz(RATE).mix();
    let learnt = |settings: Settings| learn(&mix, 1, &settings);
    let kept = [Some(1e-5), None, Some(0.03)]
        .map(|lambda| *learnt(Settings { lambda, ..Settings::default() }).pruning.last().unwrap());
    let by_detail =
        [3.0, -3.0].map(|detail| *learnt(Settings { detail, ..Settings::default() }).pruning.last().unwrap());
    assert!(by_detail[0] > by_detail[1], "{by_detail:?}");
    assert!(kept[0] > kept[1] && kept[1] > kept[2], "{kept:?}");
    let few = learnt(Settings { lambda: Some(0.1), ..Settings::default() }).model;
    assert!((1..15).contains(&few.labels().len()), "{:?}", few.labels());
    assert_eq!(learnt(Settings { max_components: 12, ..Settings::default() }).pruning[0], 12);
}

#[test]
fn a_key_that_outlives_pruning_with_no_onset_gets_no_silent_stem() {
    let mix = Scene::phrase(RATE).mix();
    let separation = Separated::of(&mix, 1, &Settings { lambda: Some(1e-6), ..Settings::default() });
    let found = &separation.analysis;
    assert!(found.pruning.last() > Some(&found.model.components()), "{:?}", found.pruning);
    for key in separation.pitches() {
        assert!(separation.stem(Label::Note(key)).iter().any(|&sample| sample != 0.0), "key {key}");
    }
    separation.assert_explains(&mix);
}

#[test]
fn a_model_that_the_first_release_saved_gives_its_stems() {
    let model = Model::from_json(include_bytes!("../../../tests/fixtures/model-1-phrase.json")).unwrap();
    let scene = Scene::phrase(RATE);
    let separation = Separated::from(apply(&model, &scene.mix(), 1), &scene.mix());
    assert_eq!(separation.pitches(), [55, 62, 64, 69, 71, 72]);
    separation.assert_close_to(&scene, 10.0);
}

#[test]
fn a_model_of_any_components_gives_finite_stems() {
    let model = Model::from_json(include_bytes!("../../../tests/fixtures/model-1.json")).unwrap();
    let mix = melody([60, 64], 0.6, 1.5).mix();
    let stereo = interleaved(&[&mix, &mix]);
    let separation = Separated::from(apply(&model, &stereo, 2), &stereo);
    assert!(separation.stems.iter().flat_map(|(_, stem)| stem).all(|sample| sample.abs() < 1.0));
}
