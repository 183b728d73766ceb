//! The solver on groups, through its public face.

use std::ops::ControlFlow;
use std::sync::Mutex;

use ndarray::{Array2, s};
use unbraid::airls::{Error, Group, GroupFactors, GroupNmf};

const FRAMES: usize = 240;
const BANDS: usize = 90;
const GROUPS: usize = 12;
/// The templates in a group.
const EACH: usize = 2;

/// Peaky templates that overlap, of which some groups are played for 30 frames each, in a little noise.
struct Scene {
    dictionary: Array2<f32>,
    played: Array2<f32>,
    v: Array2<f32>,
}

impl Scene {
    fn new(seed: u64, sounding: &[usize]) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut dictionary =
            Array2::from_shape_simple_fn((GROUPS * EACH, BANDS), || random.f32().powi(8) + 0.01);
        dictionary.rows_mut().into_iter().for_each(|mut row| row /= row.sum());
        let mut played = Array2::zeros((FRAMES, GROUPS * EACH));
        for (turn, first) in (0..FRAMES - 15).step_by(15).enumerate() {
            let group = sounding[turn % sounding.len()];
            let mut stretch = played.slice_mut(s![first..first + 30, EACH * group..EACH * (group + 1)]);
            stretch.mapv_inplace(|_| 0.5 + random.f32());
        }
        let v = played.dot(&dictionary).mapv(|x: f32| x * (0.8 + 0.4 * random.f32()));
        Self { dictionary, played, v }
    }
}

fn groups(lambda: f32) -> Vec<Group> {
    (0..GROUPS).map(|group| Group::new(EACH * group..EACH * (group + 1), lambda).window(5)).collect()
}

fn kept(fit: &GroupFactors) -> Vec<usize> {
    (0..GROUPS).filter(|&group| fit.keeps(&groups(0.0)[group])).collect()
}

#[test]
fn every_iteration_lowers_the_stated_cost() {
    for (seed, lambda) in [(1, 0.0), (2, 0.003), (3, 0.05), (4, 1.0), (5, 30.0)] {
        let (Scene { dictionary, v, .. }, mut random) =
            (Scene::new(seed, &[0, 3, 4, 9]), fastrand::Rng::with_seed(seed));
        // Every term: overlapping groups, weights, a loudness, templates that are free, held and fixed, and a ceiling.
        let mut list = |count: usize| Vec::from_iter((0..count).map(|_| 0.3 + 3.0 * random.f32()));
        let families =
            [Group::new(0..8, lambda).window(40).weights(list(FRAMES)), Group::new(6..20, 0.1 * lambda)];
        let (all, loudness) = ([&groups(lambda)[1..], &families].concat(), list(FRAMES));
        let prior_weights = [0.0, 2.0, f32::INFINITY].repeat(GROUPS * EACH / 3);
        let ceilings = [vec![0.2], vec![f32::INFINITY; GROUPS * EACH - 1]].concat();
        let solver = GroupNmf::new(dictionary.view(), &all)
            .loudness(&loudness)
            .prior_weights(&prior_weights)
            .ceilings(&ceilings);

        let costs =
            Mutex::new(vec![solver.cost(v.view(), &solver.iterations(0).solve(v.view()).unwrap()).unwrap()]);
        let note = |fit: &GroupFactors| {
            costs.lock().unwrap().push(solver.cost(v.view(), fit).unwrap());
            ControlFlow::Continue(())
        };
        let fit = GroupNmf::new(dictionary.view(), &all).loudness(&loudness).prior_weights(&prior_weights);
        let fit = fit.ceilings(&ceilings).iterations(60).on_progress(&note).solve(v.view()).unwrap();
        let costs = costs.into_inner().unwrap();
        assert!(costs.windows(2).all(|pair| pair[1] <= pair[0] * (1.0 + 1e-6)), "λ = {lambda}: {costs:?}");
        assert!(costs[60] < 0.9 * costs[0], "λ = {lambda}: {costs:?}");
        assert!(fit.activations.column(0).iter().all(|&activation| activation <= 0.2));
        assert!((&fit.templates.row(2) - &dictionary.row(2)).iter().all(|change| change.abs() < 1e-6));
    }
}

#[test]
fn the_cost_is_the_formula_in_the_documentation() {
    let (Scene { dictionary, v, .. }, groups) = (Scene::new(1, &[2, 5]), groups(0.2));
    let (loudness, prior_weights) =
        (Vec::from_iter((0..FRAMES).map(|t| 1.0 + 0.01 * t as f32)), [3.0; GROUPS * EACH]);
    let solver = GroupNmf::new(dictionary.view(), &groups).loudness(&loudness).prior_weights(&prior_weights);
    let fit = solver.iterations(3).solve(v.view()).unwrap();
    let (h, x) = (&fit.activations, fit.activations.dot(&fit.templates));
    let kl = |v: f32, x: f32| f64::from(v * (v / x).ln() - v + x);

    let mut plain: f64 = v.indexed_iter().map(|(at, &v)| kl(v, x[at]) / f64::from(loudness[at.0])).sum();
    plain += 3.0 * dictionary.iter().zip(&fit.templates).map(|(&start, &now)| kl(start, now)).sum::<f64>();
    for (group, centre) in (0..GROUPS).flat_map(|group| (0..FRAMES).map(move |centre| (group, centre))) {
        let window = centre.saturating_sub(5)..FRAMES.min(centre + 6);
        let square =
            |t: usize| (h.slice(s![t, EACH * group..EACH * (group + 1)]).sum() / loudness[t]).powi(2);
        plain += 0.2 * f64::from(window.clone().map(square).sum::<f32>() / window.len() as f32).powf(0.25);
    }
    assert!((solver.cost(v.view(), &fit).unwrap() / plain - 1.0).abs() < 1e-3);
}

#[test]
fn it_recovers_the_groups_that_were_played_and_without_the_penalty_keeps_all() {
    for (seed, sounding) in [&[7][..], &[0, 3, 4], &[1, 2, 5, 6, 8, 10, 11]].into_iter().enumerate() {
        let Scene { dictionary, v, played } = Scene::new(seed as u64, sounding);
        let solve = |lambda: f32| GroupNmf::new(dictionary.view(), &groups(lambda)).solve(v.view()).unwrap();
        for lambda in [0.02, 0.1] {
            assert_eq!(kept(&solve(lambda)), sounding, "λ = {lambda}");
        }
        let error = (solve(0.02).activations - &played).pow2().sum() / played.pow2().sum();
        assert!(error < 0.005, "{error}");
        assert_eq!(kept(&solve(0.0)).len(), GROUPS);
    }
}

#[test]
fn a_group_is_pruned_from_the_windows_in_which_it_is_silent() {
    let Scene { dictionary, v, played } = Scene::new(1, &[1, 2, 5, 6, 8, 10, 11]);
    let fit = GroupNmf::new(dictionary.view(), &groups(0.05)).solve(v.view()).unwrap();
    for ((frame, template), &activation) in fit.activations.indexed_iter() {
        let near = played.slice(s![frame.saturating_sub(10)..FRAMES.min(frame + 11), template]);
        assert!(activation == 0.0 || near.sum() > 0.0, "template {template} in frame {frame}");
    }
}

#[test]
fn a_weight_decides_between_two_groups_that_explain_the_same() {
    let (dictionary, v) = (Array2::ones((2, 4)), Array2::ones((60, 4)));
    let against = |frames: std::ops::Range<usize>| {
        (0..60).map(|t| if frames.contains(&t) { 3.0 } else { 1.0 }).collect()
    };
    let groups = [
        Group::new(0..1, 0.3).window(2).weights(against(0..30)),
        Group::new(1..2, 0.3).window(2).weights(against(30..60)),
    ];
    let fit = GroupNmf::new(dictionary.view(), &groups).solve(v.view()).unwrap();
    let alive = |frame: usize| [0, 1].map(|group| fit.activations[[frame, group]] > 0.0);
    assert_eq!([alive(10), alive(50)], [[false, true], [true, false]]);
}

#[test]
fn a_template_with_a_weak_prior_learns_the_sound() {
    let (Scene { dictionary, v, .. }, groups) = (Scene::new(2, &[4]), groups(0.02));
    let tilted =
        Array2::from_shape_fn(dictionary.dim(), |at| dictionary[at] * (0.5 + at.1 as f32 / BANDS as f32));
    let misfit = |weight: f32| {
        let weights = [weight; GROUPS * EACH];
        let fit = GroupNmf::new(tilted.view(), &groups).prior_weights(&weights).solve(v.view()).unwrap();
        (fit.activations.dot(&fit.templates) - &v).pow2().sum()
    };
    assert!(misfit(1.0) < 0.5 * misfit(f32::INFINITY));
}

#[test]
fn neither_the_level_nor_the_number_of_threads_changes_the_result() {
    let (Scene { dictionary, v, .. }, groups, weights) =
        (Scene::new(3, &[0, 3, 4]), groups(0.05), [5.0; GROUPS * EACH]);
    let solver = GroupNmf::new(dictionary.view(), &groups).prior_weights(&weights);
    let alone = solver.on_calling_thread().solve(v.view()).unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    assert_eq!(pool.install(|| solver.solve(v.view())).unwrap(), alone);
    for gain in [1e-9, 1e9] {
        let scaled = solver.solve((&v * gain).view()).unwrap();
        assert!(
            (scaled.activations / gain - &alone.activations).iter().all(|error| error.abs() < 1e-2),
            "{gain}"
        );
    }
}

#[test]
fn silence_keeps_nothing_and_bad_input_is_a_typed_error() {
    let (Scene { dictionary, v, .. }, groups) = (Scene::new(1, &[0]), groups(0.05));
    let solver = GroupNmf::new(dictionary.view(), &groups);
    assert!(kept(&solver.solve(Array2::zeros(v.dim()).view()).unwrap()).is_empty());
    assert_eq!(solver.solve(v.slice(s![..0, ..])), Err(Error::Empty));
    assert_eq!(solver.solve(v.slice(s![.., 1..])), Err(Error::Shape("the dictionary")));
    assert_eq!(solver.solve((&v * f32::NAN).view()), Err(Error::NotFinite("the matrix")));
    assert_eq!(solver.solve((-&v).view()), Err(Error::OutOfRange("the matrix")));
    assert_eq!(solver.loudness(&[0.0; FRAMES]).solve(v.view()), Err(Error::OutOfRange("the loudness")));
    assert_eq!(solver.ceilings(&[1.0]).solve(v.view()), Err(Error::Shape("the ceilings")));
    assert_eq!(solver.on_progress(&|_| ControlFlow::Break(())).solve(v.view()), Err(Error::Cancelled));
    for (group, error) in [
        (Group::new(0..99, 0.1), Error::Shape("a group")),
        (Group::new(0..1, -0.1), Error::OutOfRange("lambda")),
        (Group::new(0..1, 0.1).weights(vec![1.0]), Error::Shape("a group's weights")),
    ] {
        assert_eq!(GroupNmf::new(dictionary.view(), &[group]).solve(v.view()), Err(error));
    }
}
