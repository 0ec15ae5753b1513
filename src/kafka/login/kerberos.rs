//! Keeping a Kerberos ticket in the credential cache, where every client finds it.

use std::process::Command;
use std::time::Duration;

use rdkafka::ClientConfig;

use super::command::{self, Stream};
use super::error::LoginError;
use super::properties::KINIT_COMMAND;
use super::renewal::Grant;
use crate::kafka::Secret;

const INTERVAL: &str = "sasl.kerberos.min.time.before.relogin";

/// librdkafka's defaults.
const DEFAULTS: [(&str, &str); 3] = [
    ("sasl.kerberos.principal", "kafkaclient"),
    ("sasl.kerberos.service.name", "kafka"),
    (INTERVAL, "60000"),
];

/// What librdkafka's `sasl.kerberos.*` properties say to run, and how often.
#[derive(Clone, PartialEq)]
pub struct Kinit {
    program: Program,
    interval: Duration,
}

#[derive(Clone, PartialEq)]
enum Program {
    Keytab {
        keytab: String,
        principal: String,
    },
    Custom(Secret),
    /// Somebody else keeps the ticket.
    None,
}

impl Kinit {
    pub fn of(properties: &ClientConfig) -> Self {
        let mut properties = properties.clone();
        for (name, default) in DEFAULTS {
            if properties.get(name).is_none() {
                properties.set(name, default);
            }
        }
        let value = |name| properties.get(name).unwrap_or_default();
        let interval = Duration::from_millis(value(INTERVAL).trim().parse().unwrap_or(60_000));
        let program = match (value(KINIT_COMMAND), value("sasl.kerberos.keytab")) {
            _ if interval.is_zero() => Program::None,
            ("", "") => Program::None,
            ("", keytab) => Program::Keytab {
                keytab: keytab.into(),
                principal: value("sasl.kerberos.principal").into(),
            },
            (template, _) => Program::Custom(render(template, &properties).into()),
        };
        Self { program, interval }
    }

    pub fn run(&self) -> Result<Grant<()>, LoginError> {
        match &self.program {
            Program::Keytab { keytab, principal } => {
                let mut kinit = Command::new("kinit");
                kinit.args(["-k", "-t", keytab, "--", principal]);
                let (status, said) = command::run("kinit", &mut kinit, Stream::Error)?;
                if !status.success() {
                    let said = String::from_utf8_lossy(&said);
                    let said = said.trim().replace(char::is_control, " ");
                    return Err(LoginError::Kinit(status, said));
                }
            }
            Program::Custom(line) => {
                let (status, _) =
                    command::run(KINIT_COMMAND, &mut command::shell(line), Stream::Error)?;
                if !status.success() {
                    return Err(LoginError::Failed(KINIT_COMMAND, status));
                }
            }
            Program::None => {}
        }
        Ok(Grant {
            value: (),
            expires: None,
            renew_after: self.interval,
        })
    }
}

/// Puts each property's value in the place of `%{name}`.
fn render(template: &str, properties: &ClientConfig) -> String {
    let mut pieces = template.split("%{");
    let mut line = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece.split_once('}') {
            Some((name, rest)) => line.extend([properties.get(name).unwrap_or_default(), rest]),
            None => line.extend(["%{", piece]),
        }
    }
    line
}

/// Keeps a client from running a `kinit` of its own.
pub fn leave_kinit_out(properties: &mut ClientConfig) {
    properties.set(INTERVAL, "0");
}
