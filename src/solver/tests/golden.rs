use super::cases::{DESK, TINY, cases};
use crate::solver::{DEFAULT_STEPS, Problem, Solution, VERSION};

/// For each solver version, the fingerprints of the paper's tables and of best fit's.
///
/// Users replay old events and expect the same bytes. If this test fails, raise [`VERSION`], keep
/// the earlier versions' tables, and add a line; never change a released one.
const FINGERPRINTS: &[(u32, [u64; 2])] = &[
    (1, [0x0333_3161_B979_89AE, 0x02E5_4C82_7527_2B24]),
    (2, [0x0333_3161_B979_89AE, 0x261D_27F7_5151_DB8C]),
];

#[test]
fn tables_change_only_with_the_solver_version() {
    let paper = fingerprint(Problem::ealp);
    let of_version = |version| {
        let best_fit = fingerprint(|problem| problem.best_fit_as_of(version, DEFAULT_STEPS));
        (version, [paper, best_fit])
    };
    let found: Vec<_> = (1..=VERSION).map(of_version).collect();
    assert_eq!(FINGERPRINTS, found, "found {found:#X?}");
}

/// FNV-1a, by words, over every cell and every reported figure.
fn fingerprint(solve: impl Fn(&Problem) -> Solution) -> u64 {
    let mut hash = 0xCBF2_9CE4_8422_2325_u64;
    for case in cases(&TINY, 30).chain(cases(&DESK, 15)) {
        let solution = solve(&case.problem());
        let cells = solution
            .cells
            .iter()
            .flat_map(|cell| [cell.row as u64, cell.column as u64, cell.units]);
        let figures = [
            solution.dispersion.to_bits(),
            solution.lower_bound.to_bits(),
            solution.proven_optimal.into(),
        ];
        for word in cells.chain(figures) {
            hash = (hash ^ word).wrapping_mul(0x0100_0000_01B3);
        }
    }
    hash
}
