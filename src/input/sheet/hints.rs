//! What single words of an unknown header suggest. The cells under it have the last word.

use super::spelling::{Vocabulary, letters, words};

pub const REMARK: Vocabulary = Vocabulary(
    "remark* note notes comment* memo text reason tag tags label info message msg bemerkung* anmerkung* hinweis kommentar notiz observa* obs remarque* coment* nota notas opmerking* uwagi примечание комментарий *備考 *摘要 *メモ *备注 *備註 *비고 *메모",
);

/// Where, how and by whom a fill was done.
pub const CIRCUMSTANCE: Vocabulary = Vocabulary(
    "venue exchange exch mic lastmkt route routing destination dest ecn platform broker dealer counterparty contra cpty buyer seller trader user operator desk liquidity liq aggressor maker taker account acct portfolio strategy algo capacity condition cond tif session book pool source flag flags role auction latency duration mkt place börse* handelsplatz ausführungsort ausführungsplatz platz lieu bourse marché mercado bolsa plaza mercato borsa beurs marknad* giełda rynek биржа händler kontrahent konto depot compte cuenta portefeuille *市場 *取引所 *口座 *市场 *交易所 *账号 *거래소",
);

/// A count of rows, which may start again with each order.
pub const COUNTER: Vocabulary = Vocabulary("seq sequence line row");

/// Figures that differ from fill to fill.
pub const FIGURE: Vocabulary = Vocabulary(
    "amount amt value total net gross proceeds principal notional consideration cost basis pnl pl profit realized unrealized mtm balance position cash money rate fx fee fees comm commission* tax taxes price px qty quantity size shares volume cum* leaves remaining limit bid ask betrag kurswert *金額 *代金",
);

pub const AMOUNT: Vocabulary = Vocabulary(
    "amount amt value total net gross proceeds principal notional consideration cost cash money betrag kurswert *金額 *代金",
);

pub const TIME: Vocabulary = Vocabulary(
    "*date *time day when dt ts at on created executed filled *datum *zeit fecha data hora heure ora tijd tid *日 *時 *时间 *시간",
);

/// A date that is not the trade's.
pub const OTHER_DATE: Vocabulary =
    Vocabulary("settle* value valuta exp expir* matur* birth acquired record pay payment *受渡");

pub const EXPIRY: Vocabulary = Vocabulary(
    "exp expir* matur* delivery tenor month prompt échéance vencimiento scadenza verfall* *限月 *到期",
);

/// A date of the paperwork, which may differ within an order.
pub const CLERICAL_DATE: Vocabulary = Vocabulary(
    "order placed entered entry created updated modified submitted report* process* posted posting booked booking export* orig*",
);

pub const ID: Vocabulary = Vocabulary(
    "id no nr num number ref reference # key ticket seq sequence line row nº n° numéro número *nummer *番号 *编号 *번호",
);

pub const ORDER: Vocabulary =
    Vocabulary("ord clord* parent ordre orden ordine auftrag* *注文 *委托 *订单 *주문");

pub const SIDE: Vocabulary =
    Vocabulary("side direction dir buysell bs buy sell way sens richtung *売買 *方向");

pub const KIND: Vocabulary = Vocabulary(
    "*type typ action activity transaction trans txn kind event operation category *discriminator levelofdetail art vorgang transaktion* tipo rodzaj level ebene niveau record *取引 *区分 *业务 *类型 *구분",
);

pub const STATUS: Vocabulary = Vocabulary(
    "*status state estado statut état stato stan zustand статус *状態 *状況 *状态 *상태",
);

pub const INSTRUMENT: Vocabulary = Vocabulary(
    "*symbol ticker* instrument* security product produkt produit pair underlying asset coin token isin cusip sedol wkn ric epic figi conid investmentname secid seccode series scrip* contract stock titre titel wertpapier* värdepapper* *銘柄 *证券 *代码 *交易对 *종목",
);

/// What a header says of an instrument, when it is not which one.
pub const ATTRIBUTE: Vocabulary = Vocabulary(
    "type class category group multiplier exchange fee commission price qty quantity amount size value source quote currency ccy",
);

/// May be the name of an instrument, or of something else.
pub const NAME: Vocabulary = Vocabulary("name description desc details market code bezeichnung");

pub const CHARGE: Vocabulary =
    Vocabulary("fee fees comm *commission tax taxes charge charges brokerage gebühr*");

pub const CURRENCY: Vocabulary = Vocabulary(
    "*currency ccy curr asset coin unit *währung devise moneda moeda divisa waluta *通貨 *币种 *통화",
);

/// Whether the column may differ within an order, whatever it holds.
pub fn is_incidental(header: &str) -> bool {
    REMARK.is_in(header) || CIRCUMSTANCE.is_in(header)
}

pub fn names_instrument(header: &str) -> bool {
    (INSTRUMENT.is_in(header) && !ATTRIBUTE.is_in(header)) || letters(header).ends_with("pair")
}

pub fn names_order(header: &str) -> bool {
    let is_order = ORDER.is_in(header) || header.to_lowercase().contains("order");
    let is_bare = ["ordre", "orden", "ordine", "ordem", "parent"].contains(&&*letters(header));
    is_bare || (is_order && ID.is_in(header) && !FIGURE.is_in(header) && !COUNTER.is_in(header))
}

/// "Order State" does, and "Settlement Status" does not.
pub fn names_status(header: &str) -> bool {
    const OF_WHAT: Vocabulary =
        Vocabulary("order trade fill exec execution de du la l orden ordre");
    STATUS.is_in(header)
        && words(header)
            .iter()
            .all(|it| STATUS.has(it) || OF_WHAT.has(it))
}
