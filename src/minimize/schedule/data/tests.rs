use super::*;

const WIDE: Profile = Profile {
    has_dual: true,
    has_path: true,
    is_easy: false,
    is_coupled: false,
    is_dense: false,
    smoothness: Smoothness::Twice,
    build_cost: f64::INFINITY,
    sweep_cost: 1.0,
    is_tall: false,
};
const STAGES: [Stage; 5] =
    [Stage::Dual, Stage::Diagonal, Stage::Formed, Stage::Newton, Stage::Interior];

/// Every combination of the flags, the smoothness and a few costs.
fn profiles() -> impl Iterator<Item = Profile> {
    let kinds = [Smoothness::Twice, Smoothness::Once, Smoothness::Kinked];
    let costs = [0.5, 30.0, 1e4, f64::INFINITY];
    (0..64 * kinds.len() * costs.len()).map(move |k| {
        let [has_dual, has_path, is_easy, is_coupled, is_dense, is_tall] =
            std::array::from_fn(|bit| (k >> bit) & 1 == 1);
        let (smoothness, build_cost) = (kinds[k / 64 % kinds.len()], costs[k / 64 / kinds.len()]);
        Profile {
            has_dual,
            has_path,
            is_easy,
            is_coupled,
            is_dense,
            is_tall,
            smoothness,
            build_cost,
            ..WIDE
        }
    })
}

fn can_run(stage: Stage, profile: Profile) -> bool {
    let has_gradient = profile.smoothness != Smoothness::Kinked;
    match stage {
        Stage::Dual => profile.has_dual,
        Stage::Formed => has_gradient && profile.build_cost.is_finite(),
        Stage::Diagonal | Stage::Newton => has_gradient,
        Stage::Interior => profile.smoothness != Smoothness::Twice,
        Stage::Named | Stage::Lbfgs | Stage::Tron | Stage::Finish => false,
    }
}

/// Each profile with each stage that can run on it.
fn cases() -> impl Iterator<Item = (Stage, Profile)> {
    let all = profiles().flat_map(|profile| STAGES.map(|stage| (stage, profile)));
    all.filter(|&(stage, profile)| can_run(stage, profile))
}

fn one_stretch(work: f64, digits: f64) -> Counts {
    Counts { work, stretch: work, digits, rival_rate: None }
}

#[test]
fn no_stage_is_chosen_that_cannot_run() {
    assert!(profiles().all(|profile| can_run(first_stage(profile), profile)));
    for (stage, profile) in cases() {
        assert!(after_stall(stage, profile).is_none_or(|next| can_run(next, profile)));
        for work in [1.0, 30.0, 1e3, 1e6] {
            for digits in [f64::NAN, 0.0, 1.0, 100.0] {
                let next = next_stage(stage, profile, one_stretch(work, digits));
                assert!(can_run(next, profile), "{stage:?} to {next:?}");
            }
        }
    }
}

#[test]
fn a_quick_stage_goes_on_while_a_factor_would_cost_more() {
    for (stage, profile) in cases().filter(|(_, profile)| profile.build_cost > 100.0) {
        assert_eq!(next_stage(stage, profile, one_stretch(100.0, 10.0)), stage);
    }
}

#[test]
fn a_solve_without_progress_ends_up_factoring_at_every_point() {
    for (first, profile) in cases().filter(|(_, profile)| profile.build_cost.is_finite()) {
        let next = |stage| next_stage(stage, profile, one_stretch(1e6, 0.0));
        let last = STAGES.iter().fold(first, |stage, _| next(stage));
        assert!(matches!(last, Stage::Newton | Stage::Interior), "{first:?} to {last:?}");
        assert_eq!(next(last), last);
    }
}

#[test]
fn the_dual_and_the_primal_method_give_way_to_whichever_was_quicker() {
    use Stage::*;
    for (stage, [stretch, digits], expected) in [
        (Diagonal, [30.0, 0.5], Dual),
        (Diagonal, [30.0, 0.7], Diagonal),
        (Diagonal, [20.0, 0.0], Diagonal),
        (Dual, [30.0, 0.5], Diagonal),
        (Dual, [30.0, 0.7], Dual),
    ] {
        let counts = Counts { work: 100.0, stretch, digits, rival_rate: Some(0.02) };
        assert_eq!(next_stage(stage, WIDE, counts), expected, "{stage:?} {stretch} {digits}");
    }
}

#[test]
fn a_smooth_loss_stalls_only_once_newton_has() {
    for (first, profile) in cases().filter(|(_, it)| it.smoothness != Smoothness::Kinked) {
        let stages = std::iter::successors(Some(first), |&stage| after_stall(stage, profile));
        assert_eq!(stages.take(STAGES.len()).last(), Some(Stage::Newton));
        assert_eq!(after_stall(Stage::Newton, profile), None);
    }
}

#[test]
fn a_sweep_is_dearer_beside_more_threads_and_once_the_rows_leave_the_cache() {
    let cost =
        |rows, threads| sweep_cost(Size { rows, columns: 4000, pass_cost: 28 * rows, threads });
    assert_eq!([cost(1000, 1), cost(1000, 4)], [1.0; 2]);
    assert!(1.0 < cost(200_000, 1) && cost(200_000, 1) < cost(200_000, 4));
}
