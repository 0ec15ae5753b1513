//! Allocations as FIX: AllocationInstruction (35=J) or AllocationReport (35=AS).
//!
//! Messages are made from the schema's, so that `allocate`, `tail` and the worker write the same.

mod entries;
mod fields;
mod instrument;
mod occasion;
mod records;
mod settings;
mod tag;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::model::{Price, Quantity, TradeDate};
use crate::schema::pb;
use entries::Entries;
use fields::Fields;
pub use occasion::Occasion;
pub use settings::FixOutputSettings;
use settings::{MessageType, Version};

/// More than the fields that frame a message and count its entries.
const FRAME_BYTES: usize = 100;

impl FixOutputSettings {
    /// A whole allocation as one message, or in 4.4 as fragments of at most `most` bytes.
    ///
    /// `None` if one of its numbers cannot be read, so that it is not ealp's.
    pub fn messages(
        &self,
        it: &pb::Allocation,
        occasion: Occasion,
        most: usize,
    ) -> Option<Vec<String>> {
        let entries = Entries::of(it, self.version)?;
        let heading = self.heading(it, occasion, &entries)?;
        let runs = self.fragments(
            &entries.list,
            most.saturating_sub(heading.0.len() + FRAME_BYTES),
        );
        let message = |(at, run): (usize, &&[Fields])| {
            let mut body = heading.clone();
            if runs.len() > 1 {
                body.put(tag::TOT_NO_ALLOCS, entries.list.len());
                body.put(
                    tag::LAST_FRAGMENT,
                    if at + 1 == runs.len() { 'Y' } else { 'N' },
                );
            }
            body.put(tag::NO_ALLOCS, run.len());
            body.0.extend(run.iter().map(|entry| entry.0.as_str()));
            body.seal(self.version)
        };
        Some(runs.iter().enumerate().map(message).collect())
    }

    fn fragments<'a>(&self, entries: &'a [Fields], room: usize) -> Vec<&'a [Fields]> {
        let (mut runs, mut start, mut used) = (Vec::new(), 0, 0);
        for (at, entry) in entries.iter().enumerate() {
            let is_full = used + entry.0.len() > room || at - start == self.max_entries.get();
            if is_full && at > start && self.version == Version::Fix44 {
                runs.push(&entries[start..at]);
                (start, used) = (at, 0);
            }
            used += entry.0.len();
        }
        runs.push(&entries[start..]);
        runs
    }

    /// All that comes before the entries. Every fragment repeats it.
    fn heading(
        &self,
        it: &pb::Allocation,
        occasion: Occasion,
        entries: &Entries,
    ) -> Option<Fields> {
        let (mut out, mut remarks) = (Fields::default(), Vec::new());
        let trade_date = if it.trade_date.is_empty() {
            remarks.push("the order has no trade date".to_owned());
            let time = Timestamp::from_millisecond(occasion.time).unwrap_or_default();
            TimeZone::UTC
                .to_datetime(time)
                .strftime("%Y%m%d")
                .to_string()
        } else {
            date(&it.trade_date)?
        };
        self.put_header(&mut out, &trade_date);
        self.put_ids(&mut out, it, occasion, entries.net.is_some());
        out.put(tag::NO_ORDERS, 1);
        // The standard's word for an order that did not come over this session.
        out.put(tag::CL_ORD_ID, "MANUAL");
        out.text(tag::ORDER_ID, &it.order_id);
        out.put(
            tag::SIDE,
            match it.side() {
                pb::Side::Buy => 1,
                pb::Side::Sell => 2,
                pb::Side::SellShort => 5,
                // Undisclosed.
                pb::Side::Unspecified => 7,
            },
        );
        instrument::put(&mut out, it, self.version, &mut remarks)?;
        out.put(tag::QUANTITY, it.quantity.parse::<Quantity>().ok()?);
        let details = it.details.clone().unwrap_or_default();
        match (details.price_type(), self.version) {
            (pb::PriceType::PercentOfPar, Version::Fix42) => {
                remarks.push("prices in percent of par".into())
            }
            (pb::PriceType::PercentOfPar, Version::Fix44) => out.put(tag::PRICE_TYPE, 1),
            (pb::PriceType::PerUnit, Version::Fix44) => out.put(tag::PRICE_TYPE, 2),
            _ => {}
        }
        out.put(
            tag::AVG_PX,
            match it.accounts.first() {
                None => Price::default(),
                Some(averaged) if averaged.legs.is_empty() => {
                    averaged.average_price.parse().ok()?
                }
                Some(_) => it.average_price.parse().ok()?,
            },
        );
        out.text(tag::CURRENCY, &it.currency);
        out.put(tag::TRADE_DATE, trade_date);
        if !details.settlement_date.is_empty() {
            out.put(tag::SETTL_DATE, date(&details.settlement_date)?);
        }
        entries
            .principal
            .inspect(|sum| out.put(tag::GROSS_TRADE_AMT, sum));
        entries.net.inspect(|sum| out.put(tag::NET_MONEY, sum));
        out.text(tag::TEXT, &remarks.join("; "));
        Some(out)
    }

    /// The engine that sends a message on sets its number and time. These depend on no clock.
    fn put_header(&self, out: &mut Fields, trade_date: &str) {
        out.put(
            tag::MSG_TYPE,
            match self.message {
                MessageType::Instruction => "J",
                MessageType::Report => "AS",
            },
        );
        out.text(tag::SENDER_COMP_ID, &self.sender_comp_id);
        out.text(tag::TARGET_COMP_ID, &self.target_comp_id);
        out.put(tag::MSG_SEQ_NUM, 1);
        out.put(tag::SENDING_TIME, format_args!("{trade_date}-00:00:00"));
    }

    /// Which allocation this is, and what it does to the one before.
    fn put_ids(
        &self,
        out: &mut Fields,
        it: &pb::Allocation,
        occasion: Occasion,
        has_net_money: bool,
    ) {
        let is_report = self.message == MessageType::Report;
        let (transaction, replaces) = match it.action() {
            pb::Action::Cancel => (2, &*it.replaces),
            pb::Action::Replace if !occasion.follows_cancel => (1, &*it.replaces),
            _ => (0, ""),
        };
        if is_report {
            out.text(tag::ALLOC_REPORT_ID, &it.allocation_id);
        }
        out.text(tag::ALLOC_ID, &it.allocation_id);
        out.put(tag::ALLOC_TRANS_TYPE, transaction);
        out.text(tag::REF_ALLOC_ID, replaces);
        if self.version == Version::Fix42 {
            return;
        }
        if !replaces.is_empty() {
            // The original details were incomplete or incorrect.
            out.put(tag::ALLOC_CANC_REPLACE_REASON, 1);
        }
        if is_report {
            out.text(tag::ALLOC_REPORT_REF_ID, replaces);
            // Calculated without a preliminary, and accepted.
            out.put(tag::ALLOC_REPORT_TYPE, 4);
            out.put(tag::ALLOC_STATUS, 0);
        } else {
            // Calculated, or preliminary.
            out.put(tag::ALLOC_TYPE, if has_net_money { 1 } else { 2 });
        }
        // The orders are listed.
        out.put(tag::ALLOC_NO_ORDERS_TYPE, 1);
    }
}

fn date(text: &str) -> Option<String> {
    Some(
        text.parse::<TradeDate>()
            .ok()?
            .0
            .strftime("%Y%m%d")
            .to_string(),
    )
}
