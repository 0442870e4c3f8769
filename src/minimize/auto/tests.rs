use super::*;
use crate::problem::Loss;

#[test]
fn the_method_follows_the_table() {
    use {Method::*, Preconditioner as P};
    for (method, loss, preconditioner, expected) in [
        (Auto, None, P::Auto, (Tron, false)),
        (Auto, Some(Loss::Logistic), P::Auto, (Auto, true)),
        (Auto, Some(Loss::Logistic), P::None, (CommonDirections, false)),
        (Auto, Some(Loss::Squared), P::Diagonal, (CommonDirections, true)),
        (Auto, Some(Loss::Hinge), P::None, (Dual, false)),
        (Newton, Some(Loss::Logistic), P::Auto, (Newton, true)),
        (Newton, None, P::Auto, (Newton, false)),
    ] {
        let settings = &Settings { preconditioner, ..Settings::default() };
        let criterion = loss.map(Criterion::new);
        let plan = plan(Facts { method, settings, criterion, has_operator: false });
        assert_eq!(
            (plan.method, plan.uses_diagonal),
            expected,
            "{method} {loss:?} {preconditioner}"
        );
    }
}

const WIDE: Shape =
    Shape { has_dual: true, smoothness: Smoothness::Twice, build_cost: f64::INFINITY, threads: 1 };

#[test]
fn the_first_stage_follows_the_table() {
    for (row, (shape, expected)) in [
        (WIDE, Stage::Dual),
        (Shape { has_dual: false, ..WIDE }, Stage::Diagonal),
        (Shape { build_cost: 5.0, ..WIDE }, Stage::Formed),
        (Shape { build_cost: 5.1, ..WIDE }, Stage::Dual),
    ]
    .into_iter()
    .enumerate()
    {
        assert_eq!(first_stage(shape), expected, "row {row}");
    }
}

#[test]
fn the_next_stage_follows_the_table() {
    use Stage::*;
    let (hinged, narrow) =
        (Shape { smoothness: Smoothness::Once, ..WIDE }, Shape { build_cost: 10.0, ..WIDE });
    for (row, (stage, shape, [work, stretch, digits], expected)) in [
        (Dual, WIDE, [40.0, 20.0, 1.0], Dual),
        (Dual, WIDE, [40.0, 20.0, 0.5], Diagonal),
        (Dual, WIDE, [40.0, 10.0, 0.0], Dual),
        (Dual, Shape { threads: 4, ..WIDE }, [40.0, 20.0, 1.0], Diagonal),
        (Dual, hinged, [140.0, 100.0, 0.6], Dual),
        (Dual, hinged, [140.0, 100.0, 0.4], Diagonal),
        (Dual, narrow, [60.0, 20.0, 9.0], Formed),
        (Diagonal, narrow, [59.0, 20.0, 0.0], Diagonal),
        (Diagonal, narrow, [60.0, 20.0, 9.0], Formed),
    ]
    .into_iter()
    .enumerate()
    {
        assert_eq!(
            next_stage(stage, shape, Counts { work, stretch, digits }),
            expected,
            "row {row}"
        );
    }
}
