//! Reads a report as a person would: values come from the lines and the labels of their axes.

fn between<'a>(text: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(start)
        .skip(1)
        .map(move |rest| rest.split(end).next().unwrap())
}

pub fn charts<'a>(page: &'a str, title: &str) -> Vec<&'a str> {
    let caption = format!("<figcaption>{title}</figcaption>");
    between(page, "<figure>", "</figure>")
        .filter(|figure| figure.contains(&caption))
        .collect()
}

/// Each line of a chart, as its points.
pub fn lines(chart: &str) -> Vec<Vec<[f64; 2]>> {
    let reader = |attribute: &'static str, anchor: &str| {
        let labels = between(chart, "<text ", "</text>").filter(|label| label.contains(anchor));
        let ticks: Vec<(f64, f64)> = labels
            .filter_map(|label| {
                let pixel = between(label, attribute, "\"").next()?.parse().ok()?;
                Some((pixel, label.split('>').nth(1)?.trim().parse().ok()?))
            })
            .collect();
        let (first, last) = (ticks[0], ticks[ticks.len() - 1]);
        move |pixel: &str| {
            first.1
                + (pixel.parse::<f64>().unwrap() - first.0) * (last.1 - first.1)
                    / (last.0 - first.0)
        }
    };
    let (x, y) = (reader("x=\"", "\"middle\""), reader("y=\"", "\"end\""));
    let line = |path: &str| {
        let pairs = path
            .split(['M', ' '])
            .filter_map(|pair| pair.split_once(','));
        pairs.map(|pair| [x(pair.0), y(pair.1)]).collect()
    };
    between(chart, " d=\"", "\"").map(line).collect()
}

pub fn highest(line: &[[f64; 2]]) -> [f64; 2] {
    *line.iter().max_by(|a, b| a[1].total_cmp(&b[1])).unwrap()
}

/// The cells of the table row that starts with `name`.
pub fn row<'a>(page: &'a str, name: &str) -> Vec<&'a str> {
    let cells = |row| {
        between(row, "<td", "</td>")
            .map(|cell| cell.split_once('>').unwrap().1)
            .collect::<Vec<_>>()
    };
    between(page, "<tr>", "</tr>")
        .map(cells)
        .find(|cells| cells.first() == Some(&name))
        .unwrap()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found}, not {expected}"
    );
}
