//! One record's value, in whichever format it has, read as an event.

use std::io::Read;

use serde::{Deserialize, Serialize};

use super::fix::{self, FixSettings};
use super::json::UnknownFields;
use super::{json, plain_fill, protobuf, text, validate};
use crate::model::{Reason, Rejection, TradeEvent, limits};

/// The `[input]` settings.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct InputSettings {
    /// The one format that records may have. `auto` tells each record's by its bytes.
    pub format: InputFormat,
    /// What becomes of a JSON event with a member that is no field of it.
    pub unknown_fields: UnknownFields,
    pub fix: FixSettings,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum InputFormat {
    #[default]
    Auto,
    Protobuf,
    Json,
    Fix,
}

/// Reads records. It keeps nothing between them, so a replay reads what the live run read.
#[derive(Clone, Debug)]
pub struct Decoder {
    settings: InputSettings,
}

type Decoded = Result<Option<TradeEvent>, Rejection>;

impl Decoder {
    pub fn new(settings: &InputSettings) -> Self {
        Self {
            settings: settings.clone(),
        }
    }

    /// `None` is a message that is counted and skipped, such as a FIX heartbeat.
    pub fn decode(&self, value: &[u8]) -> Decoded {
        self.decode_noting(value, &mut Vec::new())
    }

    /// Also adds the paths of the JSON fields that it ignores to `ignored`.
    #[inline]
    pub fn decode_noting(&self, value: &[u8], ignored: &mut Vec<String>) -> Decoded {
        match self.plain_fill(value) {
            Some(fill) => Ok(Some(fill)),
            None => self.decode_any(value, ignored),
        }
    }

    /// `None` unless it is a valid fill in the form that nearly every protobuf record has.
    #[inline]
    pub(super) fn plain_fill(&self, value: &[u8]) -> Option<TradeEvent> {
        let may_be = matches!(self.format(), InputFormat::Auto | InputFormat::Protobuf);
        (may_be && value.len() <= limits::RECORD_BYTES).then(|| plain_fill::read(value))?
    }

    fn decode_any(&self, value: &[u8], ignored: &mut Vec<String>) -> Decoded {
        if value.is_empty() {
            return Err(Reason::Malformed.because("the record has no value; put an event in it"));
        }
        match self.format() {
            InputFormat::Protobuf => self.decode_as(InputFormat::Protobuf, value, ignored),
            InputFormat::Auto if !matches!(value, [b'{', ..] | [b'8', b'=', ..]) => {
                self.decode_unknown(value, ignored)
            }
            pinned => {
                let text = unmarked(value);
                let text = text.as_deref().unwrap_or(value);
                self.decode_as(text_format(text).unwrap_or(pinned), text, ignored)
            }
        }
    }

    pub(super) fn format(&self) -> InputFormat {
        self.settings.format
    }

    /// Reads a record that looks like `format`.
    pub(super) fn decode_as(
        &self,
        format: InputFormat,
        value: &[u8],
        ignored: &mut Vec<String>,
    ) -> Decoded {
        if value.len() > limits::RECORD_BYTES {
            return Err(oversized());
        }
        if ![InputFormat::Auto, format].contains(&self.format()) {
            let [found, pinned] =
                [format, self.format()].map(|it| format!("{it:?}").to_lowercase());
            return Err(Reason::Malformed.because(format!(
                "the record is {found}, but input.format is {pinned:?}; send {pinned}, or change the setting"
            )));
        }
        let event = match format {
            InputFormat::Json => {
                let (event, unknown) = json::read(value)?;
                match self.settings.unknown_fields {
                    UnknownFields::Accept => ignored.extend(unknown),
                    UnknownFields::Refuse => json::refuse_unknown(&unknown, &event)?,
                }
                Some(event)
            }
            InputFormat::Fix => fix::read(value, &self.settings.fix)?,
            InputFormat::Protobuf | InputFormat::Auto => Some(protobuf::read(value)?),
        };
        event.map(validate).transpose()
    }

    /// Protobuf's first byte is a newline, and its second can be `{`. But no text is a valid event in
    /// protobuf, so trying that first is both the safe way and the fast one.
    fn decode_unknown(&self, value: &[u8], ignored: &mut Vec<String>) -> Decoded {
        self.decode_as(InputFormat::Protobuf, value, ignored)
            .or_else(|rejection| {
                let text = unmarked(value);
                let text = text.as_deref().unwrap_or(value);
                match text_format(text) {
                    Some(format) if !protobuf::is_start(text) => {
                        self.decode_as(format, text, ignored)
                    }
                    _ => Err(rejection),
                }
            })
    }
}

pub(super) fn oversized() -> Rejection {
    Reason::LimitExceeded.because(format!(
        "the record is past the limit of {} MiB; send its fills as events of their own",
        limits::RECORD_BYTES >> 20
    ))
}

fn text_format(text: &[u8]) -> Option<InputFormat> {
    match text {
        _ if json::is_start(text) => Some(InputFormat::Json),
        _ if fix::is_in(text) => Some(InputFormat::Fix),
        [b'{', ..] => Some(InputFormat::Json),
        [b'8', b'=', ..] => Some(InputFormat::Fix),
        _ => None,
    }
}

/// The text inside a byte-order mark, UTF-16, or the frame of a registry's JSON serializer.
pub(super) fn unmarked(value: &[u8]) -> Option<Vec<u8>> {
    if text::marked_encoding(value).is_some() {
        let mut text = Vec::new();
        text::as_utf8(value).ok()?.read_to_end(&mut text).ok()?;
        return Some(text);
    }
    match value {
        [0, _, _, _, _, text @ ..] if text.starts_with(b"{") => Some(text.into()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use prost::Message;

    use super::*;
    use crate::input::{EventFile, pb};

    fn json(order_id: &str) -> String {
        let fill = r#"{"exec_id":"X1","price":"1.5","quantity":"2"}"#;
        format!(r#"{{"order_id":{order_id:?},"fill":{fill}}}"#)
    }

    fn message(order_id: &str) -> pb::TradeEvent {
        json::read(json(order_id).as_bytes()).unwrap().0
    }

    const FIX: &str = "8=FIX.4.4|9=1|35=8|37=A|150=F|39=1|17=X1|31=1.5|32=2|10=000|";

    fn decode(value: impl AsRef<[u8]>) -> Decoded {
        Decoder::new(&InputSettings::default()).decode(value.as_ref())
    }

    fn order_ids_in_file(bytes: &[u8]) -> Vec<Result<String, Reason>> {
        let decoder = Decoder::new(&InputSettings::default());
        let events = EventFile::open(bytes, &decoder)
            .unwrap()
            .map(|it| it.unwrap().event);
        let order_id = |event: Option<TradeEvent>| event.unwrap().key.order_id.into();
        events
            .map(|it| it.map(order_id).map_err(|it| it.reason))
            .collect()
    }

    #[test]
    fn every_format_and_framing_gives_the_same_event() {
        let (bare, json) = (message("A").encode_to_vec(), json("A"));
        let framed = |frame: &[u8], value: &[u8]| [frame, value].concat();
        for value in [
            framed(b"", &bare),
            framed(&[0, 0, 0, 0, 7, 0], &bare),
            framed(&[0, 0, 1, 0x86, 0xa1, 4, 2, 0], &bare),
            framed(&[0, 0, 0, 0, 7], json.as_bytes()),
            framed(text::BYTE_ORDER_MARK, json.as_bytes()),
            json.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            format!("\n{json}\r\n").into(),
            format!("[{json}]").into(),
            FIX.into(),
            format!("[INFO] 09:30:00 in: {FIX}\n").into(),
        ] {
            assert_eq!(
                decode(&value),
                validate(message("A")).map(Some),
                "{value:?}"
            );
        }
    }

    #[test]
    fn protobuf_whose_bytes_start_like_text_is_still_protobuf() {
        // After the tag, which is a newline, the lengths are `{`, a space and another newline.
        let ids = [
            format!("\"{:122}", "a"),
            format!("{{\"{:30}", "a"),
            format!("{{\"{:8}", "a"),
        ];
        for order_id in ids.into_iter().chain([FIX.into()]) {
            let value = message(&order_id).encode_to_vec();
            assert_eq!(decode(&value).unwrap().unwrap().key.order_id, order_id);
        }
    }

    #[test]
    fn a_record_with_two_events_is_refused_rather_than_half_read() {
        let (bare, json) = (message("A").encode_to_vec(), json("A"));
        for value in [
            bare.repeat(2),
            json.repeat(2).into(),
            format!("[{json},{json}]").into(),
            FIX.repeat(2).into(),
        ] {
            let detail = decode(value).unwrap_err().detail;
            assert!(detail.contains("as a record of its own"), "{detail}");
        }
    }

    #[test]
    fn a_record_that_is_cut_short_anywhere_is_refused() {
        let framed = [&[0, 0, 0, 0, 7, 0][..], &message("A").encode_to_vec()].concat();
        let before_checksum = FIX.strip_suffix("=000|").unwrap();
        for value in [
            &framed[..],
            json("A").as_bytes(),
            before_checksum.as_bytes(),
        ] {
            for length in 0..value.len() {
                assert!(decode(&value[..length]).is_err(), "{:?}", &value[..length]);
            }
        }
    }

    #[test]
    fn a_record_past_a_limit_is_refused_before_it_is_decoded() {
        let empty_fills = [0x12, 0].repeat(limits::FILLS + limits::ACCOUNTS + 10);
        let mut crowded = vec![0x3a];
        prost::encode_length_delimiter(empty_fills.len(), &mut crowded).unwrap();
        crowded.extend(empty_fills);
        for value in [crowded, vec![b'{'; limits::RECORD_BYTES + 1]] {
            assert_eq!(decode(value).unwrap_err().reason, Reason::LimitExceeded);
        }
    }

    #[test]
    fn a_protobuf_file_holds_one_message_or_a_run_with_lengths() {
        let ten_bytes = "0123456789";
        let lone = message(ten_bytes).encode_to_vec();
        assert_eq!(order_ids_in_file(&lone), [Ok(ten_bytes.into())]);

        let run = ["A", "B", "C"]
            .map(|it| message(it).encode_length_delimited_to_vec())
            .concat();
        let cut_short = order_ids_in_file(&run[..run.len() - 1]);
        assert_eq!(
            cut_short,
            [Ok("A".into()), Ok("B".into()), Err(Reason::Malformed)]
        );
    }

    #[test]
    fn a_file_may_mix_json_and_fix() {
        let file = format!("{}\n{FIX}{FIX}\n{}\n", json("B"), json("C"));
        let expected = ["B", "A", "A", "C"].map(|it| Ok(it.into()));
        assert_eq!(order_ids_in_file(file.as_bytes()), expected);
    }
}
