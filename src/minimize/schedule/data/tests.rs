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
const NARROW: Profile = Profile { build_cost: 100.0, ..WIDE };

fn hinged(profile: Profile) -> Profile {
    Profile { smoothness: Smoothness::Once, ..profile }
}

fn kinked(profile: Profile) -> Profile {
    Profile { smoothness: Smoothness::Kinked, ..profile }
}

#[test]
fn the_first_stage_follows_the_table() {
    for (row, (profile, expected)) in [
        (WIDE, Stage::Dual),
        (Profile { has_dual: false, ..WIDE }, Stage::Diagonal),
        (Profile { is_tall: true, ..WIDE }, Stage::Diagonal),
        (Profile { is_easy: true, ..WIDE }, Stage::Diagonal),
        (Profile { is_coupled: true, is_tall: true, build_cost: 8.0, ..WIDE }, Stage::Dual),
        (Profile { build_cost: 8.0, ..WIDE }, Stage::Formed),
        (Profile { build_cost: 8.1, ..WIDE }, Stage::Dual),
        (Profile { is_dense: true, build_cost: 60.0, ..WIDE }, Stage::Formed),
        (Profile { is_dense: true, ..NARROW }, Stage::Dual),
        (kinked(Profile { build_cost: 1.0, ..WIDE }), Stage::Dual),
        (kinked(Profile { has_dual: false, ..WIDE }), Stage::Interior),
    ]
    .into_iter()
    .enumerate()
    {
        assert_eq!(first_stage(profile), expected, "row {row}");
    }
}

#[test]
fn the_next_stage_follows_the_table() {
    use Stage::*;
    for (row, (stage, profile, [work, stretch, digits], expected)) in [
        (Dual, WIDE, [80.0, 40.0, 1.0], Dual),
        (Dual, WIDE, [80.0, 40.0, 0.5], Diagonal),
        (Dual, WIDE, [80.0, 20.0, 0.0], Dual),
        (Diagonal, WIDE, [30.0, 30.0, 0.5], Dual),
        (Diagonal, WIDE, [30.0, 30.0, 0.7], Diagonal),
        (Dual, hinged(WIDE), [140.0, 100.0, 0.6], Dual),
        (Dual, hinged(WIDE), [140.0, 100.0, 0.4], Diagonal),
        (Dual, NARROW, [200.0, 20.0, 9.0], Formed),
        (Diagonal, NARROW, [199.0, 100.0, 9.0], Diagonal),
        (Diagonal, NARROW, [200.0, 100.0, 9.0], Formed),
        (Diagonal, Profile { has_dual: false, ..NARROW }, [100.0, 100.0, 0.1], Formed),
        (Diagonal, Profile { has_dual: false, ..WIDE }, [100.0, 100.0, 0.1], Newton),
        (Formed, NARROW, [300.0, 10.0, 0.1], Newton),
        (Formed, hinged(NARROW), [300.0, 10.0, 0.1], Interior),
        (Newton, NARROW, [1e6, 1e6, 0.0], Newton),
        (Newton, WIDE, [1e3, 500.0, 0.1], Dual),
        (Dual, kinked(NARROW), [100.0, 100.0, 0.1], Dual),
        (Dual, kinked(NARROW), [200.0, 100.0, 0.1], Interior),
        (Dual, kinked(NARROW), [1050.0, 100.0, 9.0], Interior),
        (Dual, kinked(WIDE), [100.0, 100.0, 0.1], Interior),
    ]
    .into_iter()
    .enumerate()
    {
        assert_eq!(
            next_stage(stage, profile, Counts { work, stretch, digits, rival_rate: None }),
            expected,
            "row {row}"
        );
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
    for (profile, first) in
        [WIDE, hinged(NARROW)].into_iter().flat_map(|it| [(it, Stage::Dual), (it, Stage::Formed)])
    {
        let stages = std::iter::successors(Some(first), |&stage| after_stall(stage, profile));
        assert_eq!(stages.take(9).last(), Some(Stage::Newton));
    }
}

#[test]
fn a_sweep_is_dearer_beside_more_threads_and_once_the_rows_leave_the_cache() {
    let cost =
        |rows, threads| sweep_cost(Size { rows, columns: 4000, pass_cost: 28 * rows, threads });
    assert_eq!([cost(1000, 1), cost(1000, 4)], [1.0; 2]);
    assert!(1.0 < cost(200_000, 1) && cost(200_000, 1) < cost(200_000, 4));
}
