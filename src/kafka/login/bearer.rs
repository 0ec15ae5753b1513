//! Giving each client the current token, on librdkafka's background thread.
//!
//! rdkafka's own hook runs only when a client is polled. An admin client never is, and no client
//! is while it waits for an answer, such as the first one, which needs the token.

#![expect(unsafe_code, reason = "rdkafka does not wrap these calls")]

use std::ffi::{CStr, CString, c_char, c_void};
use std::sync::{Arc, Mutex, PoisonError};

use rdkafka::ClientConfig;
use rdkafka::bindings as sys;
use rdkafka::client::NativeClient;
use rdkafka::error::{KafkaError, KafkaResult};
use rdkafka::types::RDKafkaRespErr;

use super::renewal::Renewal;

/// The lifetime that librdkafka is told. It decides only how soon librdkafka asks again: a session
/// lasts as long as the broker says. So each client has a new token within seconds.
const LEASE_MILLISECONDS: i64 = 2000;

/// The brokers take the principal from the token. librdkafka wants one for its messages.
const PRINCIPAL: &CStr = c"as in the token";

/// A client finds its own by the index in its `sasl.oauthbearer.config`.
static BEARERS: Mutex<Vec<&Bearer>> = Mutex::new(Vec::new());

pub struct Bearer {
    pub renewal: Arc<Renewal<CString>>,
    /// Names and values, in turn.
    extensions: Vec<CString>,
    index: usize,
}

impl Bearer {
    /// It lasts as long as the process, and so outlives every client.
    pub fn register(renewal: Arc<Renewal<CString>>, extensions: Vec<CString>) -> &'static Self {
        let mut bearers = BEARERS.lock().unwrap_or_else(PoisonError::into_inner);
        let bearer = Box::leak(Box::new(Self {
            renewal,
            extensions,
            index: bearers.len(),
        }));
        bearers.push(bearer);
        bearer
    }

    pub fn prepare(&self, properties: &mut ClientConfig) {
        properties
            .set("sasl.oauthbearer.config", self.index.to_string())
            .set("enable_sasl_queue", "true");
    }

    fn at(index: &CStr) -> Option<&'static Self> {
        let index: usize = index.to_str().ok()?.parse().ok()?;
        let bearers = BEARERS.lock().unwrap_or_else(PoisonError::into_inner);
        bearers.get(index).copied()
    }

    /// # Safety
    ///
    /// `client` must be alive.
    unsafe fn give_token(&self, client: *mut sys::rd_kafka_t) -> Result<(), CString> {
        let token = self.renewal.current();
        let token = token.map_err(|error| CString::new(error.to_string()).unwrap_or_default())?;
        let mut extensions: Vec<_> = self.extensions.iter().map(|it| it.as_ptr()).collect();
        let mut error = [0u8; 512];
        // SAFETY: each string ends with a zero and outlives the call, which copies it.
        let code = unsafe {
            sys::rd_kafka_oauthbearer_set_token(
                client,
                token.as_ptr(),
                jiff::Timestamp::now().as_millisecond() + LEASE_MILLISECONDS,
                PRINCIPAL.as_ptr(),
                extensions.as_mut_ptr(),
                extensions.len(),
                error.as_mut_ptr().cast(),
                error.len(),
            )
        };
        match code {
            RDKafkaRespErr::RD_KAFKA_RESP_ERR_NO_ERROR => Ok(()),
            _ => Err(CStr::from_bytes_until_nul(&error)
                .unwrap_or_default()
                .into()),
        }
    }
}

/// Call it once, for a client that was made with [`Bearer::prepare`].
pub fn serve_refreshes(client: &NativeClient) -> KafkaResult<()> {
    let client = client.ptr();
    // SAFETY: the client outlives this block. rdkafka gives no way to set the callback before a
    // client is made, so it is set in the client's own copy of the configuration. Only whoever
    // serves the SASL queue reads it, and nobody does until the second call.
    unsafe {
        let config = sys::rd_kafka_conf(client).cast_mut();
        sys::rd_kafka_conf_set_oauthbearer_token_refresh_cb(config, Some(refresh));
        let error = sys::rd_kafka_sasl_background_callbacks_enable(client);
        if !error.is_null() {
            let text = CStr::from_ptr(sys::rd_kafka_error_string(error));
            let text = text.to_string_lossy().into_owned();
            sys::rd_kafka_error_destroy(error);
            return Err(KafkaError::ClientCreation(text));
        }
    }
    Ok(())
}

unsafe extern "C" fn refresh(client: *mut sys::rd_kafka_t, index: *const c_char, _: *mut c_void) {
    // SAFETY: librdkafka ends this thread before it frees the client, and `index` is null or a
    // string of the client's configuration.
    unsafe {
        if !index.is_null()
            && let Some(bearer) = Bearer::at(CStr::from_ptr(index))
            && let Err(reason) = bearer.give_token(client)
        {
            // librdkafka reports it as the client's error, and asks again in ten seconds.
            sys::rd_kafka_oauthbearer_set_token_failure(client, reason.as_ptr());
        }
    }
}
