//! The parts of a filter that only pick fields and build objects, worked without the interpreter.
//!
//! Those are most of any mapping, and jaq takes a dozen allocations for each field. A test holds
//! the results to jaq's own.

use jaq_core::load::lex::StrPart;
use jaq_core::load::parse::{BinaryOp, Term};
use jaq_core::ops::{Cmp, Math};
use jaq_core::path::{Opt, Part};
use jaq_core::{Error, ValR};

use super::budget;
use super::number::Number;
use super::value::{Name, Value};

/// A term that has exactly one result, or fails.
#[derive(Debug)]
pub enum Shortcut {
    Text(Name),
    Number(Name),
    /// `.`, `.a` or `.a.b`.
    Path(Vec<Name>),
    /// Sorted by name, with no name twice.
    Object(Vec<(Name, Self)>),
    Sum(Box<[Self; 2]>),
    Comparison(Cmp, Box<[Self; 2]>),
    /// `a // b`.
    Alternative(Box<[Self; 2]>),
    /// `if a then b else c end`.
    Choice(Box<[Self; 3]>),
    /// Any other term. A run that gets here fails, and is left to the interpreter.
    Beyond,
}

/// The text of a string that has no escapes.
pub fn literal<'s>(term: &Term<&'s str>) -> Option<&'s str> {
    match term {
        Term::Str(None, parts) => match parts[..] {
            [] => Some(""),
            [StrPart::Str(text)] => Some(text),
            _ => None,
        },
        _ => None,
    }
}

impl Shortcut {
    pub fn of(term: &Term<&str>) -> Self {
        Self::outermost(term).unwrap_or(Self::Beyond)
    }

    /// Whether it can stand in for its term on every input.
    pub fn is_whole(&self) -> bool {
        match self {
            Self::Text(_) | Self::Number(_) | Self::Path(_) => true,
            Self::Object(members) => members.iter().all(|it| it.1.is_whole()),
            Self::Sum(both) | Self::Comparison(_, both) | Self::Alternative(both) => {
                both.iter().all(Self::is_whole)
            }
            Self::Choice(three) => three.iter().all(Self::is_whole),
            Self::Beyond => false,
        }
    }

    fn outermost(term: &Term<&str>) -> Option<Self> {
        Some(match term {
            Term::Id => Self::Path(Vec::new()),
            Term::Num(text) => Self::Number((*text).into()),
            Term::Str(..) => Self::Text(literal(term)?.into()),
            Term::Path(start, path) if matches!(**start, Term::Id) => {
                let names = path.0.iter().map(|step| match step {
                    (Part::Index(name), Opt::Essential) => literal(name).map(Name::from),
                    _ => None,
                });
                Self::Path(names.collect::<Option<_>>()?)
            }
            Term::Obj(members) => {
                let member = |(name, value): &(Term<&str>, Option<Term<&str>>)| {
                    let name = Name::from(literal(name)?);
                    let own = || Self::Path(vec![name.clone()]);
                    Some((name.clone(), value.as_ref().map_or_else(own, Self::of)))
                };
                let mut members: Vec<_> = members.iter().map(member).collect::<Option<_>>()?;
                members.sort_by(|left, right| left.0.cmp(&right.0));
                let is_distinct = members.is_sorted_by(|left, right| left.0 < right.0);
                is_distinct.then_some(Self::Object(members))?
            }
            Term::BinOp(left, operator, right) => {
                let both = Box::new([Self::of(left), Self::of(right)]);
                match operator {
                    BinaryOp::Math(Math::Add) => Self::Sum(both),
                    BinaryOp::Cmp(comparison) => Self::Comparison(*comparison, both),
                    BinaryOp::Alt => Self::Alternative(both),
                    _ => return None,
                }
            }
            Term::IfThenElse(branches, otherwise) => {
                let last = Self::of(otherwise.as_deref().unwrap_or(&Term::Id));
                branches.iter().rfold(last, |rest, (test, then)| {
                    Self::Choice(Box::new([Self::of(test), Self::of(then), rest]))
                })
            }
            _ => return None,
        })
    }

    pub fn run(&self, input: &Value) -> ValR<Value> {
        budget::spend(1);
        match self {
            Self::Beyond => Err(Error::new(Value::Null)),
            Self::Text(text) => Ok(Value::text(text)),
            Self::Number(text) => Ok(Value::Number(Number::written(text))),
            Self::Path(names) => {
                let mut reached = input;
                for name in names {
                    match (reached.member(name), reached) {
                        (Some(member), _) => reached = member,
                        (None, Value::Null | Value::Object(..)) => return Ok(Value::Null),
                        (None, other) => {
                            return Err(Error::index(other.clone(), Value::text(name)));
                        }
                    }
                }
                Ok(reached.clone())
            }
            Self::Object(members) => {
                // An event is mostly added to.
                let mut made = Vec::with_capacity(members.len() + 1);
                for (name, value) in members {
                    made.push((name.clone(), value.run(input)?));
                }
                Ok(Value::sorted_object(made))
            }
            Self::Sum(both) => both[0].run(input)? + both[1].run(input)?,
            Self::Comparison(comparison, both) => Ok(comparison
                .run(&both[0].run(input)?, &both[1].run(input)?)
                .into()),
            Self::Alternative(both) => match both[0].run(input)? {
                first if first.is_true() => Ok(first),
                _ => both[1].run(input),
            },
            Self::Choice(three) => {
                let [test, then, otherwise] = &**three;
                if test.run(input)?.is_true() {
                    then
                } else {
                    otherwise
                }
                .run(input)
            }
        }
    }
}
