//! Fitting paragraphs and tables to the terminal. Control characters in them are made visible.

use comfy_table::{ColumnConstraint, ContentArrangement, Table, presets};
use keytable::internal::Escaped;

/// Lists of changes and notices stop at this length, and say how many more there are.
pub(crate) const LISTED: usize = 20;

/// In order, with commas, and cut short if there are many.
pub(crate) fn listed(mut names: Vec<String>) -> String {
    names.sort();
    if names.len() > LISTED {
        return format!("{} and {} more", names[..LISTED].join(", "), names.len() - LISTED);
    }
    names.join(", ")
}

const WIDTH_WITHOUT_TERMINAL: usize = 80;
const MIN_WIDTH: usize = 76;
const MAX_WIDTH: usize = 200;

/// The spaces between two columns of a table.
const GAP: u16 = 2;

/// The lines of one cell of a table.
pub(crate) type Cell = Vec<String>;

/// A column of a table, with its heading.
#[derive(Clone, Copy)]
pub(crate) enum Column {
    /// As wide as its longest line.
    Fixed(&'static str),
    /// It gives way to a narrow terminal.
    Wrapping(&'static str),
}

impl Column {
    fn heading(self) -> &'static str {
        match self {
            Self::Fixed(heading) | Self::Wrapping(heading) => heading,
        }
    }
}

/// How many characters a line of output may have.
pub(crate) fn width() -> usize {
    match console::Term::stdout().size_checked() {
        Some((_rows, columns)) => usize::from(columns).clamp(MIN_WIDTH, MAX_WIDTH),
        None => WIDTH_WITHOUT_TERMINAL,
    }
}

/// The lines of a paragraph that is broken at spaces, each with its indent.
pub(super) fn paragraph(indent: usize, text: &str) -> Vec<String> {
    let room = width().saturating_sub(indent);
    let margin = " ".repeat(indent);
    let mut lines = Vec::new();
    let mut line = String::new();
    for word in Escaped(text).to_string().split(' ') {
        if !line.is_empty() {
            let length_with_word = line.chars().count() + 1 + word.chars().count();
            if length_with_word <= room {
                line.push(' ');
            } else {
                lines.push(format!("{margin}{line}"));
                line.clear();
            }
        }
        line.push_str(word);
    }
    lines.push(format!("{margin}{line}"));
    lines
}

pub(super) fn table(columns: &[Column], rows: impl IntoIterator<Item = Vec<Cell>>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING);
    table.set_content_arrangement(ContentArrangement::Dynamic);
    table.set_width(width() as u16);
    table.set_header(columns.iter().map(|column| column.heading()));
    for row in rows {
        table.add_row(row.iter().map(|cell| cell_text(cell)));
    }
    for (index, drawn) in table.column_iter_mut().enumerate() {
        let is_last = index + 1 == columns.len();
        let gap = if is_last { 0 } else { GAP };
        drawn.set_padding((0, gap));
        if let Column::Fixed(_) = columns[index] {
            drawn.set_constraint(ColumnConstraint::ContentWidth);
        }
    }
    table.trim_fmt()
}

fn cell_text(lines: &[String]) -> String {
    let escaped: Vec<_> = lines.iter().map(|line| Escaped(line).to_string()).collect();
    escaped.join("\n")
}
