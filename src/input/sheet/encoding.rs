//! A sheet's bytes as text. A code page leaves no mark, so it is guessed aloud or asked for.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{BIG5, EUC_JP, EUC_KR, Encoding, GBK, UTF_8, WINDOWS_1252};

use super::report::SheetError;
use crate::input::text;
use crate::input::validate::quote;
use crate::model::Reason;

/// These use the same bytes, so only much text tells them apart.
static LOOKALIKES: [&Encoding; 4] = [GBK, EUC_KR, BIG5, EUC_JP];

/// How many bytes beyond ASCII that takes.
const TELLING_BYTES: usize = 400;

pub fn named(name: &str) -> Result<&'static Encoding, &'static str> {
    let label = match &*name.to_ascii_lowercase() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        _ => name,
    };
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("use a name such as utf-8, shift_jis or windows-1252")
}

/// `given` is for a sheet that is not Unicode, so that one flag serves two sheets that differ.
pub fn decode<'a>(
    bytes: &'a [u8],
    given: Option<&'static Encoding>,
    warnings: &mut Vec<String>,
) -> Result<Cow<'a, str>, SheetError> {
    if let Some(kind) = text::foreign_kind(bytes) {
        return Err(SheetError::new(
            1,
            Reason::Malformed,
            format!("the file {kind}"),
        ));
    }
    let known = text::marked_encoding(bytes)
        .or(str::from_utf8(bytes).is_ok().then_some(UTF_8))
        .or(given)
        .or_else(|| is_damaged_utf8(bytes).then_some(UTF_8));
    let encoding = known.unwrap_or_else(|| guess(bytes));
    let (text, has_errors) = encoding.decode_with_bom_removal(bytes);
    let name = encoding.name();
    if has_errors {
        let (line, sample) = first_line(&text, |line| line.contains('\u{fffd}'));
        let detail = format!("{sample} is not {name}; save the file as UTF-8, or give --encoding");
        return Err(SheetError::new(line, Reason::Malformed, detail));
    }
    if known.is_none() {
        let (line, sample) = first_line(&text, |line| !line.is_ascii());
        if let Some(other) = rival(bytes, encoding).map(Encoding::name) {
            let detail =
                format!("the text is {sample} in {name}, but could be {other}; give --encoding");
            return Err(SheetError::new(line, Reason::Malformed, detail));
        }
        warnings.push(format!(
            "it is not UTF-8, and was read as {name}, so that line {line} is {sample}; if that is wrong, give --encoding"
        ));
    }
    Ok(text)
}

/// One stray byte must not turn every other accent of a file into two wrong letters.
fn is_damaged_utf8(bytes: &[u8]) -> bool {
    let (mut sound, mut stray) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().chars().filter(|it| !it.is_ascii()).count();
        stray += chunk.invalid().len();
    }
    sound > stray
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // These signs alone tell the detector too little: the euro, a no-break space and the pound.
    if bytes
        .iter()
        .all(|it| it.is_ascii() || [0x80, 0xa0, 0xa3].contains(it))
    {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    detector.guess(None, Utf8Detection::Deny)
}

/// Another encoding that the bytes could as well have.
fn rival(bytes: &[u8], guessed: &'static Encoding) -> Option<&'static Encoding> {
    let is_brief = bytes.iter().filter(|it| !it.is_ascii()).count() < TELLING_BYTES;
    let fits = |other: &&'static Encoding| {
        *other != guessed && !other.decode_without_bom_handling(bytes).1
    };
    (is_brief && LOOKALIKES.contains(&guessed)).then(|| LOOKALIKES.into_iter().find(fits))?
}

fn first_line(text: &str, is_wanted: impl Fn(&str) -> bool) -> (u64, String) {
    let found = (1..).zip(text.lines()).find(|(_, line)| is_wanted(line));
    found.map_or((1, String::new()), |(number, line)| (number, quote(line)))
}
