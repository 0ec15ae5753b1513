//! `ealp report` on files.

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

const DAY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files/samples/day.jsonl");

struct Folder(TempDir);

impl Folder {
    /// Runs a shell's command line here. Returns its exit code and all that it said.
    fn run(&self, line: &str) -> (i32, String) {
        let mut shell = Command::new("sh");
        shell.args([
            "-c",
            &format!("ealp() {{ \"$BINARY\" \"$@\"; }}; exec 2>&1; {line}"),
        ]);
        shell
            .env("BINARY", env!("CARGO_BIN_EXE_ealp"))
            .env("DAY", DAY);
        let output = shell.current_dir(&self.0).output().unwrap();
        (
            output.status.code().unwrap(),
            String::from_utf8(output.stdout).unwrap(),
        )
    }

    fn report_on(&self, bytes: impl AsRef<[u8]>) -> (i32, String) {
        fs::write(self.0.path().join("in.json"), bytes).unwrap();
        self.run("ealp report in.json")
    }

    fn printed(&self) -> Value {
        serde_json::from_str(&self.run("ealp allocate \"$DAY\" --output json").1).unwrap()
    }
}

fn folder() -> Folder {
    Folder(TempDir::new().unwrap())
}

#[test]
fn printed_allocations_give_one_report_however_they_were_saved_or_piped() {
    let folder = folder();
    let message = folder.printed();
    let sheet = |(code, said): (i32, String)| {
        assert_eq!(code, 0, "{said}");
        folder.run("cat ealp-report.csv && rm ealp-report.csv").1
    };
    let plain = sheet(folder.report_on(message.to_string()));
    assert!(plain.contains("\nPension,1,,2000,"), "{plain}");
    let utf16 = format!("\u{feff}{message}\r\n");
    for saved in [
        format!("\u{feff}{message}").into_bytes(),
        utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        format!("[\n{message:#}\n]").into_bytes(),
        format!("{message}\n\n{message}").into_bytes(),
    ] {
        assert_eq!(sheet(folder.report_on(saved)), plain);
    }
    assert_eq!(sheet(folder.run("cat in.json | ealp report -")), plain);
}

#[test]
fn an_allocation_that_is_cut_short_or_contradicted_is_left_out_and_fails_the_run() {
    let folder = folder();
    let first = folder.printed();
    type Change = fn(&mut Value);
    let changes: [Change; 3] = [
        |it| (it["revision"], it["parts"]) = (2.into(), 2.into()),
        |it| it["accounts"][0]["account"] = "Other".into(),
        |it| (it["revision"], it["accounts"][0]["quantity"]) = (2.into(), "1".into()),
    ];
    for change in changes {
        let mut second = first.clone();
        change(&mut second["allocation"]);
        let (code, said) = folder.report_on(format!("{first}\n{second}"));
        assert!(
            code == 1
                && said.contains("1 order whose last revision")
                && said.contains("Orders: 0."),
            "{said}"
        );
    }
    let (code, said) = folder.report_on(format!("{first}\n{{\"allocation\":{{"));
    assert!(code == 1 && said.contains("line 2"), "{said}");
}

#[test]
fn no_file_but_an_earlier_report_is_overwritten_unasked() {
    let folder = folder();
    folder.run("cp \"$DAY\" day.json; echo mine > fills.csv");
    for flags in [
        "--html fills.html",
        "--html ./day.json",
        "--html both.csv",
        "--csv day.json",
    ] {
        let (code, said) = folder.run(&format!("ealp report day.json {flags}"));
        assert!(code == 2 && said.contains("name another file"), "{said}");
    }
    assert_eq!(
        folder.run("cmp \"$DAY\" day.json && cat fills.csv").1,
        "mine\n"
    );
    assert_eq!(
        folder.run("ealp report day.json && ealp report day.json").0,
        0
    );
}
