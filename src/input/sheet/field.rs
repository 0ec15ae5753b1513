//! What a column can hold, and the headers that it usually has.

use std::sync::LazyLock;

use foldhash::HashMap;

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
    Transaction,
    Maturity,
    Strike,
    PutOrCall,
    Multiplier,
    SettlementDate,
    BlockAccount,
    Commission,
    Fee,
    Tax,
    ChargeCurrency,
    Scheme,
    Account,
    Weight,
    TradeUnit,
    /// A column that is to be neither read nor doubted.
    Ignore,
}

use Field::*;

/// Each field's name in `--column`.
pub const FIELDS: [(Field, &str); 26] = [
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
    (Transaction, "transaction"),
    (Maturity, "maturity"),
    (Strike, "strike"),
    (PutOrCall, "put_or_call"),
    (Multiplier, "multiplier"),
    (SettlementDate, "settlement_date"),
    (BlockAccount, "block_account"),
    (Commission, "commission"),
    (Fee, "fee"),
    (Tax, "tax"),
    (ChargeCurrency, "charge_currency"),
    (Scheme, "scheme"),
    (Account, "account"),
    (Weight, "weight"),
    (TradeUnit, "trade_unit"),
    (Ignore, "ignore"),
];

pub const CHARGES: [Field; 3] = [Commission, Fee, Tax];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SheetKind {
    Fills,
    Accounts,
    Schemes,
}

/// A field, and how well a header fits it. Beside a `LastPx`, a `Price` is the order's limit.
pub type Ranked = (Field, usize);

impl SheetKind {
    /// The field that usually has this header, which is given as its letters.
    pub fn field_headed(self, header: &str) -> Option<Ranked> {
        use SheetKind::{Accounts, Fills, Schemes};
        static INDEX: LazyLock<[HashMap<&str, Ranked>; 3]> =
            LazyLock::new(|| [Fills, Accounts, Schemes].map(SheetKind::index));
        INDEX[self as usize].get(header).copied()
    }

    fn index(self) -> HashMap<&'static str, Ranked> {
        let mut index = HashMap::default();
        for (field, _) in FIELDS {
            for (rank, headers) in field.headers(self).into_iter().flatten().enumerate() {
                for header in headers.split(' ') {
                    index.entry(header).or_insert((field, rank));
                }
            }
        }
        index
    }
}

impl Field {
    pub fn name(self) -> &'static str {
        FIELDS[self as usize].1
    }

    pub fn is_of(self, kind: SheetKind) -> bool {
        self.headers(kind).is_some()
    }

    /// Whether several columns can be this field at once.
    pub fn repeats(self) -> bool {
        matches!(
            self,
            Status | Transaction | Commission | Fee | Tax | ChargeCurrency | Ignore
        )
    }

    /// The usual headers, the best first. `None` is a field that this kind of sheet does not have.
    fn headers(self, kind: SheetKind) -> Option<&'static [&'static str]> {
        match (self, kind) {
            (Ignore, _) => Some(&[]),
            (Scheme, SheetKind::Schemes) => Some(&[
                "scheme schemename allocationscheme",
                "blockaccount masteraccount",
                "model profile template group",
            ]),
            (_, SheetKind::Fills) => self.order_headers().or(self.fill_headers()),
            (_, SheetKind::Accounts) => self.order_headers().or(self.account_headers()),
            (_, SheetKind::Schemes) => self.account_headers(),
        }
    }

    fn order_headers(self) -> Option<&'static [&'static str]> {
        Some(match self {
            OrderId => &[
                "parentorderid parentorder blockid block",
                "orderid order orderno ordernumber ordernum orderref auftrag auftragsnummer 注文番号 注文id",
                "clordid clientorderid",
            ],
            TradeDate => &["tradedate tradedt handelstag 約定日", "date datum 日付"],
            // A broker's "Source" is often the venue, which would cut an order in pieces.
            Source => &[],
            Symbol => &[
                "symbol ticker sym 銘柄コード",
                "instrument security stock contract wertpapier 銘柄",
                "isin",
                "cusip sedol",
            ],
            Side => &["side buysell bs 売買 売買区分", "direction"],
            Currency => &["currency ccy curr währung devise 通貨"],
            _ => return None,
        })
    }

    fn fill_headers(self) -> Option<&'static [&'static str]> {
        Some(match self {
            ExecId => &[
                "execid executionid execno execref fillid 約定番号 約定id",
                "tradeid tradeno tradenumber traderef transactionid",
                "id",
            ],
            Price => &[
                "lastpx fillprice fillpx execprice execpx executionprice executedprice tradeprice tprice ausführungskurs 約定価格 約定単価 約定値段",
                "price px lastprice unitprice pricepershare kurs preis prix cours precio prezzo 価格 単価 値段",
                "priceshare shareprice priceperunit filledprice dealprice transactionprice priceattransaction quoteprice koers preço 成交价格 成交价 价格",
                "avgfillprice averagefillprice avgprice averageprice avgpx",
            ],
            Quantity => &[
                "lastqty lastshares lastquantity fillqty fillquantity fillsize execqty execquantity executedqty executedquantity tradeqty 約定数量 約定株数",
                "filled filledqty filledquantity",
                QUANTITY,
                "volume",
                "noofshares numberofshares qtyfilled quantityfilled quantitytransacted aantal antal quantità quantidade 成交数量",
            ],
            Status => &["exectype", "status", "ordstatus orderstatus"],
            Maturity => &[
                "maturity maturitydate maturitymonthyear expiry expirydate expiration expirationdate exp expdate contractmonth verfall 限月",
            ],
            Strike => &["strike strikeprice strikepx exerciseprice basispreis 権利行使価格"],
            PutOrCall => &["putorcall putcall callput callorput"],
            Multiplier => &["multiplier contractmultiplier mult pointvalue contractsize"],
            SettlementDate => &[
                "settlementdate settledate settldate settledatetarget 受渡日",
                "valuedate valutadatum valuta settlement",
            ],
            BlockAccount => &["blockaccount allocationscheme"],
            // These are known by their cells, or by single words of their headers.
            Transaction | Commission | Fee | Tax | ChargeCurrency => &[],
            _ => return None,
        })
    }

    fn account_headers(self) -> Option<&'static [&'static str]> {
        Some(match self {
            Account => &[
                "allocaccount account accountid accountno accountnumber accountcode acct acctid acctno konto compte cuenta 口座 口座番号",
                "accountname fund fundid fundcode portfolio portfolioid fonds depot ファンド 口座名",
                "fundname client",
                "name",
            ],
            Quantity => &[
                "allocqty allocshares allocquantity allocationqty allocationquantity allocatedqty allocatedquantity targetqty targetquantity 配分数量",
                QUANTITY,
                "allocation alloc orderqty",
            ],
            Weight => &[
                "weight weighting targetweight weight% % percent percentage pct allocation% alloc% allocpct allocationpct allocationpercent share% split% target% gewicht anteil anteil% 比率 比率% 配分比率",
                "share ratio split",
            ],
            TradeUnit => &["tradeunit lotsize roundlot 売買単位"],
            _ => return None,
        })
    }
}

const QUANTITY: &str =
    "quantity qty shares size units contracts menge anzahl stück quantité cantidad 数量 株数";
