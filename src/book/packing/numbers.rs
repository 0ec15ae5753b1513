//! Numbers and ids in few bytes.
//!
//! Bookings and [fills](super::fills) are stored in the state topic as they are
//! packed, so the forms that they use must not change.

use ethnum::U256;

use super::uuid::WrittenUuid;
use crate::model::{Amount, Charge, ChargeBasis, Fill, Id, Price, Quantity, Stated, StatedAmounts};

/// Most prices are whole multiples of this many atoms, which is 0.0001.
const PRICE_GRAIN: u128 = 10u128.pow(Price::DECIMALS - 4);

const USUAL_CHARGE: &str = "commission";

/// So many digits always fit an `i64`.
const COUNTED_DIGITS: usize = 18;

/// Stands before a UUID. As a step it would be minus zero.
const UUID_MARK: u128 = 0b11;

/// Is added to the count of a fill's charges, which is lower, if its stated amounts follow them.
const STATED_MARK: u128 = 64;

/// Appends values, which a [`Unpacker`] takes back in the same order.
pub struct Packer<'a>(pub &'a mut Vec<u8>);

pub struct Unpacker<'a>(pub &'a [u8]);

/// An id as what sets it apart from another. Each id has exactly one such form.
///
/// Exec ids of one order, and account names in order, tend to differ only at their ends.
#[derive(PartialEq, Eq, Hash)]
pub enum IdDelta<'a> {
    /// It is the other id, with this added to the digits at its end.
    Counted(i64),
    /// It shares so many bytes with the other, and then has its own.
    Spelled { shared: usize, rest: &'a [u8] },
    /// The same, where its own bytes are a UUID.
    Uuid { shared: usize, uuid: WrittenUuid },
}

impl<'a> IdDelta<'a> {
    #[inline]
    pub fn of(id: &'a str, like: &str) -> Self {
        let same = id.bytes().zip(like.bytes()).take_while(|(a, b)| a == b);
        let shared = id.floor_char_boundary(same.count());
        let rest = &id.as_bytes()[shared..];
        match difference(rest, &like.as_bytes()[shared..]) {
            Some(step) => Self::Counted(step),
            None => Self::Spelled { shared, rest },
        }
    }

    /// The same, but it looks for a UUID too, as many platforms' exec ids are.
    pub fn of_exec_id(id: &'a str, like: &str) -> Self {
        match Self::of(id, like) {
            Self::Spelled { shared, rest } if rest.len() > size_of::<WrittenUuid>() => {
                match WrittenUuid::at_end_of(id) {
                    Some((start, uuid)) if start.len() <= shared => Self::Uuid {
                        shared: start.len(),
                        uuid,
                    },
                    _ => Self::Spelled { shared, rest },
                }
            }
            short => short,
        }
    }
}

/// One number less another, if both are digits alone and equally long.
fn difference(digits: &[u8], other: &[u8]) -> Option<i64> {
    if digits.len() != other.len() || digits.len() > COUNTED_DIGITS {
        return None;
    }
    digits.iter().zip(other).try_fold(0, |sum, (&a, &b)| {
        (a.is_ascii_digit() && b.is_ascii_digit()).then(|| sum * 10 + i64::from(a) - i64::from(b))
    })
}

/// Undoes [`difference`], by adding as one does on paper.
fn count_on(like: &str, step: i64) -> Id {
    let (mut kept, mut carry) = (like.len(), step);
    let mut digits = [0; COUNTED_DIGITS];
    let mut start = digits.len();
    while carry != 0 {
        (kept, start) = (kept - 1, start - 1);
        carry += i64::from(like.as_bytes()[kept] - b'0');
        digits[start] = b'0' + carry.rem_euclid(10) as u8;
        carry = carry.div_euclid(10);
    }
    let mut id = Id::new(&like[..kept]);
    id.push_str(str::from_utf8(&digits[start..]).expect("digits are ASCII"));
    id
}

impl Packer<'_> {
    /// A varint, as in protobuf.
    #[inline]
    pub fn number(&mut self, mut number: u128) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    pub fn id(&mut self, id: &str, like: &str) {
        self.id_delta(&IdDelta::of(id, like));
    }

    /// The lowest bit of the first number says which form follows, and the next is a step's sign.
    #[inline]
    fn id_delta(&mut self, id_delta: &IdDelta) {
        match *id_delta {
            IdDelta::Counted(step) => {
                self.number(u128::from(step.unsigned_abs()) << 2 | u128::from(step < 0) << 1 | 1);
            }
            IdDelta::Spelled { shared, rest } => {
                self.number((shared as u128) << 1);
                self.number(rest.len() as u128);
                self.0.extend(rest);
            }
            IdDelta::Uuid { shared, uuid } => {
                self.number(UUID_MARK);
                self.number((shared as u128) << WrittenUuid::STYLE_BITS | u128::from(uuid.style));
                self.0.extend(uuid.bytes);
            }
        }
    }

    /// One of `all`, or none. New values may only be added at the end of `all`.
    pub fn choice<T: PartialEq>(&mut self, chosen: Option<T>, all: &[T]) {
        let number = |chosen| {
            all.iter()
                .position(|it| *it == chosen)
                .expect("all are listed")
                + 1
        };
        self.number(chosen.map_or(0, number) as u128);
    }

    pub fn price(&mut self, price: Price) {
        self.number(signed(price));
    }

    pub fn amount(&mut self, amount: Amount) {
        let (high, low) = amount.atoms().unsigned_abs().into_words();
        self.number(high << 1 | u128::from(amount < Amount::ZERO));
        self.number(low);
    }

    pub fn quantity(&mut self, quantity: Quantity) {
        self.number(coarsen(quantity.atoms(), Quantity::ONE.atoms()));
    }

    /// It takes the fewer bytes the closer its id and price are to those of `like`.
    pub fn fill(&mut self, fill: &Fill, like: &DeltaBase) {
        self.fill_with(&IdDelta::of(&fill.exec_id, &like.exec_id), fill, like);
    }

    /// The same, for a caller who has worked out its `id_delta`.
    pub fn fill_with(&mut self, id_delta: &IdDelta, fill: &Fill, like: &DeltaBase) {
        self.id_delta(id_delta);
        let Fill {
            exec_id: _,
            price,
            quantity,
            cumulative_quantity,
            charges,
            stated,
        } = fill;
        let has_more = !charges.is_empty() || stated.is_some();
        self.number(signed(*price - like.price) << 1 | u128::from(has_more));
        self.quantity(*quantity);
        if has_more {
            self.marked_charges(charges, stated.as_ref().map_or(0, |_| STATED_MARK));
        }
        // Stated amounts may be running totals. No other fill needs its cumulative quantity.
        if let Some(StatedAmounts { gross, net }) = stated.as_deref() {
            self.stated(*gross);
            self.stated(*net);
            self.quantity(*cumulative_quantity);
        }
    }

    pub fn stated(&mut self, stated: Stated) {
        self.price(stated.value);
        self.number(stated.written_decimals.into());
    }

    pub fn charges(&mut self, charges: &[Charge]) {
        self.marked_charges(charges, 0);
    }

    fn marked_charges(&mut self, charges: &[Charge], mark: u128) {
        self.number(charges.len() as u128 + mark);
        for Charge {
            kind,
            amount,
            currency,
            basis,
        } in charges
        {
            self.id(kind, USUAL_CHARGE);
            self.price(*amount);
            self.id(currency, "");
            self.choice(Some(*basis), &ChargeBasis::ALL);
        }
    }
}

/// What fills are packed against.
#[derive(Clone, Default)]
pub struct DeltaBase {
    pub exec_id: Id,
    pub price: Price,
}

impl<'a> Unpacker<'a> {
    #[inline]
    pub fn number(&mut self) -> u128 {
        let mut short = 0;
        for (at, byte) in self.0.iter().enumerate().take(9) {
            short |= u64::from(byte & 0x7f) << (7 * at);
            if *byte < 0x80 {
                self.0 = &self.0[at + 1..];
                return short.into();
            }
        }
        let digits = self.digits().iter().rev();
        digits.fold(0, |number, byte| number << 7 | u128::from(byte & 0x7f))
    }

    /// Takes the bytes of one number.
    #[inline]
    fn digits(&mut self) -> &'a [u8] {
        let last = self.0.iter().position(|byte| *byte < 0x80);
        let digits = last.and_then(|last| self.0.split_off(..=last));
        digits.expect("numbers are packed whole")
    }

    #[inline]
    pub fn id_delta(&mut self) -> IdDelta<'a> {
        let first = self.number();
        if first == UUID_MARK {
            let form = self.number() as usize;
            let (&bytes, rest) = self.0.split_first_chunk().expect("ids are packed whole");
            self.0 = rest;
            let style = (form % (1 << WrittenUuid::STYLE_BITS)) as u8;
            return IdDelta::Uuid {
                shared: form >> WrittenUuid::STYLE_BITS,
                uuid: WrittenUuid { bytes, style },
            };
        }
        if first & 1 == 1 {
            let size = (first >> 2) as i64;
            return IdDelta::Counted(if first & 2 == 0 { size } else { -size });
        }
        let (shared, length) = ((first >> 1) as usize, self.number() as usize);
        let rest = self.0.split_off(..length).expect("ids are packed whole");
        IdDelta::Spelled { shared, rest }
    }

    pub fn id(&mut self, like: &str) -> Id {
        match self.id_delta() {
            IdDelta::Counted(step) => count_on(like, step),
            IdDelta::Spelled { shared, rest } => {
                let mut id = Id::new(&like[..shared]);
                id.push_str(str::from_utf8(rest).expect("ids are cut between characters"));
                id
            }
            IdDelta::Uuid { shared, uuid } => uuid.after(&like[..shared]),
        }
    }

    pub fn choice<T: Copy>(&mut self, all: &[T]) -> Option<T> {
        all.get((self.number() as usize).checked_sub(1)?).copied()
    }

    pub fn price(&mut self) -> Price {
        price_of(self.number())
    }

    pub fn amount(&mut self) -> Amount {
        let (signed, low) = (self.number(), self.number());
        let size = U256::from_words(signed >> 1, low).as_i256();
        Amount::from_atoms(if signed & 1 == 1 { -size } else { size })
    }

    pub fn quantity(&mut self) -> Quantity {
        Quantity::from_atoms(refine(self.number(), Quantity::ONE.atoms()))
    }

    pub fn fill(&mut self, like: &DeltaBase) -> Fill {
        let (exec_id, flagged) = (self.id(&like.exec_id), self.number());
        let mut fill = Fill {
            exec_id,
            price: Price::from_atoms(like.price.atoms() + price_of(flagged >> 1).atoms()),
            quantity: self.quantity(),
            ..Fill::default()
        };
        if flagged & 1 == 1 {
            self.rest_of(&mut fill);
        }
        fill
    }

    fn rest_of(&mut self, fill: &mut Fill) {
        let marked = self.number();
        fill.charges = self.so_many_charges(marked % STATED_MARK);
        if marked >= STATED_MARK {
            let (gross, net) = (self.stated(), self.stated());
            fill.stated = Some(Box::new(StatedAmounts { gross, net }));
            fill.cumulative_quantity = self.quantity();
        }
    }

    pub fn stated(&mut self) -> Stated {
        Stated {
            value: self.price(),
            written_decimals: self.number() as u32,
        }
    }

    pub fn charges(&mut self) -> Vec<Charge> {
        let count = self.number();
        self.so_many_charges(count)
    }

    fn so_many_charges(&mut self, count: u128) -> Vec<Charge> {
        (0..count)
            .map(|_| Charge {
                kind: self.id(USUAL_CHARGE),
                amount: self.price(),
                currency: self.id(""),
                basis: self.choice(&ChargeBasis::ALL).expect("a basis is packed"),
            })
            .collect()
    }

    /// Passes over a fill. Returns its id, and where its quantity is.
    #[inline]
    pub fn skip_fill(&mut self) -> (IdDelta<'a>, Self) {
        let (exec_id, price, quantity) = (self.id_delta(), self.digits(), self.digits());
        if price[0] & 1 == 1 {
            self.rest_of(&mut Fill::default());
        }
        (exec_id, Self(quantity))
    }
}

/// A price as one number, whose lowest bit is the sign.
#[inline]
fn signed(price: Price) -> u128 {
    coarsen(price.atoms().unsigned_abs(), PRICE_GRAIN) << 1 | u128::from(price.atoms() < 0)
}

fn price_of(signed: u128) -> Price {
    let size = refine(signed >> 1, PRICE_GRAIN).cast_signed();
    Price::from_atoms(if signed & 1 == 1 { -size } else { size })
}

/// Counts in grains if that is exact, else in atoms. The lowest bit says which, and the limits of
/// prices and quantities leave room for it.
#[inline(always)]
fn coarsen(atoms: u128, grain: u128) -> u128 {
    // Without the grain's twos most numbers fit in 64 bits, where dividing is far quicker.
    let twos = grain.trailing_zeros();
    let grains = match (u64::try_from(atoms >> twos), u64::try_from(grain >> twos)) {
        (Ok(atoms), Ok(grain)) => (atoms / grain).into(),
        _ => atoms / grain,
    };
    if grains * grain == atoms {
        grains << 1
    } else {
        atoms << 1 | 1
    }
}

fn refine(coarse: u128, grain: u128) -> u128 {
    (coarse >> 1) * if coarse & 1 == 0 { grain } else { 1 }
}
