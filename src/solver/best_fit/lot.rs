//! The units at one price, as a split divides them.

/// The row's units at one price, and the others'.
#[derive(Clone, Copy, Debug)]
pub struct Lot {
    pub tick: i128,
    pub column: usize,
    pub mine: u64,
    pub theirs: u64,
}

/// Lists the lots that the row has units of, and those that the others have, as `describe` puts them.
#[inline]
pub fn list_sides<T: Copy + Default>(
    lots: &[Lot],
    mine: &mut Vec<T>,
    theirs: &mut Vec<T>,
    describe: impl Fn(usize, &Lot) -> [T; 2],
) {
    mine.resize(lots.len(), T::default());
    theirs.resize(lots.len(), T::default());
    let (mut mine_end, mut theirs_end) = (0, 0);
    for (at, lot) in lots.iter().enumerate() {
        [mine[mine_end], theirs[theirs_end]] = describe(at, lot);
        mine_end += usize::from(lot.mine > 0);
        theirs_end += usize::from(lot.theirs > 0);
    }
    mine.truncate(mine_end);
    theirs.truncate(theirs_end);
}
