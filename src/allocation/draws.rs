//! Chance that repeats: numbers drawn from the hash of an order's name.

use ethnum::U256;

use crate::model::{Digest, Digester, OrderKey};

/// One order's draws for one purpose. They say nothing about those for another, nor about its ties.
#[derive(Clone, Copy)]
pub struct Draws(Digest);

impl Draws {
    pub fn new(key: &OrderKey, purpose: &str) -> Self {
        Self(
            Digester::default()
                .text(purpose)
                .number(key.digest())
                .finish(),
        )
    }

    /// An account's lot, which does not depend on the other accounts.
    pub fn of_account(self, account: &str) -> u128 {
        Digester::default()
            .number(self.0)
            .number(0)
            .text(account)
            .finish()
    }

    /// Whether the `occasion` comes out in favour, which it does in `chances` of `all` orders.
    ///
    /// An occasion has one draw whatever the odds, so a small change of them seldom turns it.
    pub fn favour(self, occasion: u128, chances: u128, all: u128) -> bool {
        let draw = Digester::default()
            .number(self.0)
            .number(1)
            .number(occasion)
            .finish();
        U256::from(draw) * all < U256::from_words(chances, 0)
    }
}
