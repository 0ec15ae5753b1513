//! Reading a bearer token: whether it is one, when it expires, and when to get the next.

use std::ffi::CString;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jiff::Timestamp;

use super::error::LoginError;
use super::renewal::Grant;

/// How many bytes are read from a source. A token is shorter, so none is used cut off.
pub const READ_LIMIT: u64 = 1 << 16;

/// Takes the `text` that `source` gave, and the token's `lifetime` if the source told it.
///
/// The next one is due after `refresh`, or when half the life that this one has left is over.
pub fn grant(
    source: &'static str,
    text: &[u8],
    lifetime: Option<Duration>,
    refresh: Duration,
) -> Result<Grant<CString>, LoginError> {
    let token = text.trim_ascii();
    // librdkafka would refuse some other bytes with an error that quotes the token.
    let is_word = !token.is_empty() && token.iter().all(u8::is_ascii_graphic);
    let value = CString::new(token).ok();
    let value = value.filter(|_| is_word && (text.len() as u64) < READ_LIMIT);
    let value = value.ok_or(LoginError::Malformed(source))?;

    let now = Timestamp::now();
    let told = lifetime.and_then(|it| now.checked_add(it).ok());
    let expires = told.or_else(|| expiry_of_jwt(token));
    let renew_after = match expires {
        Some(at) if at <= now => return Err(LoginError::Expired(source, at)),
        Some(at) => refresh.min(at.duration_since(now).unsigned_abs() / 2),
        None => refresh,
    };
    Ok(Grant {
        value,
        expires,
        renew_after,
    })
}

/// The `exp` claim, if the token is a JWT. The signature is for the brokers to verify.
fn expiry_of_jwt(token: &[u8]) -> Option<Timestamp> {
    let payload = str::from_utf8(token).ok()?.split('.').nth(1)?;
    let payload = URL_SAFE_NO_PAD.decode(payload.trim_end_matches('=')).ok()?;
    let claims: serde_json::Value = serde_json::from_slice(&payload).ok()?;
    Timestamp::from_second(claims.get("exp")?.as_f64()? as i64).ok()
}
