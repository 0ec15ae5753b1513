//! What the words of a label say: that it is a total, or a heading.

use super::spelling::{Vocabulary, letters};

const TOTAL_WORDS: &str = "total totals grandtotal subtotal sum summe gesamt gesamtsumme zwischensumme totale totaal somme 合計 小計 総計 計 合计 小计 总计 합계 총계 소계 итого всего razem";

pub fn is_total_word(text: &str) -> bool {
    let plain = letters(text);
    TOTAL_WORDS.split(' ').any(|word| word == plain)
}

/// Whether a line may be a heading, and is no comment, rule, total or mark of a page.
pub fn is_heading(text: &str) -> bool {
    const PAGE: Vocabulary = Vocabulary("page continued seite página pagina *ページ");
    text.contains(char::is_alphabetic)
        && !text.starts_with("# ")
        && !PAGE.is_in(text)
        && !is_total_word(text)
}

/// Whether a heading says that the rows under it have not traded.
pub fn denies_trades(text: &str) -> bool {
    const NO_TRADES: Vocabulary = Vocabulary(
        "cancelled canceled working pending rejected expired unfilled openorders positions holdings dividends transfers",
    );
    NO_TRADES.is_in(text)
}
