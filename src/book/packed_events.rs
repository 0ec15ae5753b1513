//! Details and instructions in few bytes.

use std::sync::Arc;

use super::packed::{DeltaBase, Packer, Unpacker};
use crate::model::{Basis, Details, Id, Instruction, Method, PriceType, PutOrCall, Share, Side};

impl Packer<'_> {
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
        self.optional(*average_price, Self::price);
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
            average_price: self.optional(Self::price),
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
