//! The evidence for drums, the grouping of columns into stems, and the joining of models.

use ndarray::{Array1, Axis, aview1};

use super::grouping::{Column, group};
use super::remainder::{HITS, REST};
use super::*;
use crate::label::{Drum, Label};
use crate::model::dictionary::soloist::Soloist;
use crate::model::dictionary::{Component, EXPONENT, Model};
use crate::model::sources::tests::{beat, observed, speech};
use crate::model::tests::{RATE, bands_at, white_noise};
use crate::settings::Attacks;

type IsHit<'a> = &'a dyn Fn(usize) -> bool;

/// Columns that each sound at some of 24 hits, or all the time if they are given none.
fn grouped(columns: &[(Option<Drum>, IsHit)], is_kit: bool) -> Vec<Label> {
    let columns = Vec::from_iter(columns.iter().map(|(drum, is_hit)| {
        let level = |frame: usize| f32::from(is_hit(frame / 20)) * 0.5_f32.powi(frame as i32 % 20);
        let levels =
            if (0..24).any(is_hit) { Array1::from_shape_fn(480, level) } else { Array1::from_elem(480, 0.2) };
        Column::new(levels, aview1(&[1.0]), *drum)
    }));
    group(&Vec::from_iter(&columns), f32::from(is_kit), is_kit, 0.023)
}

/// Each label has a template that peaks in one band, and so much evidence.
fn model(sounds: &[(Label, usize, f32)], tuning: f32) -> Model {
    let bands = bands_at(RATE);
    let component = |&(label, peak, evidence): &(Label, usize, f32)| {
        Component::new(
            label.into(),
            Array1::from_shape_fn(bands.len(), |band| f32::from(band == peak)),
            evidence,
        )
    };
    Model::new(sounds.iter().map(component).collect(), bands.edges_hz(), EXPONENT, tuning, Attacks::WithNotes)
}

#[test]
fn a_kit_is_mostly_hits_and_speech_and_steady_noise_are_not() {
    let [kit, speech, noise] =
        [beat(), speech(), white_noise(8 * RATE as usize, 0.3).collect()].map(|samples| {
            let remainder = observed(&samples, &[], |mut observation| {
                SectionFit::new(&mut observation).unwrap().remainder
            });
            let [hits, rest] = [HITS, REST].map(|layer| remainder.index_axis(Axis(1), layer).sum());
            hits / (hits + rest)
        });
    assert!(kit > 0.8 && speech < 0.2 && noise < 0.2, "{kit} {speech} {noise}");
}

#[test]
fn columns_that_sound_together_are_one_stem_and_a_steady_one_is_noise() {
    let (even, odd) = (|hit| hit % 2 == 0, |hit| hit % 2 == 1);
    let labels = grouped(&[(None, &even), (None, &odd), (None, &even)], false);
    assert!(labels[0] == labels[2] && labels[0] != labels[1], "{labels:?}");
    assert!(labels.iter().all(|label| matches!(label, Label::Other(_))), "{labels:?}");
    assert_eq!(grouped(&[(None, &|_| false)], false), [Label::Noise]);
}

#[test]
fn in_a_kit_named_drums_stay_apart_and_a_free_column_joins_the_one_that_it_follows() {
    let (kick, snare) = (|hit| hit % 2 == 0, |hit| hit % 4 != 1 && hit % 8 != 0);
    let labels = grouped(&[(Some(Drum::Kick), &kick), (Some(Drum::Snare), &snare), (None, &kick)], true);
    assert_eq!(labels, [Drum::Kick, Drum::Snare, Drum::Kick].map(Label::Drum));
}

#[test]
fn a_key_is_blended_by_its_evidence_and_a_free_column_is_replaced() {
    let old = model(&[(Label::Note(60), 10, 3.0), (Label::Other(1), 20, 3.0)], 0.0);
    let merged = old.merged(&model(&[(Label::Note(60), 11, 1.0), (Label::Other(1), 21, 1.0)], 0.0));
    let [key, other] = &merged.components[..] else { panic!("there are two sounds") };
    assert!((key.template[10] / key.template[11] - 3.0).abs() < 0.2 && key.trust == 2.0);
    assert_eq!([other.template[20], other.template[21]], [0.0, 1.0]);
}

#[test]
fn a_free_column_keeps_the_number_of_the_one_that_it_resembles() {
    let old = model(&[(Label::Other(1), 20, 1.0), (Label::Other(2), 90, 1.0)], 0.0);
    let merged = old.merged(&model(&[(Label::Other(1), 90, 1.0), (Label::Other(2), 20, 1.0)], 0.0));
    assert_eq!(merged.stem(Label::Other(1))[0].template[20], 1.0);
}

#[test]
fn a_soloist_outlasts_a_short_rest_but_not_a_long_one_or_an_ensemble() {
    let piano = model(&[(Label::Note(60), 10, 1.0)], 0.0);
    let (mut duo, mut ensemble) = (piano.clone(), piano.clone());
    (duo.soloist, ensemble.held) = (Some(Soloist::low()), 1.0);
    let after_rest =
        |windows: usize| (0..windows).fold(duo.clone(), |model, _| model.merged(&piano)).has_soloist();
    assert_eq!([after_rest(3), after_rest(10), duo.merged(&ensemble).has_soloist()], [true, false, false]);
}

#[test]
fn a_recordings_model_has_every_sections_keys_at_the_tuning_with_most_evidence() {
    let sections = [model(&[(Label::Note(60), 10, 1.0)], -0.4), model(&[(Label::Note(64), 11, 5.0)], 0.1)];
    let united = Model::united(&sections.each_ref(), &bands_at(RATE)).unwrap();
    assert_eq!((Vec::from_iter(united.keys()), united.tuning), (vec![60, 64], 0.1));
    let [foreign, learnt] = [60, 64].map(|key| united.stem(Label::Note(key))[0].evidence);
    assert_eq!([foreign, learnt], [0.0, 5.0]);
}
