//! What is generated from `proto/`: the messages, and their descriptors.

use std::sync::LazyLock;

use prost_reflect::{DescriptorPool, DynamicMessage, MessageDescriptor};

pub use v1 as pb;

/// The published contract, `ealp.v1`.
pub mod v1 {
    include!(concat!(env!("OUT_DIR"), "/ealp.v1.rs"));
}

/// The records of the state topic.
pub mod state {
    #[expect(
        clippy::large_enum_variant,
        reason = "an entry lives for one write or read"
    )]
    pub mod v1 {
        include!(concat!(env!("OUT_DIR"), "/ealp.state.v1.rs"));
    }
}

/// Describes the message of `ealp.v1` with this name.
pub fn descriptor(name: &str) -> MessageDescriptor {
    static POOL: LazyLock<DescriptorPool> = LazyLock::new(|| {
        let bytes = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
        DescriptorPool::decode(&bytes[..]).expect("the build wrote the descriptors")
    });
    POOL.get_message_by_name(&format!("ealp.v1.{name}"))
        .expect("the schema has the message")
}

/// A message of the type `name`, in a form whose fields can be listed.
pub fn reflect(name: &str, message: &impl prost::Message) -> DynamicMessage {
    DynamicMessage::decode(descriptor(name), &message.encode_to_vec()[..])
        .expect("the message is of that type")
}
