//! What is kept of a run that fails: its faults, every worker's log, and the brokers' data.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

pub struct Evidence {
    pub folder: PathBuf,
    diary: File,
    start: Instant,
    broker_folders: Vec<PathBuf>,
}

impl Evidence {
    /// It must be dropped before the brokers are, which take their folders with them.
    pub fn new(seed: u64, broker_folders: Vec<PathBuf>) -> Self {
        let time = jiff::Timestamp::now().strftime("%Y%m%dT%H%M%S");
        let name = format!("faults/{time}-seed-{seed}-{}", std::process::id());
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::create_dir_all(&folder).unwrap();
        Self {
            diary: File::create(folder.join("run.log")).unwrap(),
            folder,
            start: Instant::now(),
            broker_folders,
        }
    }

    /// Prints a line, and keeps it with the time of day, by which it can be found in other logs.
    pub fn say(&self, line: impl std::fmt::Display) {
        println!("{:4} s  {line}", self.start.elapsed().as_secs());
        writeln!(&self.diary, "{} {line}", jiff::Timestamp::now()).unwrap();
    }
}

impl Drop for Evidence {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            return fs::remove_dir_all(&self.folder).unwrap();
        }
        for (number, folder) in (1..).zip(&self.broker_folders) {
            let copy = self.folder.join(format!("broker{number}"));
            // A broker that is running may delete a file meanwhile, which spoils no other.
            let _ = Command::new("cp").arg("-a").args([folder, &copy]).status();
        }
        eprintln!("The output of this run is in {}", self.folder.display());
    }
}
