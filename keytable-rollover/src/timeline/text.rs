//! The timeline in a terminal.

use super::{Cell, LEGEND, Panel, Stretch};

pub(super) fn draw(panels: &[Panel], width: usize) -> String {
    let mut lines = Vec::new();
    for panel in panels {
        let margin = panel.lanes.iter().map(|lane| lane.label.len()).max().unwrap_or(0) + 2;
        let widths = panel.widths(width.max(76).saturating_sub(margin + 6), 2);
        let axis = |mark: &dyn Fn(&Stretch) -> String| {
            let marks: String = panel
                .stretches
                .iter()
                .zip(&widths)
                .map(|(stretch, width)| format!("{:width$}", mark(stretch)))
                .collect();
            format!("{:margin$} {marks}", "").trim_end().to_owned()
        };
        lines.push(panel.title.clone());
        if panel.stretches.iter().any(|stretch| stretch.starts_now) {
            lines.push(axis(&|stretch| {
                if stretch.starts_now { "v now".into() } else { String::new() }
            }));
        }
        lines.push(axis(&|stretch| stretch.letter.into()));
        for lane in &panel.lanes {
            let bar: String = lane
                .cells
                .iter()
                .zip(&widths)
                .map(|(cell, width)| symbol(*cell).repeat(*width))
                .collect();
            lines.push(format!("{:>margin$} {bar}", lane.label));
        }
        lines.push(String::new());
        for stretch in &panel.stretches {
            let [start, length, sending] = stretch.describe();
            lines.push(format!("  {}  {start:20}  {length:14}  {sending}", stretch.letter));
        }
        lines.push(String::new());
    }
    lines.push(LEGEND.map(|(cell, meaning)| format!("{} {meaning}", symbol(cell))).join("   "));
    lines.push("The axis is not to scale.\n".into());
    lines.join("\n")
}

fn symbol(cell: Cell) -> &'static str {
    match cell {
        Cell::Empty => ".",
        Cell::InUse => "#",
        Cell::Outranked => "+",
        Cell::Accepted => "=",
        Cell::Gap => "!",
    }
}
