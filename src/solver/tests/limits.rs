use super::cases::{Case, Shape, cases};
use crate::solver::best_fit::sequence::Sequence;
use crate::solver::{DEFAULT_STEPS, Problem, ProblemError};

#[test]
fn a_problem_that_makes_no_sense_is_refused_with_the_reason() {
    let table = [
        (Case::new(&[], &[(1, 1)]), ProblemError::Empty),
        (Case::new(&[1], &[]), ProblemError::Empty),
        (Case::new(&[1, 0], &[(1, 1)]), ProblemError::ZeroUnits),
        (Case::new(&[1], &[(1, 1), (2, 0)]), ProblemError::ZeroUnits),
        (
            Case::new(&[2], &[(1, 3)]),
            ProblemError::UnequalSums {
                rows: 2,
                columns: 3,
            },
        ),
        (
            Case::new(&[u64::MAX; 2], &[(1, u64::MAX); 2]),
            ProblemError::TooLarge,
        ),
        (
            Case::new(&[4], &[(0, 1), (1, 1), (1 << 108, 2)]),
            ProblemError::TooLarge,
        ),
        (
            Case::new(&[3], &[(i128::MIN, 1), (0, 1), (i128::MAX, 1)]),
            ProblemError::TooLarge,
        ),
    ];
    for (case, error) in table {
        assert_eq!(
            Problem::new(&case.rows, &case.columns).err(),
            Some(error),
            "{case:?}"
        );
    }
}

#[test]
fn costs_of_any_size_fit_if_they_are_few_ticks_apart() {
    let case = Case::new(&[2, 2], &[(i128::MIN, 2), (i128::MAX, 2)]);
    let solution = case.problem().best_fit(DEFAULT_STEPS);
    assert!(solution.proven_optimal && solution.cells.len() == 4);
}

#[test]
fn nothing_overflows_up_to_the_largest_problem_accepted() {
    let mut sequence = Sequence::default();
    let mut accepted = 0;
    for _ in 0..600 {
        // Sizes are spread over all magnitudes, so that tiny rows meet huge ones.
        let (unit_bits, count) = (1 + sequence.below(59), 2 + sequence.below(6));
        let tick_bits = if sequence.one_in(2) {
            109 - unit_bits
        } else {
            sequence.below(110 - unit_bits)
        };
        let mut draw = |bits: u64| {
            let wide =
                u128::from(sequence.below(u64::MAX)) << 64 | u128::from(sequence.below(u64::MAX));
            let bits = if sequence.one_in(2) {
                bits
            } else {
                sequence.below(bits + 1)
            };
            1 + (wide >> 1 >> (127 - bits))
        };
        let columns: Vec<_> = (0..count)
            .map(|_| (draw(tick_bits) as i128, draw(unit_bits) as u64))
            .collect();
        let mut rows = vec![columns.iter().map(|column| column.1).sum()];
        for _ in 0..count {
            let row = draw(unit_bits) as u64;
            if row < rows[0] {
                rows[0] -= row;
                rows.push(row);
            }
        }
        let case = Case::new(&rows, &columns);
        if let Ok(problem) = Problem::new(&case.rows, &case.columns) {
            accepted += 1;
            case.audit(&problem.ealp());
            case.audit(&problem.best_fit(DEFAULT_STEPS / 100));
        }
    }
    assert!(accepted > 400);
}

#[test]
fn prices_of_twelve_decimals_work_with_a_quadrillion_units() {
    let shape = Shape {
        rows: 20,
        columns: 40,
        lot: 100_000_000_000_000,
        jump: 1_000_000_000_000,
        grid: 1,
    };
    for case in cases(&[shape], 5) {
        case.audit(&case.problem().ealp());
        case.audit(&case.problem().best_fit(DEFAULT_STEPS / 100));
    }
}

#[test]
fn an_endless_budget_ends_with_the_proof() {
    let case = Case::new(&[1, 1, 2], &[(0, 1), (1, 1), (10, 2)]);
    assert!(case.problem().best_fit(u64::MAX).proven_optimal);
}

#[test]
fn a_table_too_large_to_fill_stays_sparse_and_keeps_its_sums() {
    let shape = Shape {
        rows: 1_000,
        columns: 10_000,
        lot: 1_000_000,
        jump: 5_000,
        grid: 1,
    };
    let case = Case::draw(shape, &mut Sequence::default());
    let (paper, best) = (case.problem().ealp(), case.problem().best_fit(0));
    case.audit(&paper);
    case.audit(&best);
    assert!(paper.cells.len() < 1_200_000 && best.cells.len() < 22_000);
}

#[test]
fn the_deepest_proof_fits_the_stack_of_an_ordinary_thread() {
    let columns: Vec<_> = (0..1_400).map(|index| (index * 3 + index % 7, 1)).collect();
    let rows: Vec<u64> = (0..699)
        .map(|index| 1 + u64::from(index >= 100))
        .chain([102])
        .collect();
    let case = Case::new(&rows, &columns);
    case.audit(&case.problem().best_fit(DEFAULT_STEPS / 4));
}
