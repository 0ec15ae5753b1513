//! Columns and paragraphs for a terminal.

use unicode_width::UnicodeWidthStr;

use super::visible::visible;

/// Lines are broken to fit this many columns, where they can be.
const WIDTH: usize = 100;

/// The least room that a wrapped column gets, however much the others take.
const NARROWEST: usize = 30;

pub fn paragraph(out: &mut String, text: &str) {
    out.push_str("  ");
    wrap(out, 2, visible(text).split(' '), " ");
    out.push('\n');
}

/// A column with its title on top, flush left.
pub fn names(title: &str, mut cells: Vec<String>) -> Vec<String> {
    cells.insert(0, title.into());
    let width = cells.iter().map(|cell| cell.width()).max().unwrap_or(0);
    for cell in &mut cells {
        *cell += &" ".repeat(width - cell.width());
    }
    cells
}

/// A column with its title on top, flush right, with the decimal points in line.
pub fn figures(title: &str, mut cells: Vec<String>) -> Vec<String> {
    let tail = |cell: &str| cell.find('.').map_or(0, |point| cell.len() - point);
    let longest_tail = cells.iter().map(|cell| tail(cell)).max().unwrap_or(0);
    for cell in &mut cells {
        *cell += &" ".repeat(longest_tail - tail(cell));
    }
    cells.insert(0, title.into());
    let width = cells.iter().map(|cell| cell.width()).max().unwrap_or(0);
    let flush_right = |cell: &String| " ".repeat(width - cell.width()) + cell;
    cells.iter().map(flush_right).collect()
}

/// Ends a line that has reached column `indent`, going on at that column where `items` need more.
pub fn wrap<'a>(
    out: &mut String,
    indent: usize,
    items: impl Iterator<Item = &'a str>,
    between: &str,
) {
    let room = WIDTH.saturating_sub(indent + 1).max(NARROWEST);
    let mut used = 0;
    for item in items {
        if used > 0 && used + between.len() + item.width() > room {
            out.extend([between.trim_end(), "\n", &" ".repeat(indent)]);
            used = 0;
        } else if used > 0 {
            out.push_str(between);
            used += between.len();
        }
        out.push_str(item);
        used += item.width();
    }
    out.push('\n');
}
