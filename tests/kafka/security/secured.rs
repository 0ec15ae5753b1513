//! One broker with a listener for each kind of security, and its authorizer on.

use std::path::Path;
use std::process::Command;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use tempfile::TempDir;

use super::issuer;
use crate::support::{Broker, BrokerOptions, Process, Scene, free_port};

/// Of every user, and of the client's key.
pub const PASSWORD: &str = "correct-horse-battery";

/// How many users `withhold.py` may make.
const SPARE_USERS: usize = 12;

const MAKE_CERTIFICATES: &str = r#"
    new() { openssl req -x509 -days 2 -newkey ec -pkeyopt ec_paramgen_curve:P-256 \
        -subj "/CN=$1" -keyout "$1.key" -out "$1.pem" "${@:2}"; }
    signed() { new "$@" -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE; }
    new ca -nodes
    new stranger -nodes
    signed broker -nodes -addext subjectAltName=IP:127.0.0.1
    signed worker -passout file:password
    openssl genrsa -out issuer.key 2048
    cat broker.key broker.pem >keystore.pem
"#;

pub struct Secured {
    /// Its own address is a plaintext listener, on which the test may do anything.
    pub broker: Broker,
    pub tls: String,
    pub mutual_tls: String,
    /// Takes passwords, and Kerberos tickets if ealp can get them.
    pub sasl: String,
    /// Takes the tokens of [`issuer`], and ends a session when its token expires.
    token: String,
    #[cfg(feature = "kerberos")]
    pub realm: super::realm::Realm,
    files: TempDir,
}

impl Secured {
    /// The broker of the tests that are running, which ends with the last of them.
    pub fn get() -> Arc<Self> {
        static RUNNING: Mutex<Weak<Secured>> = Mutex::new(Weak::new());
        let mut running = RUNNING.lock().unwrap_or_else(PoisonError::into_inner);
        let secured = running.upgrade().unwrap_or_else(|| Arc::new(Self::start()));
        *running = Arc::downgrade(&secured);
        secured
    }

    fn start() -> Self {
        let files = TempDir::new().unwrap();
        std::fs::write(files.path().join("password"), format!("{PASSWORD}\n")).unwrap();
        let mut openssl = Command::new("bash");
        openssl.args(["-ec", MAKE_CERTIFICATES]).current_dir(&files);
        Process::spawn(&mut openssl).finish().exits_with(0);

        std::fs::write(files.path().join("keys.json"), issuer::keys(files.path())).unwrap();
        #[cfg(feature = "kerberos")]
        let realm = super::realm::Realm::start(files.path());

        let port = free_port();
        let [tls, mutual_tls, sasl, token] = [(); 4].map(|()| format!("127.0.0.1:{}", free_port()));
        let listeners = format!(
            "PLAINTEXT://127.0.0.1:{port},TLS://{tls},MUTUAL://{mutual_tls},SASL://{sasl},TOKEN://{token}"
        );
        let scram = |bits| format!("--add-scram=SCRAM-SHA-{bits}=[name=admin,password={PASSWORD}]");
        let options = BrokerOptions {
            properties: vec![properties(&listeners, files.path())],
            format_arguments: vec![scram(256), scram(512)],
            java_options: Some(java_options(files.path())),
            ..BrokerOptions::default()
        };
        let broker = Broker::private(port, options);
        Self {
            broker,
            tls,
            mutual_tls,
            sasl,
            token,
            #[cfg(feature = "kerberos")]
            realm,
            files,
        }
    }

    pub fn files(&self) -> &Path {
        self.files.path()
    }

    pub fn file(&self, name: &str) -> String {
        self.files.path().join(name).display().to_string()
    }

    /// A scene whose `ealp` goes to `listener` over TLS.
    pub fn scene(&self, listener: &str) -> Scene {
        let mut scene = Scene::on(&self.broker, 1);
        scene.set("kafka.brokers", listener);
        scene.set("kafka.properties.security.protocol", "ssl");
        scene.set("kafka.properties.ssl.ca.location", &self.file("ca.pem"));
        scene
    }

    /// A scene that needs a token, and has no source of one yet.
    pub fn token_scene(&self) -> Scene {
        let mut scene = self.scene(&self.token);
        scene.set("kafka.properties.security.protocol", "sasl_ssl");
        scene.set("kafka.properties.sasl.mechanism", "OAUTHBEARER");
        scene
    }

    pub fn sasl_scene(&self, mechanism: &str, user: &str) -> Scene {
        let mut scene = self.scene(&self.sasl);
        scene.set("kafka.properties.security.protocol", "sasl_ssl");
        scene.set("kafka.properties.sasl.mechanism", mechanism);
        scene.set("kafka.properties.sasl.username", user);
        scene.set(
            "kafka.properties.sasl.password.file",
            &self.file("password"),
        );
        scene
    }
}

fn java_options(files: &Path) -> String {
    let files = files.display();
    format!(
        "-Xmx512m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -XX:-UsePerfData \
        -Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=file://{files}/keys.json \
        -Djava.security.krb5.conf={files}/krb5.conf"
    )
}

fn properties(listeners: &str, files: &Path) -> String {
    let files = files.display();
    let spare = (0..SPARE_USERS).map(|index| format!("without{index}"));
    let users = ["admin", "ealp", "nobody"]
        .map(String::from)
        .into_iter()
        .chain(spare);
    let users: Vec<_> = users
        .map(|user| format!("user_{user}=\"{PASSWORD}\""))
        .collect();
    let users = users.join(" ");
    let modules = "org.apache.kafka.common.security";
    let kerberos = if cfg!(feature = "kerberos") {
        ",GSSAPI"
    } else {
        ""
    };
    format!(
        "listeners={listeners}
        listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,TLS:SSL,MUTUAL:SSL,SASL:SASL_SSL,TOKEN:SASL_SSL
        ssl.keystore.type=PEM
        ssl.keystore.location={files}/keystore.pem
        ssl.truststore.type=PEM
        ssl.truststore.location={files}/ca.pem
        listener.name.mutual.ssl.client.auth=required
        sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512{kerberos}
        listener.name.sasl.plain.sasl.jaas.config={modules}.plain.PlainLoginModule required {users};
        listener.name.sasl.scram-sha-256.sasl.jaas.config={modules}.scram.ScramLoginModule required;
        listener.name.sasl.scram-sha-512.sasl.jaas.config={modules}.scram.ScramLoginModule required;
        listener.name.sasl.gssapi.sasl.jaas.config=com.sun.security.auth.module.Krb5LoginModule required \
            isInitiator=false useKeyTab=true storeKey=true keyTab=\"{files}/broker.keytab\" \
            principal=\"kafka/127.0.0.1@EALP.TEST\";
        sasl.kerberos.service.name=kafka
        listener.name.token.sasl.enabled.mechanisms=OAUTHBEARER
        listener.name.token.oauthbearer.sasl.jaas.config={modules}.oauthbearer.OAuthBearerLoginModule required;
        listener.name.token.oauthbearer.sasl.server.callback.handler.class={modules}.oauthbearer.OAuthBearerValidatorCallbackHandler
        listener.name.token.oauthbearer.connections.max.reauth.ms=3600000
        sasl.oauthbearer.jwks.endpoint.url=file://{files}/keys.json
        sasl.oauthbearer.expected.issuer=issuer
        sasl.oauthbearer.expected.audience=kafka
        sasl.oauthbearer.clock.skew.seconds=0
        authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
        super.users=User:ANONYMOUS;User:admin;User:CN=worker"
    )
}
