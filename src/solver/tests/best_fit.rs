use super::cases::{Case, DESK, TINY, cases};
use crate::solver::DEFAULT_STEPS;
use crate::solver::apportion::apportion;
use crate::solver::best_fit::means::Means;
use crate::solver::best_fit::penalty::Penalties;
use crate::solver::best_fit::proof::Proof;
use crate::solver::budget::Budget;
use crate::solver::exact::compare_dispersion;
use crate::solver::paper::spreading::spread;

#[test]
fn proofs_and_bounds_agree_with_brute_force_on_any_budget() {
    for case in cases(&TINY, 150) {
        let (problem, optimum) = (case.problem(), case.brute_force());
        let as_float = |exact: i128| exact as f64 / case.denominator() as f64;
        let solutions = [0, 4_000, 40_000, DEFAULT_STEPS].map(|steps| problem.best_fit(steps));
        for solution in solutions.iter().chain([&problem.ealp()]) {
            let dispersion = case.exact_dispersion(&case.audit(solution));
            assert!(
                !solution.proven_optimal || dispersion == optimum,
                "{case:?}"
            );
            assert!(
                solution.lower_bound <= as_float(optimum) * (1.0 + 1e-12),
                "{case:?}"
            );
            assert!(
                (solution.dispersion - as_float(dispersion)).abs() <= solution.dispersion * 1e-12,
                "{case:?}"
            );
        }
        assert!(solutions[3].proven_optimal, "{case:?}");
    }
}

/// Dealing nearly always finds the optimum of a tiny table, which would hide a proof that prunes
/// too much. Here the proof must find it alone, in rounds that keep running out of steps.
#[test]
fn the_proof_alone_leads_from_a_poor_table_to_the_optimum() {
    let both_ways = |case: Case| [(case.clone(), false), (case, true)];
    for (case, takes_short_cuts) in cases(&TINY[..5], 200).flat_map(both_ways) {
        let problem = case.problem();
        let (margins, mut table) = (&problem.margins, spread(&problem.margins));
        let mut order: Vec<usize> = (0..margins.rows.len()).collect();
        order.sort_by_key(|&row| margins.rows[row]);
        let penalties = Penalties::new(margins, &table.costs).unwrap();
        let means = Means::new(margins, takes_short_cuts);
        let mut proof = Proof::new(
            margins,
            &means,
            &penalties,
            &order,
            &table.costs,
            &mut Budget::new(300),
        );
        assert!(
            (8..30).any(|power| proof.search(&mut table, &mut Budget::new(1 << power))),
            "{case:?}"
        );

        let columns: Vec<_> = margins
            .ticks
            .iter()
            .copied()
            .zip(margins.columns.iter().copied())
            .collect();
        let in_ticks = Case::new(&margins.rows, &columns);
        assert_eq!(
            in_ticks.exact_dispersion(&table.costs),
            in_ticks.brute_force(),
            "{case:?}"
        );
    }
}

fn is_proven_since_version_2(case: &Case) -> bool {
    let is_proven =
        |version| (case.problem().best_fit_as_of(version, DEFAULT_STEPS)).proven_optimal;
    is_proven(2) && !is_proven(1)
}

#[test]
fn a_proof_does_not_try_every_way_in_which_rows_can_tie() {
    // At an eighth of a tick, each of these rows is half a tick from its fair cost either way.
    let mut rows: Vec<u64> = (0..80).map(|row| 20 + 8 * (row % 10)).collect();
    let units: u64 = rows.iter().sum();
    // No unit suits this one, so the table is less fair than the apportionment.
    rows.push(1);
    let (quarter, eighth) = (units / 4, units / 8);
    let columns = [
        (-2, quarter - eighth + 1),
        (-1, quarter + eighth),
        (1, quarter),
        (2, quarter),
    ];
    assert!(is_proven_since_version_2(&Case::new(&rows, &columns)));
}

#[test]
fn a_proof_sees_that_large_rows_want_more_odd_units_than_there_are() {
    let mut columns: Vec<_> = (-4..=4).map(|cents| (100 * cents, 200)).collect();
    columns.extend([(37, 30), (-114, 4)]);
    let case = Case::new(&[70, 110, 260, 394, 1_000], &columns);
    assert!(is_proven_since_version_2(&case));
}

#[test]
fn a_proof_crosses_a_wide_gap_between_the_costs_that_a_row_can_have() {
    let case = Case::new(&[13, 1_988], &[(0, 1_000), (10, 1_000), (1_000_000_001, 1)]);
    assert!(case.problem().best_fit(DEFAULT_STEPS).proven_optimal);
}

#[test]
fn best_fit_is_never_less_fair_than_the_paper_even_with_no_steps() {
    for case in cases(&DESK, 25) {
        let problem = case.problem();
        let paper = case.audit(&problem.ealp());
        for steps in [0, DEFAULT_STEPS / 30] {
            let best = case.audit(&problem.best_fit(steps));
            assert!(
                compare_dispersion(&case.rows, &best, &paper).is_le(),
                "{case:?}"
            );
        }
    }
}

#[test]
fn most_desk_sized_tables_are_proven_and_take_few_tickets() {
    let (mut proven, mut tickets, mut rows_and_columns) = (0, 0, 0);
    for case in cases(&DESK, 25) {
        let solution = case.problem().best_fit(DEFAULT_STEPS / 4);
        proven += u32::from(solution.proven_optimal);
        tickets += solution.cells.len();
        rows_and_columns += case.rows.len() + case.columns.len();
    }
    assert!(proven >= 85, "{proven} of 100 proven");
    assert!(
        tickets <= 2 * rows_and_columns,
        "{tickets} tickets for {rows_and_columns} rows and columns"
    );
}

#[test]
fn the_order_of_columns_changes_the_cost_of_no_row() {
    for mut case in cases(&DESK, 5) {
        let forwards = case.audit(&case.problem().best_fit(DEFAULT_STEPS / 30));
        case.columns.reverse();
        assert_eq!(
            case.audit(&case.problem().best_fit(DEFAULT_STEPS / 30)),
            forwards
        );
    }
}

#[test]
fn an_account_that_one_price_suits_gets_one_ticket() {
    let case = Case::new(&[100, 200], &[(100, 100), (101, 100), (102, 100)]);
    assert_eq!(case.problem().best_fit(DEFAULT_STEPS).cells.len(), 3);
}

#[test]
fn the_bound_knows_that_single_units_compete_for_the_average() {
    // Too many rows for a proof. Only one of them can have the one unit at the average.
    let columns: Vec<_> = (-1_000..=1_000).map(|cost| (cost, 1)).collect();
    let rows: Vec<u64> = std::iter::repeat_n(1, 1_001).chain([1_000]).collect();
    let solution = Case::new(&rows, &columns)
        .problem()
        .best_fit(DEFAULT_STEPS / 30);
    assert!(solution.lower_bound > solution.dispersion * 0.999_999);
}

#[test]
fn no_tick_of_an_apportionment_is_better_placed_elsewhere() {
    for case in cases(&DESK, 5) {
        let costs = apportion(&case.rows, case.total_cost());
        assert_eq!(costs.iter().sum::<i128>(), case.total_cost());
        for (from, to) in
            (0..costs.len()).flat_map(|from| (0..case.rows.len()).map(move |to| (from, to)))
        {
            let mut moved = costs.clone();
            moved[from] -= 1;
            moved[to] += 1;
            assert!(
                compare_dispersion(&case.rows, &costs, &moved).is_le(),
                "{case:?}"
            );
        }
    }
}

#[test]
fn dispersions_are_compared_exactly_however_close() {
    // 1/2 + 1/3 + 1/6 = 1, though no binary fraction says so.
    assert!(compare_dispersion(&[2, 3, 6, 1], &[1, 1, 1, 0], &[0, 0, 0, 1]).is_eq());
    // 1/(n − 1) + 1/(n + 1) exceeds 2/n by about 2/n³.
    let large = 1 << 58;
    let (rows, apart, together) = ([large - 1, large + 1, large / 2], [1, 1, 0], [0, 0, 1]);
    assert!(compare_dispersion(&rows, &apart, &together).is_gt());
    assert!(compare_dispersion(&rows, &together, &apart).is_lt());
}
