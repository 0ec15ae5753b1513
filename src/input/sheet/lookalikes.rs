//! Refuses one name in two spellings, which would cut an order or a list of accounts in two.

use foldhash::{HashMap, HashSet};

use super::field::Field;
use super::report::SheetError;
use super::rows::Sheet;
use super::spelling::narrow;
use crate::input::validate::quote;

/// Order ids are not checked, for some platforms tell them apart by case.
pub fn check(sheet: &Sheet) -> Result<(), SheetError> {
    let field = if sheet.has(Field::Scheme) {
        Field::Scheme
    } else {
        Field::Symbol
    };
    if sheet.has(Field::OrderId) {
        return Ok(());
    }
    let (mut seen, mut firsts) = (HashSet::default(), HashMap::default());
    let has_loose_accents = sheet
        .grid
        .rows
        .iter()
        .any(|row| sheet.text(row, field).contains(is_accent));
    for row in sheet
        .grid
        .rows
        .iter()
        .filter(|row| seen.insert(sheet.text(row, field)))
    {
        if let Some(first) = firsts.insert(outline(sheet.text(row, field), has_loose_accents), row)
        {
            let why = format!(
                "is nearly {} on line {}; spell it one way, or make the two differ more",
                quote(sheet.text(first, field)),
                first.line
            );
            return Err(sheet.fault(row, field, &why));
        }
    }
    Ok(())
}

/// An accent that is stored apart from its letter, as on macOS.
fn is_accent(character: char) -> bool {
    ('\u{300}'..='\u{36f}').contains(&character)
}

/// A name without its case, width and last full stop. With `blurs`, all accented letters are alike.
fn outline(name: &str, blurs: bool) -> String {
    let mut outline = String::new();
    for character in name.trim_end_matches('.').chars().map(narrow) {
        if is_accent(character) {
            outline.pop();
        }
        match blurs && ('À'..='\u{36f}').contains(&character) {
            true => outline.push('?'),
            false => outline.extend(character.to_lowercase()),
        }
    }
    outline
}
