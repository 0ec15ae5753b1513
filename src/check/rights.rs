//! Asks the brokers what this client may do with a topic or a group (KIP-430).
//!
//! It is the only way to learn of Write permission without writing. The `rdkafka` crate does not
//! wrap these two requests, so this file calls librdkafka itself.
#![expect(unsafe_code, reason = "rdkafka does not wrap these calls")]

use std::ffi::{CString, c_int};
use std::ptr::NonNull;

use rdkafka::bindings as native;
use rdkafka::consumer::Consumer;
use rdkafka::error::RDKafkaErrorCode;

use super::{Probe, TIMEOUT};

/// Operations, by their numbers in Kafka's protocol.
#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Read = 3,
    Write = 4,
    DescribeConfigs = 10,
}

/// The operations that are allowed, if the brokers told.
pub struct Rights(Option<Vec<u32>>);

impl Rights {
    pub fn allow(&self, operation: Operation) -> Option<bool> {
        Some(self.0.as_ref()?.contains(&(operation as u32)))
    }
}

type Answer<T> = Result<T, RDKafkaErrorCode>;

pub fn on_topic(probe: &Probe, topic: &str) -> Answer<Rights> {
    let name = CString::new(topic).map_err(|_| RDKafkaErrorCode::InvalidArgument)?;
    // SAFETY: librdkafka copies the name and the collection. The result and all that it points to
    // belong to the event, which lives to the end of the block.
    unsafe {
        let topics = Owned::new(
            native::rd_kafka_TopicCollection_of_topic_names(&mut name.as_ptr(), 1),
            native::rd_kafka_TopicCollection_destroy,
        )?;
        let event = ask(probe, |client, options, queue| {
            native::rd_kafka_DescribeTopics(client, topics.pointer(), options, queue);
        })?;
        let result = native::rd_kafka_event_DescribeTopics_result(event.pointer());
        let topic = only(|count| native::rd_kafka_DescribeTopics_result_topics(result, count))?;
        read_rights(native::rd_kafka_TopicDescription_error(topic), |count| {
            native::rd_kafka_TopicDescription_authorized_operations(topic, count)
        })
    }
}

pub fn on_group(probe: &Probe, group_id: &str) -> Answer<Rights> {
    let name = CString::new(group_id).map_err(|_| RDKafkaErrorCode::InvalidArgument)?;
    // SAFETY: as in `on_topic`.
    unsafe {
        let event = ask(probe, |client, options, queue| {
            native::rd_kafka_DescribeConsumerGroups(client, &mut name.as_ptr(), 1, options, queue);
        })?;
        let result = native::rd_kafka_event_DescribeConsumerGroups_result(event.pointer());
        let group =
            only(|count| native::rd_kafka_DescribeConsumerGroups_result_groups(result, count))?;
        read_rights(
            native::rd_kafka_ConsumerGroupDescription_error(group),
            |count| native::rd_kafka_ConsumerGroupDescription_authorized_operations(group, count),
        )
    }
}

/// Makes one admin request, on a queue of its own, and waits for its result.
fn ask(
    probe: &Probe,
    send: impl FnOnce(
        *mut native::rd_kafka_t,
        *mut native::rd_kafka_AdminOptions_t,
        *mut native::rd_kafka_queue_t,
    ),
) -> Answer<Owned<native::rd_kafka_event_t>> {
    const TIMEOUT_MS: c_int = TIMEOUT.as_millis() as c_int;
    let client = probe.client().native_ptr();
    // SAFETY: the client outlives this call, and each object is paired with its destructor.
    unsafe {
        let queue = Owned::new(
            native::rd_kafka_queue_new(client),
            native::rd_kafka_queue_destroy,
        )?;
        let any_request = native::rd_kafka_admin_op_t::RD_KAFKA_ADMIN_OP_ANY;
        let options = Owned::new(
            native::rd_kafka_AdminOptions_new(client, any_request),
            native::rd_kafka_AdminOptions_destroy,
        )?;
        // These fail only on a value out of range, and both values are constants within it.
        native::rd_kafka_AdminOptions_set_include_authorized_operations(options.pointer(), 1);
        native::rd_kafka_AdminOptions_set_request_timeout(options.pointer(), TIMEOUT_MS, &mut 0, 1);

        send(client, options.pointer(), queue.pointer());
        let event = native::rd_kafka_queue_poll(queue.pointer(), 2 * TIMEOUT_MS);
        let event = Owned::new(event, native::rd_kafka_event_destroy)
            .map_err(|_| RDKafkaErrorCode::OperationTimedOut)?;
        match native::rd_kafka_event_error(event.pointer()).into() {
            RDKafkaErrorCode::NoError => Ok(event),
            code => Err(code),
        }
    }
}

/// # Safety
/// `list` returns an array and stores its length.
unsafe fn only<T>(list: impl FnOnce(*mut usize) -> *mut *const T) -> Answer<*const T> {
    let mut count = 0;
    let items = list(&raw mut count);
    if count != 1 {
        return Err(RDKafkaErrorCode::BadMessage);
    }
    // SAFETY: the array has one item.
    Ok(unsafe { *items })
}

/// # Safety
/// `error` is null or live, and `list` returns null or an array, and stores its length.
unsafe fn read_rights(
    error: *const native::rd_kafka_error_t,
    list: impl FnOnce(*mut usize) -> *const native::rd_kafka_AclOperation_t,
) -> Answer<Rights> {
    // SAFETY: a null error reads as no error. Operations are read as the integers that they are,
    // since a newer broker may send one that the enum lacks.
    unsafe {
        match native::rd_kafka_error_code(error).into() {
            RDKafkaErrorCode::NoError => {}
            code => return Err(code),
        }
        let mut count = 0;
        let operations = list(&raw mut count).cast::<u32>();
        let is_told = !operations.is_null();
        Ok(Rights(is_told.then(|| {
            std::slice::from_raw_parts(operations, count).to_vec()
        })))
    }
}

/// An object of librdkafka's that is destroyed when dropped.
struct Owned<T> {
    pointer: NonNull<T>,
    destroy: unsafe extern "C" fn(*mut T),
}

impl<T> Owned<T> {
    /// # Safety
    /// `pointer` is null, or the caller's to free with `destroy`.
    unsafe fn new(pointer: *mut T, destroy: unsafe extern "C" fn(*mut T)) -> Answer<Self> {
        let pointer = NonNull::new(pointer).ok_or(RDKafkaErrorCode::Fail)?;
        Ok(Self { pointer, destroy })
    }

    fn pointer(&self) -> *mut T {
        self.pointer.as_ptr()
    }
}

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: promised by the caller of `new`.
        unsafe { (self.destroy)(self.pointer()) }
    }
}
