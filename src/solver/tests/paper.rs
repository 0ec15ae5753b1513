use super::cases::{Case, DESK, TINY, cases};
use crate::solver::paper::spreading::spread;
use crate::solver::{Cell, DEFAULT_STEPS};

#[test]
fn spreading_gives_every_cell_at_least_its_exact_share() {
    // In floats, 30 / 44 × 22 rounds down to 14.
    let awkward = Case::new(&[22, 22], &[(1, 14), (2, 30)]);
    for case in cases(&DESK, 20).chain([awkward]) {
        let margins = case.problem().margins;
        for (holdings, &row_sum) in spread(&margins).rows.iter().zip(&margins.rows) {
            for (column, &column_sum) in margins.columns.iter().enumerate() {
                let held = holdings
                    .iter()
                    .find(|holding| holding.column == column)
                    .map_or(0, |holding| holding.units);
                assert!(
                    i128::from(held) >= i128::from(row_sum) * i128::from(column_sum) / case.units(),
                    "{case:?}"
                );
            }
        }
    }
}

#[test]
fn flipping_ends_where_no_flip_across_the_quadrants_narrows_a_distance() {
    for case in cases(&TINY, 100).chain(cases(&DESK, 10)) {
        let solution = case.problem().ealp();
        let costs = case.audit(&solution);
        let (units, total_cost) = (case.units(), case.total_cost());
        let row_sum = |cell: &Cell| i128::from(case.rows[cell.row]);
        let price = |cell: &Cell| case.columns[cell.column].cost;
        let quadrant = |is_above: bool| -> Vec<&Cell> {
            let cells = solution
                .cells
                .iter()
                .filter(|cell| (price(cell) * units > total_cost) == is_above);
            cells
                .filter(|cell| (costs[cell.row] * units > total_cost * row_sum(cell)) == is_above)
                .collect()
        };
        let above = quadrant(true);
        for (low, high) in quadrant(false)
            .into_iter()
            .flat_map(|low| above.iter().map(move |high| (low, high)))
        {
            let distance = |moved: i128| {
                ((costs[low.row] + moved) * row_sum(high)
                    - (costs[high.row] - moved) * row_sum(low))
                .abs()
            };
            assert!(
                distance(price(high) - price(low)) >= distance(0),
                "{case:?}"
            );
        }
    }
}

#[test]
fn the_paper_misses_a_good_flip_outside_the_quadrants() {
    let case = Case::new(&[1, 2], &[(100, 1), (101, 1), (102, 1)]);
    assert_eq!(case.audit(&case.problem().ealp()), [100, 203]);
    assert_eq!(
        case.audit(&case.problem().best_fit(DEFAULT_STEPS)),
        [101, 202]
    );
}
