use super::cases::{Case, Shape, cases};
use crate::solver::apportion::apportion;
use crate::solver::best_fit::sequence::Sequence;
use crate::solver::exact::compare_dispersion;
use crate::solver::{Column, DEFAULT_STEPS};

/// Whole cents with a few sub-penny prints.
const SUB_PENNY: Shape = Shape {
    rows: 30,
    columns: 60,
    lot: 12,
    jump: 1,
    grid: 100,
};

#[test]
fn scarce_odd_units_go_further_than_in_version_1() {
    let (mut fairer, mut less_fair) = (0, 0);
    for case in cases(&[SUB_PENNY], 30) {
        let costs =
            |version| case.audit(&case.problem().best_fit_as_of(version, DEFAULT_STEPS / 4));
        let order = compare_dispersion(&case.rows, &costs(2), &costs(1));
        fairer += u32::from(order.is_lt());
        less_fair += u32::from(order.is_gt());
    }
    assert!(fairer > 2 * less_fair, "{fairer} to {less_fair}");
}

#[test]
fn odd_units_that_just_suffice_give_every_row_its_apportioned_cost() {
    // Each row is made of its own odd units and whole cents, to an average of exactly zero.
    let (mut rows, mut columns, mut sequence) = (Vec::new(), Vec::new(), Sequence::default());
    for row in 0..20 {
        let odd = sequence.pick(&[[13, 29, 58], [7, 7, 86], [29, 29, 42]]);
        columns.extend(odd.map(|cost| (cost, 1)));
        columns.extend([(-100, 3 + row), (0, 2), (100, 2 + row)]);
        rows.push(10 + 2 * row);
    }
    // One more tick for the block, which some row must take.
    columns.push((1, 1));
    rows[19] += 1;
    let case = Case::new(&rows, &columns);
    let costs = case.audit(&case.problem().best_fit(DEFAULT_STEPS));
    assert_eq!(costs, apportion(&rows, 1));
}

#[test]
fn proofs_of_rationed_tables_agree_with_brute_force() {
    let shapes = [10, 25, 100, 128].map(|grid| Shape {
        rows: 5,
        columns: 6,
        lot: 4,
        jump: 1,
        grid,
    });
    for case in cases(&shapes, 100) {
        let solution = case.problem().best_fit(DEFAULT_STEPS);
        assert!(solution.proven_optimal, "{case:?}");
        assert_eq!(
            case.exact_dispersion(&case.audit(&solution)),
            case.brute_force(),
            "{case:?}"
        );
    }
}

#[test]
fn rationing_keeps_the_sums_at_any_size_and_on_any_budget() {
    let mut sequence = Sequence::default();
    for _ in 0..150 {
        let shape = Shape {
            rows: 2 + sequence.below(66),
            columns: 3 + sequence.below(200),
            lot: 1 << sequence.below(8),
            jump: 1 + sequence.below(2),
            grid: 9 + sequence.below(121),
        };
        let mut case = Case::draw(shape, &mut sequence);
        // A huge lot for a huge row, at an ordinary price or at one far away.
        let units = 1 << sequence.below(59);
        let cost = i128::from(shape.grid * sequence.below(2)) << sequence.below(40);
        case.rows.push(units);
        case.columns.push(Column { cost, units });
        case.audit(&case.problem().best_fit(sequence.below(DEFAULT_STEPS / 30)));
    }
}
