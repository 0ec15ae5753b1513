//! Headers and cells as words, whatever their case and punctuation.

/// Only this much of a text is searched for words.
const CHARACTERS: usize = 200;

/// A text without its case, spaces and punctuation.
pub fn letters(text: &str) -> String {
    let kept = (text.chars().map(narrow)).filter(|it| it.is_alphanumeric() || *it == '%');
    kept.flat_map(char::to_lowercase).collect()
}

/// The ASCII form of a full-width character.
pub fn narrow(character: char) -> char {
    match character {
        '！'..='～' => char::from((u32::from(character) - 0xfee0) as u8),
        _ => character,
    }
}

/// The words in lower case. `OrderID`, `order_id` and `Order Id` have the same two.
pub fn words(text: &str) -> Vec<String> {
    let (mut spaced, mut previous) = (String::new(), ' ');
    for character in text.chars().take(CHARACTERS).map(narrow) {
        match character {
            '%' | '#' => spaced.extend([' ', character, ' ']),
            _ if !character.is_alphanumeric() => spaced.push(' '),
            _ => {
                if character.is_uppercase() && previous.is_lowercase() {
                    spaced.push(' ');
                }
                spaced.extend(character.to_lowercase());
            }
        }
        previous = character;
    }
    spaced.split_whitespace().map(String::from).collect()
}

/// Words in lower case, with spaces between. `settle*` is any that starts so, and `*買` any that holds it.
#[derive(Clone, Copy)]
pub struct Vocabulary(pub &'static str);

impl Vocabulary {
    pub fn has(self, word: &str) -> bool {
        self.0.split_ascii_whitespace().any(|entry| {
            match (entry.strip_prefix('*'), entry.strip_suffix('*')) {
                (Some(part), _) => word.contains(part),
                (_, Some(start)) => word.starts_with(start),
                _ => entry == word,
            }
        })
    }

    pub fn has_any(self, words: &[String]) -> bool {
        words.iter().any(|word| self.has(word))
    }

    /// Whether it has a word of the text, or all of them run together.
    pub fn is_in(self, text: &str) -> bool {
        let words = words(text);
        self.has_any(&words) || (words.len() > 1 && self.has(&words.concat()))
    }
}

/// What stands in a cell that has nothing to say.
pub fn is_blank(cell: &str) -> bool {
    const PLACEHOLDERS: [&str; 5] = ["n/a", "na", "null", "none", "nan"];
    cell.chars().all(|it| "-–—".contains(it))
        || PLACEHOLDERS.iter().any(|it| it.eq_ignore_ascii_case(cell))
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit())
}

/// "1 row" or "2 rows".
pub fn rows(count: usize) -> String {
    format!("{count} row{}", if count == 1 { "" } else { "s" })
}
