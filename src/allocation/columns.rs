//! Fills, gathered into the columns of the problem table.

use std::collections::VecDeque;

use super::OddLots;
use crate::model::{Block, Fill, Leg, Price, Quantity, Reason, Rejection};

/// Trade units that each cost the same, and the pieces of fills that they are made of.
pub struct UnitColumn {
    pub units: u64,
    pub pieces: Pieces,
}

impl UnitColumn {
    /// Whether this is one unit made of the remainders at several prices.
    pub fn is_mixed(&self) -> bool {
        self.pieces.0.front().map(|piece| piece.price)
            != self.pieces.0.back().map(|piece| piece.price)
    }
}

/// Pieces of fills, handed out from the front.
#[derive(Default)]
pub struct Pieces(pub VecDeque<Leg>);

impl Pieces {
    /// Moves `quantity` into `taken`, cutting the last piece if it must.
    pub fn take(&mut self, mut quantity: Quantity, taken: &mut impl Extend<Leg>) {
        while !quantity.is_zero() {
            let Some(piece) = self.0.pop_front_if(|piece| piece.quantity <= quantity) else {
                let piece = self
                    .0
                    .front_mut()
                    .expect("no more is taken than was filled");
                piece.quantity -= quantity;
                return taken.extend([Leg {
                    quantity,
                    ..piece.clone()
                }]);
            };
            quantity -= piece.quantity;
            taken.extend([piece]);
        }
    }
}

/// Puts legs in an order that does not depend on when their fills came.
pub fn sort(legs: &mut [Leg]) {
    legs.sort_unstable_by(|a, b| (a.price, &a.exec_id).cmp(&(b.price, &b.exec_id)));
}

/// Returns a column for each price's whole units and for each mixed unit, and the pieces that
/// make up less than a unit in the end.
pub fn gather(
    block: &Block,
    fills: &[Fill],
    odd_lots: OddLots,
) -> Result<(Vec<UnitColumn>, Vec<Leg>), Rejection> {
    let unit = block.trade_unit;
    let whole = |fill: &&Fill| Leg {
        exec_id: fill.exec_id.clone(),
        price: fill.price,
        quantity: fill.quantity,
    };
    // In two steps, since exec ids are slow to compare and mostly come in order.
    let mut fills: Vec<&Fill> = fills.iter().collect();
    fills.sort_by_key(|fill| fill.price);
    let mut columns = Vec::new();
    let mut remainders = Vec::new();
    for at_one_price in fills.chunk_by_mut(|a, b| a.price == b.price) {
        at_one_price.sort_unstable_by_key(|fill| &fill.exec_id);
        let quantity: Quantity = at_one_price.iter().map(|fill| fill.quantity).sum();
        let (units, remainder) = quantity.in_units(unit);
        if odd_lots == OddLots::Reject && !remainder.is_zero() {
            return Err(Reason::OddLot.because(format!(
                "the {quantity} filled at {} leaves {remainder} over in trade units of {unit}; send an instruction with a smaller trade_unit, or set allocation.odd_lots to \"pool\"",
                at_one_price[0].price
            )));
        }
        let mut pieces = Pieces(at_one_price.iter().map(whole).collect());
        pieces.take(remainder, &mut remainders);
        if units > 0 {
            columns.push(UnitColumn {
                units: units as u64,
                pieces,
            });
        }
    }
    let left_over = pool(block, remainders, &mut columns);
    Ok((columns, left_over))
}

/// Joins remainders into mixed units, and returns what is left over.
fn pool(block: &Block, mut remainders: Vec<Leg>, columns: &mut Vec<UnitColumn>) -> Vec<Leg> {
    let quantity: Quantity = remainders.iter().map(|piece| piece.quantity).sum();
    let (units, odd) = quantity.in_units(block.trade_unit);

    // The residual account gets the prices nearest to the average, so it neither gains nor loses.
    let average = block.notional.average(block.quantity, Price::DECIMALS);
    remainders.sort_by_cached_key(|piece| (piece.price - average).atoms().abs());
    let mut remainders = Pieces(remainders.into());
    let mut left_over = Vec::new();
    remainders.take(odd, &mut left_over);

    sort(remainders.0.make_contiguous());
    for _ in 0..units {
        let mut pieces = Pieces::default();
        remainders.take(block.trade_unit, &mut pieces.0);
        columns.push(UnitColumn { units: 1, pieces });
    }
    left_over
}
