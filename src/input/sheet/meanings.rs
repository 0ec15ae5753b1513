//! What brokers' words for sides, kinds of transaction and statuses mean.

use super::spelling::{Vocabulary, letters, words};
use crate::model::{PutOrCall, Side};

const BUY: Vocabulary = Vocabulary(
    "buy buys bot bought purchase purchased acquired cover sidebuy buytocover buytoopen buytoclose kauf ankauf achat compra acquisto koop aankoop köp köpt kjøp kjøpt køb købt osto kupno nákup покупка alış vétel αγορά *買 *买 *매수",
);
const SELL: Vocabulary = Vocabulary(
    "sell sells sld sold sale disposal disposed sidesell selltoopen selltoclose verkauf vente venta venda vendita verkoop sälj sålt salg solgt myynti sprzedaż prodej продажа satış eladás πώληση *売 *卖 *賣 *매도",
);
const SELL_SHORT: Vocabulary =
    Vocabulary("sellshort shortsell shortsale sshort sidesellshort leerverkauf *空売");

/// Words that may stand around a side or a trade, and say nothing of either.
const QUALIFIERS: Vocabulary = Vocabulary(
    "you side to limit market mkt lmt stop trailing advanced margin spot cash stock stocks share shares equity equities option options future futures bond fund etf forex fx crypto regular normal block auction cross odd lot open close opening closing exchange exch data in out of on and received paid payment qualified ordinary foreign internal credit debit reverse sub grand wertpapier",
);
const TRADE: Vocabulary = Vocabulary(
    "trade trades trd exchtrade fill fills execution executions exec deal match detail child handel ausführung exécution ejecución 約定",
);
const ORDER: Vocabulary =
    Vocabulary("order orders summary parent aggregate aggregated ordre orden auftrag");
const NO_TRADE: Vocabulary = Vocabulary(
    "dividend* div cdiv reinvest* drip distribution interest interests coupon deposit* withdraw* transfer* xfer journal* wire ach fee fees commission tax taxes withholding split spinoff spin merger expiration expire expired expiry assignment assigned exercise exercised redemption adjustment award vest vesting stake unstake staking reward* airdrop send receive deliver delivery funding rebate income balance total subtotal closedlot closed corporate dywidenda gift ausschüttung zinsen einzahlung auszahlung einbuchung ausbuchung utdelning insättning uttag utbytte *配当 *入金 *出金 *入庫 *出庫 *分配 *红利 *股息 *배당",
);
const REVERSAL: Vocabulary =
    Vocabulary("bust* correct* reversal reversed void* storno* tradecancel* tradecorrect* *訂正");
const CANCELLED: Vocabulary = Vocabulary(
    "cancel* cxl* reject* denied failed deleted annul* storniert gestrichen abgelehnt anulad* revocat* rechazad* rejeté *取消 *撤 *취소",
);

/// "Good till cancelled" and "immediate or cancel" cancel nothing.
const DURATION: Vocabulary = Vocabulary("good immediate");

/// What a row is, by a cell that gives its side or its kind.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Transaction {
    Sided(Side),
    Trade,
    /// A whole order, whose fills may have rows too.
    Order,
    /// A dividend, a transfer and the like.
    NoTrade,
    /// It undoes or changes a trade.
    Reversal,
    /// It is understood, and does not say, as "Limit".
    Neutral,
}

/// Reads words and phrases: "Sold", `LIMIT_BUY`, "YOU BOUGHT ACME CORP" and "Cash Dividend".
pub fn transaction(cell: &str) -> Option<Transaction> {
    let all = words(cell);
    let opening = &all[..all.len().min(3)];
    let is_undone = |words: &[String]| REVERSAL.has_any(words) || CANCELLED.has_any(words);
    let ends_cancelled = all.last().is_some_and(|it| CANCELLED.has(it));
    if (is_undone(opening) || ends_cancelled) && !DURATION.has_any(&all) {
        return Some(Transaction::Reversal);
    }
    let is_no_trade = NO_TRADE.has_any(&all);
    // In a longer phrase, the words after the side are the name of what was traded.
    if let Some(side) = side_in(&all).filter(|_| !is_no_trade || all.len() > 3) {
        return Some(Transaction::Sided(side));
    }
    match () {
        () if is_no_trade => Some(Transaction::NoTrade),
        () if all.is_empty() || !all.iter().all(|it| is_qualifier(it)) => None,
        () if TRADE.has_any(&all) => Some(Transaction::Trade),
        () if ORDER.has_any(&all) => Some(Transaction::Order),
        () => Some(Transaction::Neutral),
    }
}

/// Whether a cell says no more than that its row is no trade. "Dividend Growth ETF" says more.
pub fn is_only_no_trade(cell: &str) -> bool {
    let all = words(cell);
    NO_TRADE.has_any(&all) && all.iter().all(|it| NO_TRADE.has(it) || is_qualifier(it))
}

/// Whether a cell says no more than a side. "Buy more later" says more.
pub fn is_only_side(cell: &str) -> bool {
    let is_side =
        |it: &str| it == "short" || [BUY, SELL, SELL_SHORT].iter().any(|side| side.has(it));
    let is_code = side_code(cell).is_some() && cell.contains(char::is_alphabetic);
    is_code || words(cell).iter().all(|it| is_side(it) || is_qualifier(it))
}

/// Whether a cell says only where or how a fill was done, as "XNYS", "Maker" or "Second fill".
pub fn is_circumstance(cell: &str) -> bool {
    const VENUES: Vocabulary = Vocabulary(
        "nyse nasdaq nsdq arca arcx amex bats batx baty bzx byx edga edgx iex iexg memx cboe chix chx trqx aqxe aquis turquoise euronext xetra tradegate gettex frankfurt stuttgart lse tse jpx hkex asx tsx nse bse cme cbot nymex comex ice eurex otc dark lit smart island ibkrats drctedge sigma pts sor mtf 東証",
    );
    const MANNERS: Vocabulary = Vocabulary(
        "maker taker add added remove removed passive aggressive day gtc ioc fok limit market stop lmt mkt stp moc loc moo vwap twap pov partial full fill auction opening closing regular odd agency principal cash margin",
    );
    let is_mic = cell.len() == 4 && cell.starts_with('X') && !cell.contains(char::is_lowercase);
    let all = words(cell);
    let is_manner = all.len() <= 2 && MANNERS.has_any(&all);
    is_mic || is_manner || VENUES.is_in(cell) || ["open", "close"].contains(&&*letters(cell))
}

/// The side in a code that means one only in a column of sides.
pub fn side_code(cell: &str) -> Option<Side> {
    match &*letters(cell) {
        // "-1" is no code.
        _ if cell.starts_with('-') => None,
        "b" | "1" | "by" | "bc" | "bto" | "btc" => Some(Side::Buy),
        "s" | "2" | "sl" | "sto" | "stc" => Some(Side::Sell),
        "ss" | "5" | "short" => Some(Side::SellShort),
        _ => None,
    }
}

fn is_qualifier(word: &str) -> bool {
    QUALIFIERS.has(word) || TRADE.has(word) || ORDER.has(word)
}

fn side_in(all: &[String]) -> Option<Side> {
    let rest = &all[all.iter().take_while(|it| is_qualifier(it)).count()..];
    let plain: Vec<_> = all.iter().map(String::as_str).collect();
    let (first, second) = (rest.first()?, rest.get(1).map_or("", String::as_str));
    let is_short = second == "short" && rest.get(2).is_none_or(|it| it != "term");
    match plain[..] {
        ["open", "long"] | ["close", "short"] | ["short", "cover"] => Some(Side::Buy),
        ["close", "long"] => Some(Side::Sell),
        ["open", "short"] => Some(Side::SellShort),
        _ if rest.len() <= 2 && BUY.has_any(rest) && SELL.has_any(rest) => None,
        _ if SELL_SHORT.has(first) || (first == "short" && SELL.has(second)) => {
            Some(Side::SellShort)
        }
        _ if SELL.has(first) => Some(if is_short {
            Side::SellShort
        } else {
            Side::Sell
        }),
        _ => BUY.has(first).then_some(Side::Buy),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Filled,
    PartlyFilled,
    /// Of a trade that stands, as "Settled".
    Booked,
    /// Of an order that has not traded, or of a trade that is not yet booked.
    Pending,
    /// Only an order can be so, as "Expired".
    Unfilled,
    /// Of an order that did not trade, or of a trade that is undone.
    Cancelled,
    Reversal,
}

/// `is_fix` is for a column that has the name of a FIX field, and so may have its codes.
pub fn status(cell: &str, is_fix: bool) -> Option<Status> {
    const UNFILLED: Vocabulary = Vocabulary(
        "unfilled notfilled unexecuted expire* replace* working active inactive live resting queued untriggered suspended held submitted presubmitted placed abgelaufen expiré expirad* scadut* *失効 *未約定 *未成 *미체결",
    );
    const BOOKED: Vocabulary = Vocabulary(
        "settle* unsettled booked confirmed allocated affirmed cleared posted ok success* valid final abgerechnet",
    );
    const PENDING: Vocabulary = Vocabulary(
        "new open pending* accepted acknowledged ack created sent offen pendiente pendente abierta attente cours",
    );
    const FILLED: Vocabulary = Vocabulary(
        "fill filled executed execution trade traded done complete completed closed matched calculated ausgeführt exécuté* ejecutad* executad* eseguit* *約定 *成交 已成 체결",
    );
    let vocabularies = [
        (REVERSAL, Status::Reversal),
        (Vocabulary("revers*"), Status::Reversal),
        (CANCELLED, Status::Cancelled),
        (UNFILLED, Status::Unfilled),
        (
            Vocabulary("part partial* partly teilausgeführt"),
            Status::PartlyFilled,
        ),
        (BOOKED, Status::Booked),
        (PENDING, Status::Pending),
        (FILLED, Status::Filled),
    ];
    match &*letters(cell) {
        _ if DURATION.is_in(cell) => None,
        "g" | "h" => Some(Status::Reversal),
        "f" | "2" | "3" if is_fix => Some(Status::Filled),
        "1" if is_fix => Some(Status::PartlyFilled),
        "4" | "8" if is_fix => Some(Status::Cancelled),
        "0" | "5" | "6" | "9" | "a" | "c" | "d" | "e" | "i" if is_fix => Some(Status::Unfilled),
        _ => (vocabularies
            .into_iter()
            .find(|(words, _)| words.is_in(cell)))
        .map(|(_, status)| status),
    }
}

pub fn put_or_call(cell: &str) -> Option<PutOrCall> {
    match &*letters(cell) {
        "put" | "puts" | "putoption" | "verkaufsoption" | "p" | "pe" | "プット" => {
            Some(PutOrCall::Put)
        }
        "call" | "calls" | "calloption" | "kaufoption" | "c" | "ce" | "コール" => {
            Some(PutOrCall::Call)
        }
        _ => None,
    }
}
