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

pub const BEGIN_STRING: Tag = Tag(8, "BeginString");
pub const CHECK_SUM: Tag = Tag(10, "CheckSum");
pub const CUM_QTY: Tag = Tag(14, "CumQty");
pub const CURRENCY: Tag = Tag(15, "Currency");
pub const EXEC_ID: Tag = Tag(17, "ExecID");
pub const EXEC_REF_ID: Tag = Tag(19, "ExecRefID");
pub const EXEC_TRANS_TYPE: Tag = Tag(20, "ExecTransType");
pub const LAST_PX: Tag = Tag(31, "LastPx");
pub const LAST_QTY: Tag = Tag(32, "LastQty");
pub const MSG_TYPE: Tag = Tag(35, "MsgType");
pub const ORDER_ID: Tag = Tag(37, "OrderID");
pub const ORDER_QTY: Tag = Tag(38, "OrderQty");
pub const ORD_STATUS: Tag = Tag(39, "OrdStatus");
pub const SECURITY_ID: Tag = Tag(48, "SecurityID");
pub const SENDER_COMP_ID: Tag = Tag(49, "SenderCompID");
pub const SENDING_TIME: Tag = Tag(52, "SendingTime");
pub const SIDE: Tag = Tag(54, "Side");
pub const SYMBOL: Tag = Tag(55, "Symbol");
pub const TARGET_COMP_ID: Tag = Tag(56, "TargetCompID");
pub const TIME_IN_FORCE: Tag = Tag(59, "TimeInForce");
pub const TRANSACT_TIME: Tag = Tag(60, "TransactTime");
pub const ALLOC_ID: Tag = Tag(70, "AllocID");
pub const ALLOC_TRANS_TYPE: Tag = Tag(71, "AllocTransType");
pub const NO_ORDERS: Tag = Tag(73, "NoOrders");
pub const TRADE_DATE: Tag = Tag(75, "TradeDate");
pub const NO_ALLOCS: Tag = Tag(78, "NoAllocs");
pub const ALLOC_ACCOUNT: Tag = Tag(79, "AllocAccount");
pub const ALLOC_QTY: Tag = Tag(80, "AllocQty");
pub const ORIG_SENDING_TIME: Tag = Tag(122, "OrigSendingTime");
pub const EXEC_TYPE: Tag = Tag(150, "ExecType");
pub const LEAVES_QTY: Tag = Tag(151, "LeavesQty");
pub const ALLOC_PRICE: Tag = Tag(366, "AllocPrice");
pub const DAY_ORDER_QTY: Tag = Tag(424, "DayOrderQty");
pub const DAY_CUM_QTY: Tag = Tag(425, "DayCumQty");
pub const MULTI_LEG_REPORTING_TYPE: Tag = Tag(442, "MultiLegReportingType");
pub const TOT_NO_ALLOCS: Tag = Tag(892, "TotNoAllocs");
pub const LAST_FRAGMENT: Tag = Tag(893, "LastFragment");
pub const FILL_PX: Tag = Tag(1364, "FillPx");
