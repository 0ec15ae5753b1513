//! docker-compose.yml's own commands and variables, run without containers.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Broker, Cluster, Process, TIMEOUT, free_port, wait_until};

const TOP: &str = env!("CARGO_MANIFEST_DIR");

/// The compose file, with its hosts and ports moved to loopback and its volumes to a folder.
struct Stack {
    services: Value,
    moves: Vec<(String, String)>,
    folder: TempDir,
}

impl Stack {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let addresses = [
            ("0.0.0.0:9092", "127.0.0.1:9092"),
            ("0.0.0.0:19092", "kafka:19092"),
            ("127.0.0.1:9093", "kafka:9093"),
            ("0.0.0.0:9464", "worker:9464"),
            ("0.0.0.0:9465", "desk:9465"),
            ("0.0.0.0:9090", "prometheus:9090"),
        ];
        let mut moves = Vec::new();
        for (bound, dialled) in addresses {
            let address = format!("127.0.0.1:{}", free_port());
            moves.extend([bound, dialled].map(|it| (it.into(), address.clone())));
        }
        for (prefix, volume) in [
            ("", "/var/lib/kafka/data"),
            ("", "/var/lib/ealp"),
            ("=", "/etc/prometheus"),
            ("=", "/prometheus"),
        ] {
            let moved = format!("{prefix}{}{volume}", folder.path().display());
            moves.push((format!("{prefix}{volume}"), moved));
        }
        moves.push(("/etc/ealp".into(), format!("{TOP}/config/demo")));
        let to_json =
            "import json, sys, yaml; json.dump(yaml.safe_load(open(sys.argv[1])), sys.stdout)";
        let mut python = Command::new("python3");
        python
            .args(["-c", to_json, "docker-compose.yml"])
            .current_dir(TOP);
        let file = Process::spawn(&mut python)
            .finish()
            .exits_with(0)
            .json_lines()
            .remove(0);
        Self {
            services: file["services"].clone(),
            moves,
            folder,
        }
    }

    fn moved(&self, text: &str) -> String {
        self.moves
            .iter()
            .fold(text.into(), |text, (from, to)| text.replace(from, to))
    }

    fn list(&self, list: &Value) -> Vec<String> {
        let items = list.as_array().unwrap().iter();
        items.map(|it| self.moved(it.as_str().unwrap())).collect()
    }

    fn variables(&self, service: &str) -> Vec<(&str, String)> {
        let variables = self.services[service]["environment"]
            .as_object()
            .into_iter()
            .flatten();
        variables
            .map(|(name, value)| (&**name, self.moved(value.as_str().unwrap())))
            .collect()
    }

    /// Starts a service, with `entrypoint` in the place of its image's.
    fn start(&self, service: &str, entrypoint: &mut Command) -> Process {
        let command = entrypoint.args(self.list(&self.services[service]["command"]));
        Process::spawn(command.envs(self.variables(service)))
    }

    /// Does what Kafka's image does: turns the variables into properties, formats, and starts.
    fn start_kafka(&self) -> Process {
        let property = |(name, value): (&str, String)| {
            let name = name.strip_prefix("KAFKA_").unwrap().to_lowercase();
            format!("{}={value}\n", name.replace('_', "."))
        };
        let properties: String = self.variables("kafka").into_iter().map(property).collect();
        let file = self.folder.path().join("server.properties");
        std::fs::write(&file, properties).unwrap();
        let mut format = Broker::tool("kafka.tools.StorageTool");
        format.args(["format", "--cluster-id=ealpcomposetestclustAA", "--config"]);
        Process::spawn(format.arg(&file)).finish().exits_with(0);
        let kafka = Process::spawn(Broker::tool("kafka.Kafka").arg(&file));
        kafka.await_log("Kafka Server started");
        kafka
    }

    fn start_prometheus(&self) -> Process {
        let mounted = self.folder.path().join("etc/prometheus");
        std::fs::create_dir_all(&mounted).unwrap();
        for name in ["prometheus.yml", "alerts.yml"] {
            let text = std::fs::read_to_string(format!("{TOP}/config/prometheus/{name}")).unwrap();
            std::fs::write(mounted.join(name), self.moved(&text)).unwrap();
        }
        self.start("prometheus", &mut Command::new("prometheus"))
    }

    fn get(&self, address: &str, path: &str) -> String {
        self.get_with(address, path, "")
    }

    /// The whole response, or nothing while the service is not listening.
    fn get_with(&self, address: &str, path: &str, headers: &str) -> String {
        let address = self.moved(address);
        let mut response = String::new();
        if let Ok(mut stream) = TcpStream::connect(&address) {
            stream.set_read_timeout(Some(TIMEOUT)).unwrap();
            write!(
                stream,
                "GET {path} HTTP/1.0\r\nHost: localhost:9465\r\n{headers}\r\n"
            )
            .unwrap();
            stream.read_to_string(&mut response).unwrap();
        }
        response
    }
}

#[test]
fn the_compose_stack_allocates_its_feed_and_prometheus_sees_it() {
    let stack = Stack::new();
    let _kafka = stack.start_kafka();
    let topics_tool = || Broker::tool("org.apache.kafka.tools.TopicCommand");
    let health_check = stack.list(&stack.services["kafka"]["healthcheck"]["test"]);
    Process::spawn(topics_tool().args(&health_check[2..]))
        .finish()
        .exits_with(0);
    stack
        .start("platform-topic", &mut topics_tool())
        .finish()
        .exits_with(0);

    let binary = Path::new(env!("CARGO_BIN_EXE_ealp"));
    let mut worker = stack.start("worker", &mut Command::new(binary));
    worker.await_log("taking in");
    std::fs::create_dir_all(stack.moved("/var/lib/ealp")).unwrap();
    let mut desk = stack.start("desk", &mut Command::new(binary));
    let _feed = stack.start("feed", &mut Command::new(binary));
    let _prometheus = stack.start_prometheus();

    wait_until("Prometheus to count an allocation", || {
        let query = "/api/v1/query?query=sum(ealp_allocations_total%7Bjob=%22ealp%22%7D)%3E0";
        stack.get("prometheus:9090", query).contains(r#""value":"#)
    });
    let from_the_host = Cluster::at(&stack.moved("127.0.0.1:9092"));
    assert!(!from_the_host.read("ealp.allocations").is_empty());

    let file = std::fs::read_to_string(format!("{TOP}/docker-compose.yml")).unwrap();
    let (_, link) = file.split_once("http://localhost:9465").unwrap();
    let page = stack.get("desk:9465", link.lines().next().unwrap());
    let (_, cookie) = page.split_once("set-cookie: ").expect(&page);
    let cookie = format!("Cookie: {}\r\n", cookie.split(';').next().unwrap());
    wait_until("the desk to list an allocated order", || {
        let page = stack.get_with("desk:9465", "/orders?state=allocated", &cookie);
        page.contains("/order?id=B-")
    });
    desk.stop();
    worker.stop();
}
