//! Which column holds what, by the names that headers usually have.

use std::str::FromStr;

use crate::input::validate::quote;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    OrderId,
    TradeDate,
    Source,
    Symbol,
    Side,
    Currency,
    ExecId,
    Price,
    Quantity,
    Status,
    Account,
    Weight,
    TradeUnit,
}

use Field::*;

/// Each field's name in `--column`.
const FIELDS: [(Field, &str); 13] = [
    (OrderId, "order_id"),
    (TradeDate, "trade_date"),
    (Source, "source"),
    (Symbol, "symbol"),
    (Side, "side"),
    (Currency, "currency"),
    (ExecId, "exec_id"),
    (Price, "price"),
    (Quantity, "quantity"),
    (Status, "status"),
    (Account, "account"),
    (Weight, "weight"),
    (TradeUnit, "trade_unit"),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SheetKind {
    Fills,
    Accounts,
}

impl Field {
    pub fn name(self) -> &'static str {
        FIELDS[self as usize].1
    }

    /// The usual headers, in ranks: beside a `LastPx`, a `Price` is the order's limit.
    ///
    /// `None` is a field that this kind of sheet does not have.
    fn headers(self, kind: SheetKind) -> Option<&'static [&'static str]> {
        const QUANTITY: &str = "quantity qty shares size units contracts menge anzahl stück quantité cantidad 数量 株数";
        Some(match (self, kind) {
            (OrderId, _) => &[
                "parentorderid parentorder blockid block",
                "orderid order orderno ordernumber ordernum orderref auftrag auftragsnummer 注文番号 注文id",
                "clordid clientorderid",
            ],
            (TradeDate, _) => &["tradedate tradedt handelstag 約定日", "date datum 日付"],
            // A broker's "Source" is often the venue, which would cut an order in pieces.
            (Source, _) => &[],
            (Symbol, _) => &[
                "symbol ticker sym 銘柄コード",
                "instrument security stock contract wertpapier 銘柄",
                "isin",
                "cusip sedol",
            ],
            (Side, _) => &["side buysell bs 売買 売買区分", "direction"],
            (Currency, _) => &["currency ccy curr währung devise 通貨"],
            (ExecId, SheetKind::Fills) => &[
                "execid executionid execno execref fillid 約定番号 約定id",
                "tradeid tradeno tradenumber traderef transactionid",
                "id",
            ],
            (Price, SheetKind::Fills) => &[
                "lastpx fillprice fillpx execprice execpx executionprice executedprice tradeprice tprice ausführungskurs 約定価格 約定単価 約定値段",
                "price px lastprice unitprice pricepershare kurs preis prix cours precio prezzo 価格 単価 値段",
            ],
            (Quantity, SheetKind::Fills) => &[
                "lastqty lastshares lastquantity fillqty fillquantity fillsize execqty execquantity executedqty executedquantity tradeqty 約定数量 約定株数",
                "filled filledqty filledquantity",
                QUANTITY,
                "volume",
            ],
            (Status, SheetKind::Fills) => &["exectype", "status"],
            (Account, SheetKind::Accounts) => &[
                "allocaccount account accountid accountno accountnumber accountcode acct acctid acctno konto compte cuenta 口座 口座番号",
                "accountname fund fundid fundcode portfolio portfolioid fonds depot ファンド 口座名",
                "fundname client",
                "name",
            ],
            (Quantity, SheetKind::Accounts) => &[
                "allocqty allocshares allocquantity allocationqty allocationquantity allocatedqty allocatedquantity targetqty targetquantity 配分数量",
                QUANTITY,
                "allocation alloc orderqty",
            ],
            (Weight, SheetKind::Accounts) => &[
                "weight weighting targetweight weight% % percent percentage pct allocation% alloc% allocpct allocationpct allocationpercent share% split% target% gewicht anteil anteil% 比率 比率% 配分比率",
                "share ratio split",
            ],
            (TradeUnit, SheetKind::Accounts) => &["tradeunit lotsize roundlot 売買単位"],
            _ => return None,
        })
    }
}

/// One `--column`.
#[derive(Clone, Debug)]
pub struct NamedColumn {
    field: Field,
    pub header: String,
}

impl FromStr for NamedColumn {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named = text.split_once('=').and_then(|(name, header)| {
            let (field, _) = FIELDS
                .into_iter()
                .find(|it| letters(it.1) == letters(name))?;
            let header = header.trim().into();
            Some(Self { field, header })
        });
        named.ok_or_else(|| {
            let names = FIELDS.map(|(_, name)| name).join(", ");
            format!("write FIELD=HEADER, where FIELD is one of {names}")
        })
    }
}

/// Where each field is in a row.
#[derive(Clone, Default)]
pub struct Columns {
    places: [Option<usize>; FIELDS.len()],
    /// The headers of `--column` that were found.
    pub named: Vec<String>,
    /// Why the header can be read in two ways, if it can.
    pub doubt: Option<String>,
}

impl Columns {
    pub fn find(header: &[&str], kind: SheetKind, named: &[NamedColumn]) -> Self {
        let mut columns = Self::default();
        let fields = FIELDS.map(|(field, _)| Some(field).zip(field.headers(kind)));
        let exact: Vec<_> = header.iter().map(|it| letters(it)).collect();
        for NamedColumn {
            field,
            header: name,
        } in named
        {
            let wanted = letters(name);
            if field.headers(kind).is_some() && !name.is_empty() {
                columns.place(*field, header, |at| exact[at] == wanted);
                if exact.contains(&wanted) {
                    columns.named.push(name.clone());
                }
            }
        }
        // Who names a column of weights does not want the quantities beside it.
        let by_weight = columns.has(Weight);
        let loose: Vec<_> = header.iter().map(|it| letters(without_unit(it))).collect();
        for (field, ranks) in fields.into_iter().flatten() {
            let is_ignored = named
                .iter()
                .any(|it| it.field == field && it.header.is_empty());
            if !(is_ignored || (field == Quantity && by_weight)) {
                for rank in ranks {
                    columns.place(field, header, |at| {
                        rank.split(' ').any(|it| it == loose[at])
                    });
                }
            }
        }
        columns
    }

    pub fn get(&self, field: Field) -> Option<usize> {
        self.places[field as usize]
    }

    pub fn has(&self, field: Field) -> bool {
        self.get(field).is_some()
    }

    /// Forgets the fields for whose column `is_unused` holds.
    pub fn drop_where(&mut self, is_unused: impl Fn(usize) -> bool) {
        for place in &mut self.places {
            place.take_if(|at| is_unused(*at));
        }
    }

    /// The fields that a sheet of this kind needs, and this header lacks.
    pub fn lacks(&self, kind: SheetKind) -> Vec<Field> {
        let needed = match kind {
            SheetKind::Fills => [Price, Quantity],
            SheetKind::Accounts if self.has(Weight) => [Account, Weight],
            SheetKind::Accounts => [Account, Quantity],
        };
        needed.into_iter().filter(|it| !self.has(*it)).collect()
    }

    /// Gives a field that has no column yet the free one that `fits`.
    fn place(&mut self, field: Field, header: &[&str], fits: impl Fn(usize) -> bool) {
        if self.has(field) {
            return;
        }
        let mut fitting =
            (0..header.len()).filter(|at| fits(*at) && !self.places.contains(&Some(*at)));
        let (first, second) = (fitting.next(), fitting.next());
        if let Some((first, second)) = first.zip(second) {
            let (name, first, second) = (field.name(), quote(header[first]), quote(header[second]));
            self.doubt.get_or_insert(format!(
                "both {first} and {second} could be the {name}; choose with --column {name}=HEADER"
            ));
        }
        self.places[field as usize] = first;
    }
}

/// A header without its case, spaces and punctuation.
pub fn letters(header: &str) -> String {
    let kept = header
        .chars()
        .map(narrow)
        .filter(|it| it.is_alphanumeric() || *it == '%');
    kept.flat_map(char::to_lowercase).collect()
}

/// The ASCII form of a full-width character.
pub fn narrow(character: char) -> char {
    match character {
        '！'..='～' => char::from((u32::from(character) - 0xfee0) as u8),
        _ => character,
    }
}

/// `Price (USD)` as `Price`. A scale, as in `Qty (000s)`, is no unit and makes it another header.
fn without_unit(header: &str) -> &str {
    let Some((name, unit)) = header.split_once(['(', '[', '（']) else {
        return header;
    };
    let unit = letters(unit);
    let is_currency = unit.len() == 3 && unit.bytes().all(|it| it.is_ascii_alphabetic());
    let is_plain = is_currency || ["", "shares", "units", "円", "株"].contains(&&*unit);
    if is_plain { name } else { header }
}
