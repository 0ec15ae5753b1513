//! A plot of how far each account's average price is from the block's.

use maud::{Markup, html};

use super::html::{cut, text};
use crate::model::{AccountAllocation, Block, Price};

const ACCOUNTS: usize = 40;
const ROW_HEIGHT: usize = 26;
const MIDDLE: f64 = 600.0;
const HALF_WIDTH: f64 = 280.0;

pub fn averages(block: &Block) -> Markup {
    let gap = |account: &AccountAllocation| account.average_price - block.average_price;
    let mut accounts: Vec<_> = block.accounts.iter().collect();
    accounts.sort_by_cached_key(|account| -gap(account).atoms().abs());
    let widest = accounts
        .first()
        .map_or(0.0, |account| gap(account).atoms().abs() as f64);
    accounts.truncate(ACCOUNTS);
    accounts.sort_by_key(|account| account.average_price);

    let height = (accounts.len() + 1) * ROW_HEIGHT + 8;
    html! {
        svg viewBox={ "0 0 1040 " (height) } role="img" aria-label="Each account's average less the block's" {
            line.axis x1=(MIDDLE) x2=(MIDDLE) y1="22" y2=(height) {}
            text x=(MIDDLE) y="14" text-anchor="middle" { "block " (text(block.average_price)) }
            @for (account, row) in accounts.iter().zip(1..) {
                (mark(&account.account, gap(account), widest, row * ROW_HEIGHT + 14))
            }
        }
        (cut(ACCOUNTS, block.accounts.len(), "accounts, by distance from the block"))
    }
}

fn mark(account: &str, gap: Price, widest: f64, y: usize) -> Markup {
    let x = (MIDDLE + HALF_WIDTH * gap.atoms() as f64 / widest.max(1.0)).round();
    let (side, sign, anchor, label_x) = if gap.atoms() < 0 {
        ("below", "", "end", x - 12.0)
    } else {
        ("above", "+", "start", x + 12.0)
    };
    html! {
        text y=(y) dy="4" { (text(account.chars().take(24).collect::<String>())) }
        g class=(side) {
            line x1=(MIDDLE) x2=(x) y1=(y) y2=(y) {}
            circle cx=(x) cy=(y) r="5" {}
        }
        text x=(label_x) y=(y) dy="4" text-anchor=(anchor) { (sign) (text(gap)) }
    }
}
