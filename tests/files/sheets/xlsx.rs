//! Writes small workbooks, for the tests and the fuzzer.

use std::io::{Cursor, Write};

/// A file in the archive: its name and its bytes.
pub type Part = (String, Vec<u8>);

/// A number that ends in one of these has the format of a date, a percentage, or four digits.
const FORMATS: [char; 3] = ['d', '%', 'z'];

const STYLES: &str = r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="0000"/></numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="9"/><xf numFmtId="164"/></cellXfs></styleSheet>"#;

const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

/// Each worksheet is its name, and its rows with commas between the cells.
pub fn parts(worksheets: &[(&str, &str)]) -> Vec<Part> {
    let (mut parts, mut strings) = (Vec::new(), Vec::new());
    let (mut listed, mut related) = (String::new(), String::new());
    for ((name, text), number) in worksheets.iter().zip(1..) {
        let mut rows = String::new();
        for (line, row) in text.lines().zip(1..) {
            let cells = line
                .split(',')
                .zip('A'..)
                .filter(|(text, _)| !text.is_empty());
            let cells: String = cells
                .map(|(text, column)| cell(&format!("{column}{row}"), text, &mut strings))
                .collect();
            rows += &format!(r#"<row r="{row}">{cells}</row>"#);
        }
        let path = format!("worksheets/sheet{number}.xml");
        listed += &format!(r#"<sheet name="{name}" sheetId="{number}" r:id="rId{number}"/>"#);
        related += &format!(
            r#"<Relationship Id="rId{number}" Type="{RELATIONS}/worksheet" Target="{path}"/>"#
        );
        parts.push((
            format!("xl/{path}"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    let root = format!(
        r#"<Relationship Id="rId1" Type="{RELATIONS}/officeDocument" Target="xl/workbook.xml"/>"#
    );
    let others = [
        (
            "_rels/.rels",
            format!("<Relationships>{root}</Relationships>"),
        ),
        (
            "xl/workbook.xml",
            format!(r#"<workbook xmlns:r="{RELATIONS}"><sheets>{listed}</sheets></workbook>"#),
        ),
        (
            "xl/_rels/workbook.xml.rels",
            format!("<Relationships>{related}</Relationships>"),
        ),
        (
            "xl/sharedStrings.xml",
            format!("<sst>{}</sst>", strings.concat()),
        ),
        ("xl/styles.xml", STYLES.into()),
    ];
    parts.extend(others.map(|(name, xml)| (name.into(), xml)));
    parts
        .into_iter()
        .map(|(name, xml)| (name, xml.into()))
        .collect()
}

fn cell(place: &str, text: &str, strings: &mut Vec<String>) -> String {
    let number = text.trim_end_matches(FORMATS);
    if number.parse::<f64>().is_ok() {
        let style = FORMATS
            .iter()
            .position(|it| text.ends_with(*it))
            .map_or(0, |at| at + 1);
        return format!(r#"<c r="{place}" s="{style}"><v>{number}</v></c>"#);
    }
    strings.push(format!("<si><t>{text}</t></si>"));
    format!(r#"<c r="{place}" t="s"><v>{}</v></c>"#, strings.len() - 1)
}

pub fn pack(parts: &[Part]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let options =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, bytes) in parts {
        archive.start_file(name, options).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
