//! The timeline as a picture.

use super::{Cell, LEGEND, Panel};

const WIDTH: usize = 880;
const LINE: usize = 20;

pub(super) fn draw(panels: &[Panel]) -> String {
    let (mut shapes, mut y) = (Vec::new(), 28);
    for panel in panels {
        shapes.push(text(16, y, r#"font-size="15" font-weight="bold""#, &panel.title));
        let left = 28 + 8 * panel.lanes.iter().map(|lane| lane.label.len()).max().unwrap_or(0);
        let widths = panel.widths(WIDTH - left - 20, 16);
        let places: Vec<_> = widths
            .iter()
            .scan(left, |x, width| Some((std::mem::replace(x, *x + width), *width)))
            .collect();
        let top = y + 2 * LINE;
        y = top + LINE * panel.lanes.len();

        for (stretch, (x, _)) in panel.stretches.iter().zip(&places) {
            shapes.push(format!(r##"<path d="M{x} {}V{y}" stroke="#d0d7de"/>"##, top - 16));
            shapes.push(text(x + 3, top - 6, r##"fill="#57606a""##, &stretch.letter.to_string()));
        }
        for (lane, y) in panel.lanes.iter().zip((top..).step_by(LINE)) {
            shapes.push(text(left - 10, y + 14, r#"text-anchor="end""#, &lane.label));
            shapes.extend(
                lane.cells
                    .iter()
                    .zip(&places)
                    .filter_map(|(cell, (x, width))| bar(*cell, *x, y, *width)),
            );
        }
        for (_, (x, _)) in
            panel.stretches.iter().zip(&places).filter(|(stretch, _)| stretch.starts_now)
        {
            shapes.push(format!(
                r##"<path d="M{x} {}V{}" stroke="#000" stroke-width="2"/>"##,
                top - 20,
                y + 4
            ));
            shapes.push(text(*x, top - 24, r#"text-anchor="middle" font-weight="bold""#, "now"));
        }

        y += 8;
        for stretch in &panel.stretches {
            y += 17;
            let (style, [start, length, sending]) =
                (if stretch.starts_now { r#"font-weight="bold""# } else { "" }, stretch.describe());
            let columns =
                [(0, stretch.letter.to_string()), (24, start), (220, length), (340, sending)];
            shapes.extend(columns.map(|(offset, content)| text(left + offset, y, style, &content)));
        }
        y += 36;
    }
    let mut x = 16;
    for (cell, meaning) in LEGEND.into_iter().chain([(Cell::Empty, "not to scale")]) {
        shapes.extend(bar(cell, x, y - 14, 24));
        shapes.push(text(x + 30, y, "", meaning));
        x += 54 + 7 * meaning.len();
    }
    let (height, shapes) = (y + 16, shapes.join("\n"));
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="12">
<defs><pattern id="gap" width="6" height="6" patternUnits="userSpaceOnUse"><path d="M-1 7L7 -1" stroke="#cf222e" stroke-width="2"/></pattern></defs>
<rect width="100%" height="100%" fill="#fff"/>
{shapes}
</svg>
"##
    )
}

/// Each kind has a shape of its own, so that the picture reads without colour too.
fn bar(cell: Cell, x: usize, y: usize, width: usize) -> Option<String> {
    let (inset, style) = match cell {
        Cell::Empty => return None,
        Cell::InUse => (3, r##"fill="#0b5cad""##),
        Cell::Outranked => (3, r##"fill="#dbe9f8" stroke="#0b5cad""##),
        Cell::Accepted => (7, r##"fill="#2da44e""##),
        Cell::Gap => (3, r##"fill="url(#gap)""##),
    };
    Some(format!(
        r#"<rect x="{x}" y="{}" width="{width}" height="{}" {style}/>"#,
        y + inset,
        LINE - 2 * inset
    ))
}

fn text(x: usize, y: usize, style: &str, content: &str) -> String {
    let content = content.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!(r#"<text x="{x}" y="{y}" {style}>{content}</text>"#)
}
