//! The routers and their links, as SVG.

use super::graph::{Graph, Line, State};
use super::layout::layout;
use crate::audit::report::Report;
use crate::markup::Text;
use crate::wording::listed;

/// Around the dots, in the picture's units.
const MARGIN: [f64; 2] = [90.0, 40.0];
/// A small network is not blown up to fill the page.
const LEAST_WIDTH: f64 = 1000.0;
/// How far a line bows, as a share of its length, so that it misses the dots between its ends.
const BOW: f64 = 0.07;
/// With more sessions than this for each router, only those that fail are drawn.
const MOST_SESSIONS_PER_ROUTER: usize = 3;

const LEGEND: &str = r#"<p class="legend"><span class="now">fails now</span>
<span class="later">will fail</span> <span class="sound">compared</span>
<span class="unsure">partly compared</span> <span class="session">BGP alone</span>
<span class="tools"><button id="closer" aria-label="Zoom in">+</button>
<button id="farther" aria-label="Zoom out">&minus;</button>
<button id="whole">Fit</button></span></p>
"#;

pub(super) fn draw(report: &Report) -> String {
    let graph = Graph::new(report);
    let pairs = |is_wire: bool| -> Vec<[usize; 2]> {
        let lines = graph.lines.iter().filter(|(_, line)| line.is_wire == is_wire);
        lines.map(|(dots, _)| *dots).collect()
    };
    let sessions = pairs(false);
    let points = layout(graph.routers.len() + graph.lan_count, &pairs(true), &sessions);
    let extent = [0, 1].map(|axis| points.iter().map(|point| point[axis]).fold(0.0, f64::max));
    let width = (extent[0] + 2.0 * MARGIN[0]).max(LEAST_WIDTH);
    let height = extent[1] + 2.0 * MARGIN[1];
    let mut svg = format!(
        "{LEGEND}<svg id=\"map\" role=\"img\" aria-label=\"The routers and their links\" \
         viewBox=\"{} {} {width} {height}\">\n",
        (extent[0] - width) / 2.0,
        -MARGIN[1],
    );

    // What is worse is drawn later, and so on top.
    let is_crowded = sessions.len() > MOST_SESSIONS_PER_ROUTER * graph.routers.len();
    let mut lines: Vec<_> = graph.lines.iter().collect();
    lines.retain(|(_, line)| line.is_wire || !is_crowded || line.state > State::Unsure);
    lines.sort_by_key(|(_, line)| (line.state, line.is_wire));
    for (dots, line) in lines {
        svg += &curve(dots.map(|dot| points[dot]), line);
    }
    for [x, y] in &points[graph.routers.len()..] {
        svg += &format!("<path class=\"lan\" d=\"M{x} {y}h.1\"/>\n");
    }
    let mut routers: Vec<_> = graph.routers.iter().zip(&report.routers).zip(&points).collect();
    routers.sort_by_key(|((state, _), _)| **state);
    for ((state, router), [x, y]) in routers {
        let name = Text(&router.name);
        svg += &format!(
            "<g class=\"router {}\" data-router=\"{name}\"><title>{name}</title>\
             <path d=\"M{x} {y}h.1\"/><text x=\"{x}\" y=\"{y}\" dy=\"20\">{name}</text></g>\n",
            state.class()
        );
    }
    svg += "</svg>\n<p class=\"hint\">Click a router for its findings. Drag to move, and zoom with \
            Ctrl and the wheel. Links with one known end are not drawn";
    svg + if is_crowded { ", nor BGP sessions that have no error.</p>\n" } else { ".</p>\n" }
}

fn curve([[x1, y1], [x2, y2]]: [[f64; 2]; 2], line: &Line<'_>) -> String {
    let bend = [(x1 + x2) / 2.0 + BOW * (y2 - y1), (y1 + y2) / 2.0 - BOW * (x2 - x1)];
    format!(
        "<path class=\"link {}{}\" d=\"M{x1} {y1}Q{:.0} {:.0} {x2} {y2}\"><title>{}</title>\
         </path>\n",
        line.state.class(),
        if line.is_wire { "" } else { " session" },
        bend[0],
        bend[1],
        Text(&listed(&line.links)),
    )
}
