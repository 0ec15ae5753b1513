//! Generates the protobuf types and their descriptors, with no `protoc` on the machine.

use std::path::Path;

use prost::Message;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=proto");
    let files = [
        "ealp/v1/events.proto",
        "ealp/v1/allocations.proto",
        "ealp/v1/exceptions.proto",
        "ealp/state/v1/journal.proto",
        "ealp/state/v1/state.proto",
    ];
    let mut descriptors = protox::compile(files, ["proto"])?;
    prost_build::Config::new().compile_fds(descriptors.clone())?;
    for file in &mut descriptors.file {
        file.source_code_info = None;
    }
    let path = Path::new(&std::env::var("OUT_DIR")?).join("descriptors.bin");
    Ok(std::fs::write(path, descriptors.encode_to_vec())?)
}
