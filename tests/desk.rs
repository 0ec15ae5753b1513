//! The demo's desk pages, driven in headless Chromium.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;

/// Ends a process also when an assertion fails.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

/// One tab, which takes the commands of the DevTools protocol through a pipe.
struct Browser {
    process: Running,
    answers: BufReader<ChildStdout>,
    session: Value,
    _profile: TempDir,
}

impl Browser {
    fn start() -> Self {
        let profile = TempDir::new().unwrap();
        let is_root = Command::new("id").arg("-u").output().unwrap().stdout == b"0\n";
        let mut child = Command::new("sh")
            .args(["-c", r#"exec chromium "$@" 3<&0 4>&1 >/dev/null"#, "sh"])
            .args([
                "--headless",
                "--remote-debugging-pipe",
                "--disable-gpu",
                "--disable-quic",
            ])
            .args([
                "--no-first-run",
                "--disable-sync",
                "--disable-background-networking",
            ])
            .arg("--disable-component-update")
            .args(is_root.then_some("--no-sandbox"))
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut browser = Self {
            answers: BufReader::new(child.stdout.take().unwrap()),
            process: Running(child),
            session: json!(""),
            _profile: profile,
        };
        let tab = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attach = json!({"targetId": tab["targetId"], "flatten": true});
        browser.session = browser.call("Target.attachToTarget", attach)["sessionId"].take();
        browser
    }

    fn call(&mut self, method: &str, parameters: Value) -> Value {
        let call =
            json!({"id": 1, "method": method, "params": parameters, "sessionId": self.session});
        let pipe = self.process.0.stdin.as_mut().unwrap();
        pipe.write_all(format!("{call}\0").as_bytes()).unwrap();
        loop {
            let mut bytes = Vec::new();
            self.answers.read_until(0, &mut bytes).unwrap();
            bytes
                .pop()
                .expect("chromium has ended, or is missing; tests/run installs it");
            let mut answer: Value = serde_json::from_slice(&bytes).unwrap();
            if answer["id"] == 1 {
                return answer["result"].take();
            }
        }
    }

    fn evaluate(&mut self, expression: &str) -> Value {
        self.call("Runtime.evaluate", json!({"expression": expression}))["result"]["value"].take()
    }

    fn open(&mut self, address: &str) {
        self.call("Page.navigate", json!({"url": address}));
    }

    fn press(&mut self, key: &str, code: u32, text: &str) {
        for kind in ["keyDown", "keyUp"] {
            let event =
                json!({"type": kind, "key": key, "windowsVirtualKeyCode": code, "text": text});
            self.call("Input.dispatchKeyEvent", event);
        }
    }

    fn tab_to(&mut self, selector: &str) {
        let is_there = (0..40).any(|_| {
            self.press("Tab", 9, "");
            self.evaluate(&format!("document.activeElement.matches({selector:?})")) == true
        });
        assert!(is_there, "the Tab key does not reach {selector}");
    }

    /// Waits for a page with all these texts, and does `meanwhile` between looks.
    #[track_caller]
    fn await_texts(&mut self, texts: &[&str], meanwhile: impl Fn(&mut Self)) {
        let start = Instant::now();
        loop {
            let shown =
                self.evaluate("document.readyState == 'complete' ? document.body.innerText : ''");
            if texts
                .iter()
                .all(|text| shown.as_str().unwrap_or_default().contains(text))
            {
                return;
            }
            assert!(
                start.elapsed() < Duration::from_secs(90),
                "{texts:?} are not in {shown}"
            );
            meanwhile(self);
            thread::sleep(Duration::from_millis(200));
        }
    }

    #[track_caller]
    fn assert_fits_and_stands_alone(&mut self) {
        assert_eq!(self.evaluate("document.documentElement.scrollWidth"), 360);
        let foreign = "performance.getEntriesByType('resource').filter(it => !it.name.startsWith(origin)).length";
        assert_eq!(
            self.evaluate(&format!("{foreign} + document.scripts.length")),
            0
        );
    }
}

#[test]
fn a_keyboard_on_a_narrow_screen_gets_from_the_first_page_to_an_order_and_an_account() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ealp"));
    command
        .args(["demo", "--orders", "12"])
        .stdout(Stdio::null())
        .stderr(Stdio::piped());
    let mut demo = Running(command.spawn().unwrap());
    let mut log = BufReader::new(demo.0.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let desk = log
        .find_map(|line| Some(line.split_once("Desk page")?.1.trim().to_owned()))
        .unwrap();
    assert!(log.any(|line| line.contains("the day is over")));

    let mut browser = Browser::start();
    let screen = json!({"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": false});
    browser.call("Emulation.setDeviceMetricsOverride", screen);
    browser.call("Emulation.setScrollbarsHidden", json!({"hidden": true}));
    browser.await_texts(&["Not done", "Send: instruction", "B-12"], |it| {
        it.open(&desk)
    });
    browser.assert_fits_and_stands_alone();
    assert_eq!(
        browser.evaluate("document.querySelector('meta[http-equiv=refresh]').content"),
        "30"
    );

    browser.tab_to("input[name=search]");
    browser.call("Input.insertText", json!({"text": "B-4"}));
    browser.press("Enter", 13, "\r");
    browser.await_texts(&["1 to 1 of 1"], |_| {});
    browser.assert_fits_and_stands_alone();

    browser.tab_to("a[href^='/order?']");
    browser.press("Enter", 13, "\r");
    browser.await_texts(&["Problem table"], |_| {});
    let reload = |it: &mut Browser| drop(it.call("Page.reload", json!({})));
    browser.await_texts(
        &["What revision 2 changed", "X1 is cancelled", "Revision 1"],
        reload,
    );
    browser.assert_fits_and_stands_alone();

    browser.tab_to("a[href^='/account?']");
    browser.press("Enter", 13, "\r");
    browser.await_texts(&["Orders that name it", "B-4"], |_| {});
    browser.assert_fits_and_stands_alone();
}
