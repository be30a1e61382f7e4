//! The table that is printed, and the chart that is drawn from it.

#[derive(Clone, Copy)]
pub(crate) enum Target {
    /// The reference over ours is at least this.
    Faster(f64),
    /// The reference over ours, with no target.
    Compared,
    /// Ours over the reference is at most this.
    Within(f64),
    /// Shown for what it tells, as ours over the reference.
    None,
}

pub(crate) struct Report {
    against_frr: Vec<(String, [f64; 2])>,
}

impl Report {
    pub(crate) fn new() -> Self {
        println!("| Work | Ours | Reference | Ratio | Target |\n|---|--:|--:|--:|---|");
        Self { against_frr: Vec::new() }
    }

    pub(crate) fn time(&mut self, work: &str, nanoseconds: [f64; 2], target: Target) {
        if matches!(target, Target::Faster(_) | Target::Compared) {
            self.against_frr.push((work.into(), nanoseconds));
        }
        print_row(work, nanoseconds, 1000.0, ["ns", "µs", "ms", "s"], target);
    }

    pub(crate) fn memory(&mut self, work: &str, bytes: [f64; 2], target: Target) {
        print_row(work, bytes, 1024.0, ["B", "KiB", "MiB", "GiB"], target);
    }

    /// The comparisons with FRR, on a logarithmic scale from 1 ns to 10 µs.
    pub(crate) fn chart(&self) -> String {
        let x = |nanoseconds: f64| 300.0 + 130.0 * nanoseconds.max(1.0).log10();
        let (bottom, mut shapes) = (44 + 40 * self.against_frr.len(), String::new());
        for (tick, label) in
            [(1.0, "1 ns"), (10.0, "10 ns"), (100.0, "100 ns"), (1e3, "1 µs"), (1e4, "10 µs")]
        {
            shapes += &format!(
                "<path d=\"M{0} 36V{bottom}\" stroke=\"#d0d7de\"/><text x=\"{0}\" y=\"{1}\" text-anchor=\"middle\">{label}</text>\n",
                x(tick),
                bottom + 16
            );
        }
        for ((work, times), y) in self.against_frr.iter().zip((44..).step_by(40)) {
            shapes +=
                &format!("<text x=\"290\" y=\"{}\" text-anchor=\"end\">{work}</text>\n", y + 19);
            for ((time, y), (name, colour)) in
                times.iter().zip([y, y + 15]).zip([("keytable", "#0b5cad"), ("FRR", "#9aa4af")])
            {
                let (end, baseline) = (x(*time), y + 11);
                shapes += &format!(
                    "<rect x=\"300\" y=\"{y}\" width=\"{:.0}\" height=\"13\" fill=\"{colour}\"/>",
                    end - 300.0
                );
                shapes += &format!(
                    "<text x=\"{:.0}\" y=\"{baseline}\">{name} {time:.1}</text>\n",
                    end + 6.0
                );
            }
        }
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"880\" height=\"{0}\" viewBox=\"0 0 880 {0}\" font-family=\"sans-serif\" font-size=\"12\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n\
             <text x=\"16\" y=\"22\" font-size=\"15\" font-weight=\"bold\">Nanoseconds to select a key, reading the clock (logarithmic; shorter is better)</text>\n{shapes}</svg>\n",
            bottom + 28
        )
    }
}

fn print_row(work: &str, [ours, theirs]: [f64; 2], step: f64, units: [&str; 4], target: Target) {
    let scaled = |value: f64| {
        let power = (value.log(step).max(0.0) as usize).min(3);
        let value = value / step.powi(power as i32);
        format!(
            "{value:.0$} {1}",
            if value < 10.0 { 2 } else { usize::from(value < 100.0) },
            units[power]
        )
    };
    let verdict = |met| if met { "met" } else { "**missed**" };
    let (ratio, target) = match target {
        Target::Faster(times) => {
            (theirs / ours, format!("{times} times as fast: {}", verdict(theirs / ours >= times)))
        }
        Target::Within(times) => {
            (ours / theirs, format!("within {times}: {}", verdict(ours / theirs <= times)))
        }
        Target::Compared => (theirs / ours, "times as fast".into()),
        Target::None => (ours / theirs, String::new()),
    };
    println!("| {work} | {} | {} | {ratio:.2} | {target} |", scaled(ours), scaled(theirs));
}
