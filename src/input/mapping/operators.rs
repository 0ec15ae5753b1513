//! jq's `+`, `-`, `*`, `/` and `%`.

use std::ops::{Add, Div, Mul, Neg, Rem, Sub};
use std::rc::Rc;

use jaq_core::ops::Math;
use jaq_core::{Error, ValR};

use super::budget;
use super::number::{Fraction, Number};
use super::value::{Name, Value, search};

/// Takes the items for changing, and pays if that means copying them.
pub fn owned<T: Clone>(items: &mut Rc<Vec<T>>) -> &mut Vec<T> {
    if Rc::strong_count(items) > 1 {
        budget::spend(items.len());
    }
    Rc::make_mut(items)
}

pub fn insert(members: &mut Vec<(Name, Value)>, name: Name, value: Value) {
    budget::spend(1 + name.len() / 8 + members.len() / 64);
    match search(members, &name) {
        Ok(at) => members[at].1 = value,
        Err(at) => members.insert(at, (name, value)),
    }
}

/// What `work` makes of a number.
pub fn exactly(value: &Value, work: impl FnOnce(Fraction) -> Option<Fraction>) -> ValR<Value> {
    let Value::Number(number) = value else {
        return Err(Error::typ(value.clone(), "number"));
    };
    let result = number.fraction().and_then(work);
    result.map(|it| Value::Number(it.into())).ok_or_else(|| {
        Error::str(format_args!(
            "a calculation with {number:.80} divides by zero, or has too many digits"
        ))
    })
}

fn calculate(
    left: Value,
    operator: Math,
    right: Value,
    work: fn(Fraction, Fraction) -> Option<Fraction>,
) -> ValR<Value> {
    match (&left, &right) {
        (Value::Number(_), Value::Number(other)) => {
            exactly(&left, |it| work(it, other.fraction()?))
        }
        _ => Err(Error::math(left, operator, right)),
    }
}

impl Add for Value {
    type Output = ValR<Self>;

    fn add(self, other: Self) -> Self::Output {
        budget::spend(1);
        match (self, other) {
            (Self::Null, only) | (only, Self::Null) => Ok(only),
            (Self::Number(Number::Integer(left)), Self::Number(Number::Integer(right)))
                if left.checked_add(right).is_some() =>
            {
                Ok((left + right).into())
            }
            (Self::Text(left), Self::Text(right)) => Ok([&*left, &*right].concat().into()),
            (Self::Array(mut left, depth), Self::Array(right, other_depth)) => {
                budget::spend(right.len());
                owned(&mut left).extend(right.iter().cloned());
                Ok(Self::Array(left, depth.max(other_depth)))
            }
            (Self::Object(mut left, depth), Self::Object(right, other_depth)) => {
                let members = owned(&mut left);
                for (name, value) in right.iter().cloned() {
                    insert(members, name, value);
                }
                Ok(Self::Object(left, depth.max(other_depth)))
            }
            (left, right) => calculate(left, Math::Add, right, Fraction::plus),
        }
    }
}

impl Sub for Value {
    type Output = ValR<Self>;

    fn sub(self, other: Self) -> Self::Output {
        match (self, other) {
            (Self::Array(left, _), Self::Array(right, _)) => {
                Ok((left.iter().filter(|it| !right.contains(it)).cloned()).collect())
            }
            (left, right) => calculate(left, Math::Sub, right, Fraction::minus),
        }
    }
}

impl Mul for Value {
    type Output = ValR<Self>;

    /// jq repeats a text that is multiplied, which would make a quantity of "1" × 3 into 111.
    fn mul(self, other: Self) -> Self::Output {
        match (self, other) {
            (mut merged @ Self::Object(..), Self::Object(right, _)) => {
                for (name, value) in right.iter().cloned() {
                    let value = match (merged.member(&name), &value) {
                        (Some(inner @ Self::Object(..)), Self::Object(..)) => {
                            (inner.clone() * value)?
                        }
                        _ => value,
                    };
                    merged = (merged + Self::object(vec![(name, value)]))?;
                }
                Ok(merged)
            }
            (text @ Self::Text(_), Self::Number(_)) | (Self::Number(_), text @ Self::Text(_)) => {
                Err(Error::typ(text, "number; apply tonumber to it"))
            }
            (left, right) => calculate(left, Math::Mul, right, Fraction::times),
        }
    }
}

impl Div for Value {
    type Output = ValR<Self>;

    fn div(self, other: Self) -> Self::Output {
        match (self, other) {
            (Self::Text(text), Self::Text(separator)) => {
                let keeps_empty = !text.is_empty() && !separator.is_empty();
                let pieces = text
                    .split(&*separator)
                    .filter(|it| keeps_empty || !it.is_empty());
                Ok(pieces.map(Self::text).collect())
            }
            (left, right) => calculate(left, Math::Div, right, Fraction::over),
        }
    }
}

impl Rem for Value {
    type Output = ValR<Self>;

    fn rem(self, other: Self) -> Self::Output {
        calculate(self, Math::Rem, other, Fraction::remainder)
    }
}

impl Neg for Value {
    type Output = ValR<Self>;

    fn neg(self) -> Self::Output {
        exactly(&self, Fraction::negated)
    }
}
