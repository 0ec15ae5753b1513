//! A Kerberos realm with the principals `admin` and the broker's, all in one folder.

use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Process, free_port, wait_until};

const MAKE_PRINCIPALS: &str = r#"
    kdb5_util create -s -P "$(cat password)"
    add() { kadmin.local addprinc -randkey "$1"; kadmin.local ktadd -k "$2.keytab" "$1"; }
    add kafka/127.0.0.1 broker
    add admin admin
"#;

pub struct Realm {
    _kdc: Process,
    log: PathBuf,
}

impl Realm {
    /// Writes `krb5.conf`, `broker.keytab` and `admin.keytab` to `files`, and starts the KDC.
    pub fn start(files: &Path) -> Self {
        let address = format!("127.0.0.1:{}", free_port());
        std::fs::write(files.join("krb5.conf"), configuration(&address, files)).unwrap();
        let shell = |script: &str| {
            let mut bash = Command::new("bash");
            bash.args(["-ec", &format!("PATH=$PATH:/usr/sbin\n{script}")]);
            bash.env("KRB5_CONFIG", files.join("krb5.conf"));
            bash.env("KRB5_KDC_PROFILE", "/dev/null");
            Process::spawn(bash.current_dir(files))
        };
        shell(MAKE_PRINCIPALS).finish().exits_with(0);
        let kdc = shell("exec krb5kdc -n");
        wait_until("the KDC to listen", || TcpStream::connect(&address).is_ok());
        Self {
            _kdc: kdc,
            log: files.join("kdc.log"),
        }
    }

    /// How often anybody has logged in.
    pub fn logins(&self) -> usize {
        let log = std::fs::read_to_string(&self.log).unwrap();
        let is_login = |line: &&str| line.contains("AS_REQ") && line.contains("ISSUE");
        log.lines().filter(is_login).count()
    }
}

/// It keeps Kerberos from looking anything up in DNS.
fn configuration(address: &str, files: &Path) -> String {
    let files = files.display();
    format!(
        r#"[libdefaults]
default_realm = EALP.TEST
dns_lookup_kdc = false
dns_lookup_realm = false
dns_uri_lookup = false
dns_canonicalize_hostname = false
rdns = false
qualify_shortname = ""
udp_preference_limit = 1

[realms]
EALP.TEST = {{
  kdc = {address}
  kdc_listen = {address}
  kdc_tcp_listen = {address}
  database_name = {files}/principals
  key_stash_file = {files}/stash
}}

[logging]
kdc = FILE:{files}/kdc.log
"#
    )
}
