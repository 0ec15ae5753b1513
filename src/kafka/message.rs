//! Reading what a consumer hands over.

use std::ffi::CStr;
use std::{ptr, slice};

use rdkafka::Message;
use rdkafka::bindings::{rd_kafka_header_get_all, rd_kafka_message_headers};
use rdkafka::message::BorrowedMessage;
use rdkafka::types::RDKafkaRespErr::RD_KAFKA_RESP_ERR_NO_ERROR as NO_ERROR;

use crate::model::RecordTime;
use crate::output::{Headers, Record};

/// A record without a timestamp, or with one before 1970, counts as being from 1970.
pub fn record_time(message: &BorrowedMessage) -> RecordTime {
    message.timestamp().to_millis().unwrap_or(0).max(0)
}

impl Record {
    pub fn copy_of(message: &BorrowedMessage) -> Self {
        Self {
            key: message.key().map(Vec::from),
            value: message.payload().map(Vec::from),
            headers: Headers::of(message),
        }
    }
}

impl Headers {
    /// rdkafka's own accessor panics on a name that is not UTF-8, which any producer can send.
    #[expect(unsafe_code)]
    pub fn of(message: &BorrowedMessage) -> Self {
        let mut headers = Vec::new();
        let mut list = ptr::null_mut();
        let (mut name, mut value, mut length) = (ptr::null(), ptr::null(), 0);
        // SAFETY: the message owns the list, the names and the values, and outlives this block.
        // librdkafka ends each name with a NUL, and gives each value's length.
        unsafe {
            let has_list = rd_kafka_message_headers(message.ptr(), &raw mut list) == NO_ERROR;
            while has_list
                && rd_kafka_header_get_all(
                    list,
                    headers.len(),
                    &raw mut name,
                    &raw mut value,
                    &raw mut length,
                ) == NO_ERROR
            {
                let bytes = (!value.is_null())
                    .then(|| slice::from_raw_parts(value.cast(), length).to_vec());
                headers.push((CStr::from_ptr(name).to_string_lossy().into_owned(), bytes));
            }
        }
        Self(headers)
    }
}
