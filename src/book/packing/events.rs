//! Events in few bytes. Bookings have details in this form, so that must stay readable.

use std::sync::Arc;

use super::numbers::{DeltaBase, Packer, Unpacker};
use crate::model::{
    Basis, Completed, Correction, Details, Event, Id, Instruction, Method, PriceType, PutOrCall,
    Share, Side,
};

/// The kinds of event that an order's log has.
#[derive(Clone, Copy, PartialEq)]
enum Tag {
    Instruction,
    Completed,
    Correction,
    Bust,
    Withdrawal,
    Details,
    Restated,
    SpreadLeg,
    Accepted,
}

const TAGS: [Tag; 9] = {
    use Tag::*;
    [
        Instruction,
        Completed,
        Correction,
        Bust,
        Withdrawal,
        Details,
        Restated,
        SpreadLeg,
        Accepted,
    ]
};

impl Packer<'_> {
    pub fn event(&mut self, event: &Event) {
        match event {
            Event::Instruction(it) => self.tag(Tag::Instruction).instruction(it),
            Event::Completed(Completed {
                filled_quantity,
                spans_days,
                fills: _,
                instruction: _,
                charges,
            }) => {
                self.tag(Tag::Completed).quantity(*filled_quantity);
                self.flag(*spans_days);
                self.charges(charges);
            }
            Event::Correction(Correction {
                ref_exec_id,
                fill,
                version_number,
            }) => {
                self.tag(Tag::Correction).id(ref_exec_id, "");
                self.fill(fill, &DeltaBase::default());
                self.quantity(*version_number);
            }
            Event::Bust { ref_exec_id } => self.tag(Tag::Bust).id(ref_exec_id, ""),
            Event::Withdrawal { instruction_id } => {
                self.tag(Tag::Withdrawal).id(instruction_id, "")
            }
            Event::Details(it) => self.tag(Tag::Details).details(it),
            Event::RestatedDetails(it) => self.tag(Tag::Restated).details(it),
            Event::SpreadLeg => _ = self.tag(Tag::SpreadLeg),
            Event::MismatchAccepted { code } => self.tag(Tag::Accepted).id(code, ""),
            Event::Fill(_)
            | Event::Names(_)
            | Event::Batch(_)
            | Event::Scheme(_)
            | Event::DayClosed => {
                unreachable!("an order keeps no such event in its log")
            }
        }
    }

    fn tag(&mut self, tag: Tag) -> &mut Self {
        self.choice(Some(tag), &TAGS);
        self
    }

    pub fn details(&mut self, details: &Details) {
        let Details {
            symbol,
            side,
            currency,
            block_account,
            multiplier,
            security_id,
            security_id_source,
            security_type,
            description,
            maturity,
            strike,
            put_or_call,
            price_type,
            settlement_date,
        } = details;
        self.id(symbol, "");
        self.choice(*side, &Side::ALL);
        self.id(currency, "");
        if !self.flag(details.is_more_than_instrument()) {
            return;
        }
        for text in [
            block_account,
            security_id,
            security_id_source,
            security_type,
            description,
            maturity,
        ] {
            self.id(text, "");
        }
        self.quantity(multiplier.unwrap_or_default());
        self.optional(*strike, Self::price);
        self.choice(*put_or_call, &PutOrCall::ALL);
        self.choice(*price_type, &PriceType::ALL);
        self.optional(*settlement_date, |packer, date| {
            packer.id(&date.to_string(), "")
        });
    }

    pub fn instruction(&mut self, instruction: &Instruction) {
        let Instruction {
            symbol,
            side,
            currency,
            trade_unit,
            basis,
            accounts,
            method,
            minimum_quantity,
            residual_account,
            details,
            charges,
            pre_trade,
            instruction_id,
            replaces,
            block_quantity,
            average_price,
            fragment,
            other_orders,
            executions,
            version_number,
        } = instruction;
        for text in [symbol, currency, instruction_id, replaces] {
            self.id(text, "");
        }
        self.choice(*side, &Side::ALL);
        self.quantity(trade_unit.unwrap_or_default());
        self.flag(*basis == Basis::Weight);
        self.choice(*method, &Method::ALL);
        self.quantity(*minimum_quantity);
        self.id(residual_account.as_deref().unwrap_or(""), "");
        self.optional(details.as_deref(), Self::details);
        self.charges(charges);
        self.flag(*pre_trade);
        self.quantity(*block_quantity);
        self.optional(*average_price, Self::stated);
        self.flag(*fragment);
        self.quantity(*version_number);
        self.number(other_orders.len() as u128);
        other_orders.iter().for_each(|it| self.id(it, ""));
        self.number(executions.len() as u128);
        executions
            .iter()
            .for_each(|it| self.fill(it, &DeltaBase::default()));
        self.number(accounts.len() as u128);
        let mut previous = "";
        for share in accounts {
            self.id(&share.account, previous);
            self.quantity(share.size);
            previous = &share.account;
        }
    }

    /// Returns the flag, for a caller whose next step depends on it.
    pub fn flag(&mut self, flag: bool) -> bool {
        self.number(flag.into());
        flag
    }

    pub fn optional<T>(&mut self, value: Option<T>, pack: impl FnOnce(&mut Self, T)) {
        self.flag(value.is_some());
        if let Some(value) = value {
            pack(self, value);
        }
    }
}

impl Unpacker<'_> {
    pub fn event(&mut self) -> Event {
        match self.choice(&TAGS).expect("an event is packed with its tag") {
            Tag::Instruction => Event::Instruction(self.instruction()),
            Tag::Completed => Event::Completed(Completed {
                filled_quantity: self.quantity(),
                spans_days: self.flag(),
                fills: Vec::new(),
                instruction: None,
                charges: self.charges(),
            }),
            Tag::Correction => Event::Correction(Correction {
                ref_exec_id: self.id(""),
                fill: self.fill(&DeltaBase::default()),
                version_number: self.quantity(),
            }),
            Tag::Bust => Event::Bust {
                ref_exec_id: self.id(""),
            },
            Tag::Withdrawal => Event::Withdrawal {
                instruction_id: self.id(""),
            },
            Tag::Details => Event::Details(Arc::new(self.details())),
            Tag::Restated => Event::RestatedDetails(Arc::new(self.details())),
            Tag::SpreadLeg => Event::SpreadLeg,
            Tag::Accepted => Event::MismatchAccepted { code: self.id("") },
        }
    }

    pub fn details(&mut self) -> Details {
        let (symbol, side, currency) = (self.id(""), self.choice(&Side::ALL), self.id(""));
        if !self.flag() {
            return Details {
                symbol,
                side,
                currency,
                ..Details::default()
            };
        }
        Details {
            symbol,
            side,
            currency,
            block_account: self.id(""),
            security_id: self.id(""),
            security_id_source: self.id(""),
            security_type: self.id(""),
            description: self.id(""),
            maturity: self.id(""),
            multiplier: Some(self.quantity()).filter(|it| !it.is_zero()),
            strike: self.optional(Self::price),
            put_or_call: self.choice(&PutOrCall::ALL),
            price_type: self.choice(&PriceType::ALL),
            settlement_date: self.optional(|it| it.id("")).and_then(|it| it.parse().ok()),
        }
    }

    pub fn instruction(&mut self) -> Arc<Instruction> {
        let mut previous = Id::default();
        Arc::new(Instruction {
            symbol: self.id(""),
            currency: self.id(""),
            instruction_id: self.id(""),
            replaces: self.id(""),
            side: self.choice(&Side::ALL),
            trade_unit: Some(self.quantity()).filter(|unit| !unit.is_zero()),
            basis: if self.flag() {
                Basis::Weight
            } else {
                Basis::Quantity
            },
            method: self.choice(&Method::ALL),
            minimum_quantity: self.quantity(),
            residual_account: Some(self.id("")).filter(|name| !name.is_empty()),
            details: self.optional(Self::details).map(Arc::new),
            charges: self.charges(),
            pre_trade: self.flag(),
            block_quantity: self.quantity(),
            average_price: self.optional(Self::stated),
            fragment: self.flag(),
            version_number: self.quantity(),
            other_orders: (0..self.number()).map(|_| self.id("")).collect(),
            executions: (0..self.number())
                .map(|_| self.fill(&DeltaBase::default()))
                .collect(),
            accounts: (0..self.number())
                .map(|_| {
                    previous = self.id(&previous);
                    Share {
                        account: previous.clone(),
                        size: self.quantity(),
                    }
                })
                .collect(),
        })
    }

    pub fn flag(&mut self) -> bool {
        self.number() == 1
    }

    pub fn optional<T>(&mut self, unpack: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.flag().then(|| unpack(self))
    }
}
