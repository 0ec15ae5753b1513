//! Feeds damaged samples to the readers of files. docs/inputs.md says how to run it for longer.

mod mutation;
mod targets;
#[path = "../../../tests/files/sheets/xlsx.rs"]
mod xlsx;

use std::panic::catch_unwind;
use std::time::{Duration, Instant};

use fastrand::Rng;

use targets::{TARGETS, Target};

/// Tries the input that a seed makes, and says whether it gave an event. One that fails is saved.
fn try_seed(target: &Target, seed: u64) -> bool {
    let input = (target.input)(&mut Rng::with_seed(seed));
    catch_unwind(|| (target.run)(&input)).unwrap_or_else(|_| {
        let path = std::env::temp_dir().join(format!("ealp-fuzz-{}-{seed}", target.name));
        std::fs::write(&path, input).unwrap();
        panic!(
            "{} fails at seed {seed}, whose input is in {path:?}",
            target.name
        )
    })
}

#[test]
fn damaged_files_are_read_or_refused_and_what_is_read_adds_up() {
    for target in &TARGETS {
        let read = (0..300).filter(|seed| try_seed(target, *seed)).count();
        // Damage that nothing survives would try only the first check of each reader.
        assert!(
            (30..300).contains(&read),
            "{}: {read} were read",
            target.name
        );
    }
}

#[test]
#[ignore = "takes EALP_FUZZ_SECONDS, which is 60 by default, for each reader"]
fn for_longer() {
    let setting = |name| {
        std::env::var(name)
            .ok()
            .map(|it| it.parse::<u64>().unwrap())
    };
    let time = Duration::from_secs(setting("EALP_FUZZ_SECONDS").unwrap_or(60));
    let first = setting("EALP_FUZZ_SEED").unwrap_or_else(|| fastrand::u64(..1 << 48));
    for target in &TARGETS {
        let (start, mut slowest) = (Instant::now(), (Duration::ZERO, first));
        let (mut tried, mut read) = (0, 0);
        for seed in (first..).take_while(|_| start.elapsed() < time) {
            let began = Instant::now();
            read += u64::from(try_seed(target, seed));
            (tried, slowest) = (tried + 1, slowest.max((began.elapsed(), seed)));
        }
        println!(
            "{}: {tried} inputs from seed {first}, {read} with events; the slowest took {:?}, at seed {}",
            target.name, slowest.0, slowest.1
        );
    }
}
