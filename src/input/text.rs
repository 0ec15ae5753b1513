//! The encodings of Unicode that Windows tools write, turned into UTF-8.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

pub const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The encoding that the start of a text gives away, by a mark or by the zeros of UTF-16.
pub fn marked_encoding(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        _ if Encoding::for_bom(start).is_some() => Encoding::for_bom(start).map(|(it, _)| it),
        [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        // The frame of a Schema Registry can start like this, but only with an id in the millions.
        [0, 9..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// What a file is, when its start shows that ealp cannot read it, and what to do about that.
pub fn foreign_kind(start: &[u8]) -> Option<&'static str> {
    match start {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Some("is UTF-32; save it as UTF-8"),
        [0x1f, 0x8b, ..] => Some("is compressed with gzip; unpack it, or pipe it through zcat"),
        [b'P', b'K', 3, 4, ..] => Some(
            "is a workbook or an archive; give a workbook as --fills or --accounts, and unpack an archive",
        ),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Some(
            "is an .xls workbook, or one with a password; save it as .xlsx without one, or as CSV",
        ),
        _ => None,
    }
}

/// Reads `source` as UTF-8 without a byte-order mark. Unmarked bytes pass unchanged.
pub fn as_utf8<'a>(mut source: impl BufRead + 'a) -> io::Result<Box<dyn BufRead + 'a>> {
    Ok(match marked_encoding(source.fill_buf()?) {
        None => Box::new(source),
        Some(encoding) if encoding == UTF_8 => {
            source.consume(BYTE_ORDER_MARK.len());
            Box::new(source)
        }
        Some(encoding) => Box::new(BufReader::new(Transcoder {
            source,
            decoder: Some(encoding.new_decoder_with_bom_removal()),
            decoded: VecDeque::new(),
        })),
    })
}

struct Transcoder<R> {
    source: R,
    /// `None` after the end.
    decoder: Option<Decoder>,
    decoded: VecDeque<u8>,
}

impl<R: BufRead> Read for Transcoder<R> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = self.decoder.as_mut().filter(|_| self.decoded.is_empty()) {
            let (input, mut output) = (self.source.fill_buf()?, [0; 8192]);
            let is_last = input.is_empty();
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(input, &mut output, is_last);
            self.source.consume(read);
            self.decoded.extend(&output[..written]);
            match result {
                // A replacement character would pass for part of a name. This byte is never UTF-8.
                DecoderResult::Malformed(..) => self.decoded.push_back(0xff),
                DecoderResult::InputEmpty if is_last => self.decoder = None,
                _ => {}
            }
        }
        self.decoded.read(target)
    }
}
