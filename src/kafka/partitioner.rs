//! Where producers put a key.

/// The two ways of hashing a key that Kafka's clients have as their defaults.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Partitioner {
    /// Java's, and that of all of ealp's producers.
    #[default]
    Murmur2,
    /// librdkafka's, and so that of `kcat` and of the clients for Python, Go and .NET.
    Crc32,
}

impl Partitioner {
    pub const ALL: [Self; 2] = [Self::Murmur2, Self::Crc32];

    /// The partition of `key`, in a topic that has at least one.
    pub fn partition(self, key: &[u8], partitions: i32) -> i32 {
        let hash = match self {
            Self::Murmur2 => murmur2(key) & 0x7fff_ffff,
            Self::Crc32 => crc32fast::hash(key),
        };
        (hash % partitions.cast_unsigned()).cast_signed()
    }
}

/// MurmurHash2 with Kafka's seed.
fn murmur2(key: &[u8]) -> u32 {
    const FACTOR: u32 = 0x5bd1_e995;
    let (words, rest) = key.as_chunks::<4>();
    let mut hash = 0x9747_b28c ^ key.len() as u32;
    for word in words {
        let word = u32::from_le_bytes(*word).wrapping_mul(FACTOR);
        hash = hash.wrapping_mul(FACTOR) ^ (word ^ word >> 24).wrapping_mul(FACTOR);
    }
    if !rest.is_empty() {
        let word = (rest.iter().rev()).fold(0, |word, byte| word << 8 | u32::from(*byte));
        hash = (hash ^ word).wrapping_mul(FACTOR);
    }
    hash = (hash ^ hash >> 13).wrapping_mul(FACTOR);
    hash ^ hash >> 15
}
