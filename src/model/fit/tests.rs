//! The note-event fit on spectrograms that are made from known templates and levels.

use ndarray::{Array1, Array2, Axis, s};

use super::*;
use crate::airls::Threads;
use crate::dsp::{Bands, Framing};

const FRAMES: usize = 120;

fn bands() -> Bands {
    Bands::new(Framing::of_size(8000, 512))
}

/// Peaks at every multiple of `spacing` bands, over a faint floor.
fn comb(spacing: usize) -> Array1<f32> {
    let comb = Array1::from_shape_fn(bands().len(), |band| if band % spacing == 0 { 1.0 } else { 1e-3 });
    &comb / comb.sum()
}

/// From 2 in the lowest band to ½ in the highest.
fn tilt() -> Array1<f32> {
    Array1::linspace(1.0, -1.0, bands().len()).mapv(f32::exp2)
}

fn sound(template: &Array1<f32>, level: impl Fn(usize) -> f32) -> Array2<f32> {
    Array1::from_shape_fn(FRAMES, level).insert_axis(Axis(1)) * template
}

fn layer(mask: usize, template: &Array1<f32>, timing: Timing) -> Layer {
    Layer::new(mask, AgedTemplates::of_sound(template.view()), timing, Array2::from_elem((FRAMES, 1), 0.1))
}

/// The field is open in the first `open_frames`.
fn fit(layers: Vec<Layer>, observed: &Array2<f32>, open_frames: usize) -> Explanation {
    let (knots, observed) =
        (Knots::new(&bands()), Spectrogram::new(observed.view(), 1.0, 0.046, Threads::Pool));
    let levels = Array2::from_shape_fn((FRAMES, knots.hats().len()), |(frame, _)| {
        1e-3 * f32::from(frame < open_frames)
    });
    fit_events(layers, Field { knots, levels }, true, &bands(), &observed, &|_| Ok(())).unwrap()
}

/// What a mask explains in each frame.
fn levels(fit: &Explanation, mask: usize) -> Vec<f32> {
    let level = |frame| {
        let terms = fit.sounding(frame).filter(|term| term.0 == mask);
        terms.map(|(_, level, template)| level * template.iter().sum::<f32>()).sum()
    };
    (0..FRAMES).map(level).collect()
}

/// How far a mask's first template has tilted: its lower half over its upper half.
fn slope(fit: &Explanation, mask: usize, start: &Array1<f32>) -> f32 {
    let learnt = fit.templates.row(fit.masks.iter().position(|&other| other == mask).unwrap());
    let [learnt, start] = [learnt, start.view()].map(|all| {
        let (low, high) = all.split_at(Axis(0), all.len() / 2);
        low.sum() / high.sum()
    });
    learnt / start
}

fn is_near(value: f32, wanted: f32) -> bool {
    (value / wanted - 1.0).abs() < 0.05
}

#[test]
fn a_free_level_follows_a_swell_and_a_decaying_one_never_rises() {
    let swell = |frame: usize| if (40..60).contains(&frame) { 2.0 } else { 1.0 };
    let observed = sound(&comb(7), swell);
    let free = levels(&fit(vec![layer(0, &comb(7), Timing::Free)], &observed, 0), 0);
    assert!((0..FRAMES).all(|frame| is_near(free[frame], swell(frame))), "{free:?}");

    let decays = std::iter::once(0..FRAMES).collect();
    let struck =
        levels(&fit(vec![Layer { decays, ..layer(0, &comb(7), Timing::Decaying) }], &observed, 0), 0);
    assert!(struck.is_sorted_by(|a, b| a >= b), "{struck:?}");
    assert!(struck[0] > 1.2 && is_near(struck[100], 1.0), "{struck:?}");
}

#[test]
fn a_layer_stays_silent_where_it_starts_silent() {
    let mut late = layer(0, &comb(7), Timing::Free);
    late.levels.slice_mut(s![..50, ..]).fill(0.0);
    late.levels.slice_mut(s![70..80, ..]).fill(0.0);
    let late = levels(&fit(vec![late, layer(1, &comb(1), Timing::Free)], &sound(&comb(7), |_| 1.0), 0), 0);
    let is_open = |frame: usize| frame >= 50 && !(70..80).contains(&frame);
    assert!(
        (0..FRAMES).all(|frame| if is_open(frame) { late[frame] > 0.5 } else { late[frame] == 0.0 }),
        "{late:?}"
    );
}

#[test]
fn a_steady_sound_stays_under_its_ceiling_and_keeps_its_template() {
    let room =
        Layer { ceiling: Some(0.5), adaptation: Adaptation::Never, ..layer(0, &comb(1), Timing::Steady) };
    let fit = fit(vec![room], &sound(&(comb(1) * tilt()), |frame| if frame < 60 { 0.2 } else { 0.9 }), 0);
    assert!(levels(&fit, 0)[10] < 0.25 && (levels(&fit, 0)[100] - 0.5).abs() < 1e-4);
    assert_eq!(fit.templates.row(0), comb(1));
}

#[test]
fn a_smooth_sound_takes_less_of_one_loud_frame_than_a_free_one() {
    let observed = sound(&comb(1), |frame| if frame == 60 { 3.0 } else { 1.0 });
    let [free, smooth] = [Timing::Free, Timing::Smooth]
        .map(|timing| levels(&fit(vec![layer(0, &comb(1), timing)], &observed, 0), 0));
    assert!(
        is_near(free[60], 3.0) && smooth[60] < 2.0 && is_near(smooth[20], 1.0),
        "{} {}",
        free[60],
        smooth[60]
    );
}

#[test]
fn of_two_sounds_with_one_spectrum_the_brief_takes_the_hits_and_the_lasting_the_rest() {
    let observed = sound(&comb(1), |frame| if frame % 20 == 10 { 3.0 } else { 1.0 });
    let fit = fit(vec![layer(0, &comb(1), Timing::Brief), layer(1, &comb(1), Timing::Lasting)], &observed, 0);
    let [brief, lasting] = [0, 1].map(|mask| levels(&fit, mask));
    assert!(brief[50] > 1.5 && brief[60] < 0.1, "{brief:?}");
    assert!(lasting[50] < 1.5 && lasting[60] > 0.9, "{lasting:?}");
}

#[test]
fn a_note_that_is_never_heard_learns_its_players_timbre_and_no_other_players() {
    let held = |mask: usize, spacing: usize, player: usize, start: f32| {
        let templates = AgedTemplates::of_combs(ndarray::stack![Axis(0), comb(spacing), comb(spacing + 1)]);
        Layer {
            timbre: Some(player),
            ..Layer::of_choices(mask, templates, Array2::from_elem((FRAMES, 2), start))
        }
    };
    let layers = vec![held(0, 5, 0, 0.1), held(1, 11, 0, 0.0), held(2, 11, 1, 0.0)];
    let fit = fit(layers, &sound(&(comb(5) * tilt()), |_| 1.0), 0);
    let [heard, silent, stranger] =
        [(0, 5), (1, 11), (2, 11)].map(|(mask, spacing)| slope(&fit, mask, &comb(spacing)));
    assert!(is_near(heard, 2.0) && silent > 1.5 && is_near(stranger, 1.0), "{heard} {silent} {stranger}");
}

#[test]
fn two_hands_on_one_string_learn_one_template_from_either() {
    let [mut left, mut right] =
        [0, 1].map(|mask| Layer { string: Some(0), ..layer(mask, &comb(7), Timing::Free) });
    left.levels.slice_mut(s![60.., ..]).fill(0.0);
    right.levels.fill(0.0);
    let fit = fit(vec![left, right], &sound(&(comb(7) * tilt()), |frame| f32::from(frame < 60)), 0);
    assert_eq!(fit.templates.row(0), fit.templates.row(1));
    assert!(slope(&fit, 1, &comb(7)) > 1.5);
}

#[test]
fn the_field_takes_noise_between_partials_only_where_it_is_open() {
    let observed = sound(&comb(16), |_| 1.0) + sound(&comb(1), |_| 0.5);
    let fit = fit(
        vec![Layer { adaptation: Adaptation::Never, ..layer(0, &comb(16), Timing::Free) }],
        &observed,
        60,
    );
    let [open, shut] = [30, 90].map(|frame| {
        let mut field = vec![0.0; bands().len()];
        fit.add_field(frame, &mut field);
        field[104] / observed[[frame, 104]]
    });
    assert!((0.8..1.0).contains(&open) && shut == 0.0, "{open} {shut}");
}
