//! Which column holds what, by `--column` and by the names that headers usually have.

use super::field::{FIELDS, Field, Ranked, SheetKind};
use super::numbers;
use super::options::SheetOptions;
use super::row::Row;
use super::spelling::{is_blank, letters};
use crate::input::validate::quote;

/// More columns than this are not listed.
const LISTED: usize = 100;

/// What showed that a column is a field.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    Flag,
    /// With the header's rank among those of the field.
    Header(usize),
    Cells,
}

/// Where each field is in a row.
#[derive(Clone, Default)]
pub struct Columns {
    places: [Vec<usize>; FIELDS.len()],
    uses: Vec<Option<(Field, Evidence)>>,
    /// The headers of `--column` that were found.
    pub named: Vec<String>,
    /// Columns whose header fits a field as well as that of the column that has it.
    rivals: Vec<(Field, usize)>,
}

impl Columns {
    pub fn find(header: &Row, kind: SheetKind, options: &SheetOptions) -> Self {
        let mut columns = Self {
            uses: vec![None; header.width()],
            ..Self::default()
        };
        let mut settled = Vec::new();
        for named in options.columns.iter().filter(|it| it.field.is_of(kind)) {
            let places = match &*named.header {
                "" => Vec::new(),
                name => header.columns_named(name),
            };
            if !places.is_empty() {
                columns.named.push(named.header.clone());
            }
            if !places.is_empty() || named.header.is_empty() {
                settled.push(named.field);
            }
            for at in places {
                columns.offer(named.field, at, Evidence::Flag);
            }
        }
        // Who names a column of weights does not want the quantities beside it.
        settled.extend(columns.has(Field::Weight).then_some(Field::Quantity));
        let usual = |(at, cell)| Some((kind.field_headed(&letters(without_unit(cell)))?, at));
        let mut usual: Vec<(Ranked, usize)> =
            header.cells().enumerate().filter_map(usual).collect();
        usual.sort_by_key(|((_, rank), _)| *rank);
        for ((field, rank), at) in usual {
            if !settled.contains(&field) {
                columns.offer(field, at, Evidence::Header(rank));
            }
        }
        columns
    }

    pub fn get(&self, field: Field) -> Option<usize> {
        self.all(field).first().copied()
    }

    pub fn all(&self, field: Field) -> &[usize] {
        &self.places[field as usize]
    }

    pub fn has(&self, field: Field) -> bool {
        self.get(field).is_some()
    }

    pub fn evidence(&self, field: Field) -> Option<Evidence> {
        self.uses[self.get(field)?].map(|(_, evidence)| evidence)
    }

    /// How many columns are a field.
    pub fn count(&self) -> usize {
        self.uses.iter().flatten().count()
    }

    pub fn unused(&self) -> Vec<usize> {
        (0..self.uses.len())
            .filter(|at| self.uses[*at].is_none())
            .collect()
    }

    /// Makes a column a field, in the place of any other unless the field repeats.
    pub fn take(&mut self, field: Field, at: usize, evidence: Evidence) {
        if let Some(other) = self.get(field).filter(|_| !field.repeats()) {
            self.release(other);
        }
        self.places[field as usize].push(at);
        self.uses[at] = Some((field, evidence));
    }

    /// Forgets all but the first columns.
    pub fn truncate(&mut self, width: usize) {
        (width..self.uses.len()).for_each(|at| self.release(at));
        self.uses.truncate(width);
        self.rivals.retain(|(_, at)| *at < width);
    }

    pub fn release(&mut self, at: usize) {
        if let Some((field, _)) = self.uses[at].take() {
            self.places[field as usize].retain(|it| *it != at);
        }
    }

    /// The fields that a sheet of this kind needs, and this header lacks.
    pub fn lacks(&self, kind: SheetKind) -> Vec<Field> {
        use Field::{Account, Price, Quantity, Scheme, Weight};
        let size = if self.has(Weight) { Weight } else { Quantity };
        let needed: &[Field] = match kind {
            SheetKind::Fills => &[Price, Quantity],
            SheetKind::Accounts => &[Account, size],
            SheetKind::Schemes => &[Account, size, Scheme],
        };
        needed.iter().copied().filter(|it| !self.has(*it)).collect()
    }

    /// Of two like headers, either will do if the other's cells are the same or empty.
    pub fn settle_rivals(&mut self, header: &Row, rows: &[Row]) -> Result<(), String> {
        for (field, rival) in std::mem::take(&mut self.rivals) {
            let (Some(first), Some(evidence)) = (self.get(field), self.evidence(field)) else {
                continue;
            };
            let is_empty = |at| rows.iter().all(|row| is_blank(row.cell(at)));
            if is_empty(first) {
                self.take(field, rival, evidence);
            } else if !is_empty(rival) && rows.iter().any(|it| it.cell(first) != it.cell(rival)) {
                let [one, other] = [first, rival].map(|at| quote(header.cell(at)));
                let [name, first, rival] =
                    [field.name(), &header.name_of(first), &header.name_of(rival)]
                        .map(String::from);
                return Err(format!(
                    "both {one} and {other} could be the {name}; choose with --column {name}={first} or --column {name}={rival}"
                ));
            }
        }
        Ok(())
    }

    /// Which column was taken for what, and which were left.
    pub fn describe(&self, header: &Row) -> String {
        let (mut taken, mut left) = (Vec::new(), Vec::new());
        for (at, cell) in header.cells().enumerate() {
            match self.uses[at] {
                Some((field, _)) if field != Field::Ignore && taken.len() < LISTED => {
                    taken.push(format!("{}={}", field.name(), header.name_of(at)));
                }
                _ if cell.is_empty() || left.len() > LISTED => {}
                _ if left.len() == LISTED => left.push("…".into()),
                _ => left.push(quote(cell)),
            }
        }
        let list = |names: Vec<String>| {
            if names.is_empty() {
                "none".into()
            } else {
                names.join(", ")
            }
        };
        format!("columns read: {}; not read: {}", list(taken), list(left))
    }

    fn offer(&mut self, field: Field, at: usize, evidence: Evidence) {
        match self.evidence(field) {
            _ if self.uses[at].is_some() => {}
            Some(held) if !field.repeats() => self
                .rivals
                .extend((held == evidence).then_some((field, at))),
            _ => self.take(field, at, evidence),
        }
    }
}

/// `Price (USD)` as `Price`. A scale, as in `Qty (000s)`, is no unit and makes it another header.
fn without_unit(header: &str) -> &str {
    let Some((name, unit)) = header.split_once(['(', '[', '（']) else {
        return header;
    };
    let unit = letters(unit);
    let is_plain = numbers::is_unit(&unit.to_uppercase())
        || [
            "", "shares", "units", "円", "株", "lcy", "ccy", "utc", "gmt", "est", "edt", "cet",
            "jst",
        ]
        .contains(&&*unit);
    if is_plain { name } else { header }
}
