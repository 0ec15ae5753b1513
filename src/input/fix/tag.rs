//! The fields of FIX that ealp reads, by their names in the standard.

use std::fmt;

use crate::model::{Reason, Rejection};

#[derive(Clone, Copy)]
pub struct Tag(pub u32, pub &'static str);

impl Tag {
    pub fn missing(self) -> Rejection {
        Reason::Invalid.because(format!("the FIX message has no {self}; add it"))
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} ({})", self.1, self.0)
    }
}

pub const ACCOUNT: Tag = Tag(1, "Account");
pub const AVG_PX: Tag = Tag(6, "AvgPx");
pub const BEGIN_STRING: Tag = Tag(8, "BeginString");
pub const CHECK_SUM: Tag = Tag(10, "CheckSum");
pub const CL_ORD_ID: Tag = Tag(11, "ClOrdID");
pub const COMMISSION: Tag = Tag(12, "Commission");
pub const COMM_TYPE: Tag = Tag(13, "CommType");
pub const CUM_QTY: Tag = Tag(14, "CumQty");
pub const CURRENCY: Tag = Tag(15, "Currency");
pub const EXEC_ID: Tag = Tag(17, "ExecID");
pub const EXEC_REF_ID: Tag = Tag(19, "ExecRefID");
pub const EXEC_TRANS_TYPE: Tag = Tag(20, "ExecTransType");
pub const SECURITY_ID_SOURCE: Tag = Tag(22, "SecurityIDSource");
pub const LAST_PX: Tag = Tag(31, "LastPx");
pub const LAST_QTY: Tag = Tag(32, "LastQty");
pub const MSG_TYPE: Tag = Tag(35, "MsgType");
pub const ORDER_ID: Tag = Tag(37, "OrderID");
pub const ORDER_QTY: Tag = Tag(38, "OrderQty");
pub const ORD_STATUS: Tag = Tag(39, "OrdStatus");
pub const ORIG_CL_ORD_ID: Tag = Tag(41, "OrigClOrdID");
pub const SECURITY_ID: Tag = Tag(48, "SecurityID");
pub const SENDER_COMP_ID: Tag = Tag(49, "SenderCompID");
pub const SENDING_TIME: Tag = Tag(52, "SendingTime");
pub const QUANTITY: Tag = Tag(53, "Quantity");
pub const SIDE: Tag = Tag(54, "Side");
pub const SYMBOL: Tag = Tag(55, "Symbol");
pub const TARGET_COMP_ID: Tag = Tag(56, "TargetCompID");
pub const TIME_IN_FORCE: Tag = Tag(59, "TimeInForce");
pub const TRANSACT_TIME: Tag = Tag(60, "TransactTime");
pub const SETTL_DATE: Tag = Tag(64, "SettlDate");
pub const SYMBOL_SFX: Tag = Tag(65, "SymbolSfx");
pub const ALLOC_ID: Tag = Tag(70, "AllocID");
pub const ALLOC_TRANS_TYPE: Tag = Tag(71, "AllocTransType");
pub const REF_ALLOC_ID: Tag = Tag(72, "RefAllocID");
pub const NO_ORDERS: Tag = Tag(73, "NoOrders");
pub const TRADE_DATE: Tag = Tag(75, "TradeDate");
pub const NO_ALLOCS: Tag = Tag(78, "NoAllocs");
pub const ALLOC_ACCOUNT: Tag = Tag(79, "AllocAccount");
pub const ALLOC_QTY: Tag = Tag(80, "AllocQty");
pub const SECURITY_DESC: Tag = Tag(107, "SecurityDesc");
pub const ORIG_SENDING_TIME: Tag = Tag(122, "OrigSendingTime");
pub const NO_EXECS: Tag = Tag(124, "NoExecs");
pub const MISC_FEE_AMT: Tag = Tag(137, "MiscFeeAmt");
pub const MISC_FEE_CURR: Tag = Tag(138, "MiscFeeCurr");
pub const MISC_FEE_TYPE: Tag = Tag(139, "MiscFeeType");
pub const EXEC_TYPE: Tag = Tag(150, "ExecType");
pub const LEAVES_QTY: Tag = Tag(151, "LeavesQty");
pub const SECURITY_TYPE: Tag = Tag(167, "SecurityType");
pub const MATURITY_MONTH_YEAR: Tag = Tag(200, "MaturityMonthYear");
pub const NET_MONEY: Tag = Tag(118, "NetMoney");
pub const ACCRUED_INTEREST_AMT: Tag = Tag(159, "AccruedInterestAmt");
pub const PUT_OR_CALL: Tag = Tag(201, "PutOrCall");
pub const STRIKE_PRICE: Tag = Tag(202, "StrikePrice");
pub const MATURITY_DAY: Tag = Tag(205, "MaturityDay");
pub const FACTOR: Tag = Tag(228, "Factor");
pub const CONTRACT_MULTIPLIER: Tag = Tag(231, "ContractMultiplier");
pub const ALLOC_PRICE: Tag = Tag(366, "AllocPrice");
pub const PRICE_TYPE: Tag = Tag(423, "PriceType");
pub const GROSS_TRADE_AMT: Tag = Tag(381, "GrossTradeAmt");
pub const DAY_ORDER_QTY: Tag = Tag(424, "DayOrderQty");
pub const DAY_CUM_QTY: Tag = Tag(425, "DayCumQty");
pub const MULTI_LEG_REPORTING_TYPE: Tag = Tag(442, "MultiLegReportingType");
pub const CFI_CODE: Tag = Tag(461, "CFICode");
pub const INDIVIDUAL_ALLOC_ID: Tag = Tag(467, "IndividualAllocID");
pub const COMM_CURRENCY: Tag = Tag(479, "CommCurrency");
pub const MATURITY_DATE: Tag = Tag(541, "MaturityDate");
pub const ALLOC_TYPE: Tag = Tag(626, "AllocType");
pub const LAST_PAR_PX: Tag = Tag(669, "LastParPx");
pub const AVG_PAR_PX: Tag = Tag(860, "AvgParPx");
pub const QTY_TYPE: Tag = Tag(854, "QtyType");
pub const MISC_FEE_BASIS: Tag = Tag(891, "MiscFeeBasis");
pub const TOT_NO_ALLOCS: Tag = Tag(892, "TotNoAllocs");
pub const LAST_FRAGMENT: Tag = Tag(893, "LastFragment");
pub const FILL_EXEC_ID: Tag = Tag(1363, "FillExecID");
pub const FILL_PX: Tag = Tag(1364, "FillPx");
pub const FILL_QTY: Tag = Tag(1365, "FillQty");
