//! How the recovery commands show their progress, findings and summary.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::Outcome;
use crate::output::visible;
use crate::recovery::{Observer, Summary};

/// How often progress is logged where there is no terminal for a bar.
const LOG_PERIOD: Duration = Duration::from_secs(5);

pub struct Progress {
    bar: ProgressBar,
    has_terminal: bool,
    last_logged: Instant,
}

impl Progress {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {human_pos}/{human_len} {eta}");
        Self {
            bar: ProgressBar::new(0).with_style(style.expect("the template is valid")),
            has_terminal: io::stderr().is_terminal(),
            last_logged: Instant::now(),
        }
    }

    pub fn finish(self, summary: &Summary) -> Outcome {
        self.bar.finish_and_clear();
        say(format_args!("{summary}"));
        Outcome::of(summary.faults)
    }
}

impl Observer for Progress {
    fn stage(&mut self, name: &str, offsets: u64) {
        self.bar.reset();
        self.bar.set_length(offsets);
        self.bar.set_message(format!("reading {name}"));
        if !self.has_terminal {
            tracing::info!(offsets, "reading {name}");
        }
    }

    fn advance(&mut self, offsets: u64) {
        self.bar.inc(offsets);
        if !self.has_terminal && self.last_logged.elapsed() >= LOG_PERIOD {
            self.last_logged = Instant::now();
            tracing::info!(
                done = self.bar.position(),
                offsets = self.bar.length(),
                "{}",
                self.bar.message()
            );
        }
    }

    fn finding(&mut self, kind: &'static str, text: &str) {
        // A dead letter's detail comes back from Kafka, where anyone may have written it.
        let text = visible(text);
        self.bar.suspend(|| say(format_args!("{kind}: {text}")));
    }
}

/// A closed pipe must not end a replay halfway, or hide the exit code of a verify.
fn say(line: std::fmt::Arguments) {
    let _ = writeln!(io::stdout(), "{line}");
}
