//! The deployment files, against their schemas and against the binary that they run.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

const TOP: &str = env!("CARGO_MANIFEST_DIR");
const BINARY: &str = env!("CARGO_BIN_EXE_ealp");
const MANIFEST: &str = "config/kubernetes/ealp.yaml";

/// Runs a tool that must succeed, and returns all that it said.
#[track_caller]
fn run(program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program)
        .args(arguments)
        .current_dir(TOP)
        .output();
    let output = output.unwrap_or_else(|error| panic!("{program}: {error}; try `tests/run`"));
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.success(), "{program}: {said}");
    said
}

fn yaml_documents(file: &str) -> Value {
    let script =
        "import json, sys, yaml; print(json.dumps([*yaml.safe_load_all(open(sys.argv[1]))]))";
    serde_json::from_str(&run("python3", &["-c", script, file])).unwrap()
}

fn read(file: &str) -> String {
    std::fs::read_to_string(Path::new(TOP).join(file)).unwrap()
}

#[test]
fn the_compose_file_fits_its_schema_stays_on_loopback_and_mounts_what_exists() {
    run(
        "check-jsonschema",
        &["--builtin-schema=vendor.compose-spec", "docker-compose.yml"],
    );
    let file = yaml_documents("docker-compose.yml");
    let all = |key| {
        let services = file[0]["services"].as_object().unwrap().values();
        let items = services
            .filter_map(move |it: &Value| it.get::<&str>(key)?.as_array())
            .flatten();
        items.map(|it| it.as_str().unwrap())
    };
    assert_eq!(
        all("ports").find(|port| !port.starts_with("127.0.0.1:")),
        None
    );
    for volume in all("volumes").filter(|it| it.starts_with("./")) {
        assert!(
            Path::new(TOP)
                .join(volume.split(':').next().unwrap())
                .is_dir(),
            "{volume}"
        );
    }
}

#[test]
fn grafana_is_provisioned_with_the_compose_files_paths_and_hosts() {
    let provider = yaml_documents("config/grafana/provisioning/dashboards/ealp.yml");
    let folder = provider[0]["providers"][0]["options"]["path"]
        .as_str()
        .unwrap();
    assert!(read("docker-compose.yml").contains(&format!("config/grafana/dashboards:{folder}:ro")));
    let sources = yaml_documents("config/grafana/provisioning/datasources/prometheus.yml");
    assert_eq!(
        sources[0]["datasources"][0]["url"],
        "http://prometheus:9090"
    );
}

#[test]
fn the_kubernetes_manifest_fits_its_schema() {
    run("kubernetes-validate", &["--strict", MANIFEST]);
}

#[test]
fn the_manifests_settings_load_with_its_secret_mounted() {
    let folder = TempDir::new().unwrap();
    let write = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name).display().to_string()
    };
    write("username", "ealp");
    write("password", "secret");
    let manifest = yaml_documents(MANIFEST);
    let settings = manifest[0]["data"]["ealp.toml"].as_str().unwrap();
    let settings = settings.replace("/run/secrets/kafka", folder.path().to_str().unwrap());
    let (settings, no_events) = (write("ealp.toml", &settings), write("none.jsonl", ""));
    run(BINARY, &["allocate", "--config", &settings, &no_events]);

    let token = write("token", "0123456789abcdef");
    let documents = manifest.as_array().unwrap();
    let desk = documents
        .iter()
        .find(|it| it["kind"] == "StatefulSet")
        .unwrap();
    let variables = desk["spec"]["template"]["spec"]["containers"][0]["env"]
        .as_array()
        .unwrap();
    let assignment = |it: &Value| {
        let [name, value] = ["name", "value"].map(|key| it[key].as_str().unwrap());
        format!(
            "{name}={}",
            value.replace("/run/secrets/desk/token", &token)
        )
    };
    let assignments: Vec<_> = variables.iter().map(assignment).collect();
    let command = [
        "EALP_DESK__ENABLED=true",
        BINARY,
        "allocate",
        "--config",
        &settings,
        &no_events,
    ];
    run(
        "env",
        &Vec::from_iter(assignments.iter().map(String::as_str).chain(command)),
    );
}

#[cfg(target_os = "linux")]
#[test]
fn systemd_has_no_complaint_about_the_unit() {
    let folder = TempDir::new().unwrap();
    let unit = folder.path().join("ealp.service");
    let text = read("config/systemd/ealp.service").replace("/usr/local/bin/ealp", BINARY);
    let with_credential = text
        .replace("#LoadC", "LoadC")
        .replace("#Environment", "Environment");
    std::fs::write(&unit, with_credential).unwrap();
    let said = run("systemd-analyze", &["verify", unit.to_str().unwrap()]);
    assert!(!said.contains("ealp.service"), "{said}");
}

#[test]
fn the_image_is_built_with_the_crates_rust_and_does_not_run_as_root() {
    let dockerfile = read("Dockerfile");
    assert!(dockerfile.contains(concat!("FROM rust:", env!("CARGO_PKG_RUST_VERSION"), "-")));
    let (_, last_stage) = dockerfile.rsplit_once("\nFROM ").unwrap();
    assert!(last_stage.contains("\nUSER 65532"));
}
