//! Line charts as inline SVG.

use std::ops::Range;

use plotters::coord::ranged1d::ValueFormatter;
use plotters::prelude::*;

use super::gap::Gap;
use super::scale::{Scale, Spacing};
use crate::text::escape_html;

const SIZE: (u32, u32) = (960, 320);
const MARGIN: u32 = 10;
const RIGHT_MARGIN: u32 = 30;
const LABELS: (u32, u32) = (84, 44);
/// The width of a chart, and the columns between its axis's ends.
pub(super) const WIDTH: u32 = SIZE.0;
pub(super) const PLOT_COLUMNS: Range<u32> = MARGIN + LABELS.0..WIDTH - RIGHT_MARGIN;
const SQUARE_SIDE: u32 = 330;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const PALETTE: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(213, 94, 0),
    RGBColor(60, 60, 60),
];
const LIMIT: RGBColor = RGBColor(192, 39, 29);

pub struct Line {
    name: String,
    points: Vec<(f64, f64)>,
}

impl Line {
    /// Any number of points: those that share a pixel column are thinned to their extremes.
    /// A point whose x is not a number lifts the pen.
    pub fn new(name: &str, points: Vec<(f64, f64)>) -> Self {
        let name = name.to_owned();
        Self { name, points }
    }
}

/// How the points of each line are drawn.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Marks {
    #[default]
    Lines,
    Dots,
    /// The points outline bars of counts, which are filled down to the axis.
    Bars,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Shape {
    #[default]
    Wide,
    /// Lower, for charts that stand one above the other.
    Strip,
    /// A length is the same along both axes, which have to be linear.
    Square,
}

impl Shape {
    fn size(self) -> (u32, u32) {
        match self {
            Self::Wide => SIZE,
            Self::Strip => (WIDTH, 210),
            Self::Square => (
                SQUARE_SIDE + MARGIN + LABELS.0 + RIGHT_MARGIN,
                SQUARE_SIDE + 2 * MARGIN + LABELS.1,
            ),
        }
    }
}

/// The axes fit themselves round the lines and limits.
#[derive(Default)]
pub struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub x_spacing: Spacing,
    pub y_spacing: Spacing,
    pub marks: Marks,
    pub lines: Vec<Line>,
    /// Named values to mark with a dashed red line across the chart.
    pub x_limits: Vec<(String, f64)>,
    pub y_limits: Vec<(String, f64)>,
    pub gaps: Vec<Gap>,
    pub shape: Shape,
    /// Values that the x axis takes in as well, so that charts can share it.
    pub x_includes: Vec<f64>,
    /// Words at the end of the legend.
    pub remark: String,
}

impl Chart {
    pub fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        Self {
            title: title.to_owned(),
            x_label: x_label.to_owned(),
            y_label: y_label.to_owned(),
            ..Self::default()
        }
    }

    pub(super) fn figure(&self) -> String {
        let entry = |name: &str, RGBColor(red, green, blue), stroke| {
            let name = escape_html(name);
            format!(
                "<li><i style=\"border-top:3px {stroke} rgb({red},{green},{blue})\"></i>{name}</li>"
            )
        };
        let mut limits: Vec<_> = self.x_limits.iter().chain(&self.y_limits).collect();
        limits.dedup_by_key(|(name, _)| name.clone());
        let remark = Some(&self.remark).filter(|remark| !remark.is_empty());
        let legend: String = (self.styled_lines())
            .map(|(line, colour, dotted)| {
                entry(&line.name, colour, if dotted { "dotted" } else { "solid" })
            })
            .chain(limits.iter().map(|(name, _)| entry(name, LIMIT, "dashed")))
            .chain(remark.map(|text| format!("<li class=\"quiet\">{}</li>", escape_html(text))))
            .collect();
        let mut svg = String::new();
        let svg = match self.draw(&mut svg) {
            Ok(curves) => svg.replace("</svg>", &(curves + "</svg>")),
            Err(error) => escape_html(&format!("This chart could not be drawn: {error}")),
        };
        format!(
            "<figure><figcaption>{}</figcaption><ul class=\"legend\">{legend}</ul>\n{svg}</figure>\n",
            escape_html(&self.title)
        )
    }

    /// Each line with its colour, and whether it is dotted: the colours go round a second time.
    fn styled_lines(&self) -> impl Iterator<Item = (&Line, RGBColor, bool)> {
        self.lines.iter().enumerate().map(|(index, line)| {
            let round = index / PALETTE.len();
            (line, PALETTE[index % PALETTE.len()], round % 2 == 1)
        })
    }

    /// It returns the solid lines as SVG of their own, since `plotters` draws on whole pixels.
    fn draw(&self, svg: &mut String) -> Result<String, Box<dyn std::error::Error>> {
        let points = || self.lines.iter().flat_map(|line| &line.points);
        let values = |limits: &[(String, f64)], spacing: Spacing| -> Vec<f64> {
            let values = limits.iter().map(|limit| limit.1);
            values.filter(|value| spacing.admits(*value)).collect()
        };
        let x_limits = values(&self.x_limits, self.x_spacing);
        let y_limits = values(&self.y_limits, self.y_spacing);
        let further = x_limits.iter().chain(&self.x_includes).copied();
        let xs = points().map(|point| point.0).chain(further);
        let ys = points().map(|point| point.1).chain(y_limits.clone());
        let [x, y] = match self.shape {
            Shape::Wide => [
                Scale::around(self.x_spacing, xs),
                Scale::around(self.y_spacing, ys),
            ],
            Shape::Strip => [
                Scale::around(self.x_spacing, xs),
                Scale::in_steps(5.0, self.y_spacing, ys),
            ],
            Shape::Square => Scale::of_one_length([
                Scale::in_steps(7.0, Spacing::Linear, xs),
                Scale::in_steps(7.0, Spacing::Linear, ys),
            ]),
        };

        let area = SVGBackend::with_string(svg, self.shape.size()).into_drawing_area();
        let mut plot = ChartBuilder::on(&area)
            .margin(MARGIN)
            .margin_right(RIGHT_MARGIN)
            .x_label_area_size(LABELS.1)
            .y_label_area_size(LABELS.0)
            .build_cartesian_2d(x.clone(), y.clone())?;
        let y_text = |value: &f64| match self.marks {
            Marks::Bars if *value < 1.0 => String::new(),
            _ => y.format_ext(value),
        };
        plot.configure_mesh()
            .y_label_formatter(&y_text)
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .label_style(("sans-serif", 16))
            .light_line_style(TRANSPARENT)
            .bold_line_style(RGBColor(228, 232, 237))
            .axis_style(RGBColor(140, 150, 163))
            .draw()?;

        let (across, up) = (x.range(), y.range());
        let upright = x_limits.iter().map(|x| [(*x, up.start), (*x, up.end)]);
        let level = y_limits
            .iter()
            .map(|y| [(across.start, *y), (across.end, *y)]);
        for ends in upright.chain(level) {
            plot.draw_series(DashedLineSeries::new(ends, 7, 5, LIMIT.stroke_width(2)))?;
        }
        let (columns, rows) = plot.plotting_area().get_pixel_range();
        let pixel = |point: &(f64, f64)| {
            let along = |from: i32, to: i32, share| f64::from(from) + share * f64::from(to - from);
            (
                along(columns.start, columns.end - 1, x.fraction(point.0)),
                along(rows.end - 1, rows.start, y.fraction(point.1)),
            )
        };
        let admitted = |&(x, y): &(f64, f64)| self.x_spacing.admits(x) && self.y_spacing.admits(y);
        let mut curves = String::new();
        for (line, colour, dotted) in self.styled_lines() {
            let outline = |points: &[(f64, f64)]| {
                let shown: Vec<_> = points.iter().copied().filter(admitted).collect();
                thinned(&shown, &x)
            };
            let shown = outline(&line.points);
            let stroke = colour.stroke_width(2);
            if self.marks == Marks::Dots || shown.len() == 1 {
                let dot = |point| Circle::new(point, 2, colour.filled());
                plot.draw_series(shown.into_iter().map(dot))?;
            } else if self.marks == Marks::Bars {
                let bars = AreaSeries::new(shown, up.start, colour.mix(0.3));
                plot.draw_series(bars.border_style(colour))?;
            } else if dotted {
                plot.draw_series(DashedLineSeries::new(shown, 3, 3, stroke))?;
            } else {
                let pieces = line.points.split(|point| point.0.is_nan());
                curves += &curve(
                    pieces.map(|piece| outline(piece).iter().map(pixel).collect()),
                    colour,
                );
            }
        }
        for gap in &self.gaps {
            curves += &gap.svg(gap.ends.map(|end| pixel(&(gap.x, end))), PLOT_COLUMNS);
        }
        area.present()?;
        Ok(curves)
    }
}

fn curve(
    pieces: impl Iterator<Item = Vec<(f64, f64)>>,
    RGBColor(red, green, blue): RGBColor,
) -> String {
    let piece = |pixels: Vec<(f64, f64)>| {
        let mut pixels: Vec<_> = pixels
            .iter()
            .map(|&(x, y)| [x, y].map(|place| (place * 10.0).round() / 10.0))
            .collect();
        pixels.dedup();
        // A level stretch that runs on to the right needs only its ends.
        let levels = pixels.chunk_by(|a, b| a[1] == b[1] && a[0] < b[0]);
        let ends = levels.flat_map(|level| level.iter().take(1).chain(level[1..].last()));
        let pairs: Vec<_> = ends.map(|[x, y]| format!("{x},{y}")).collect();
        format!("M{}", pairs.join(" "))
    };
    let path: String = pieces
        .filter(|pixels| !pixels.is_empty())
        .map(piece)
        .collect();
    format!(
        "<path fill=\"none\" stroke=\"rgb({red},{green},{blue})\" stroke-width=\"2\" stroke-linejoin=\"round\" d=\"{path}\"/>\n"
    )
}

/// Of each run of points in one pixel column, the first, the lowest, the highest and the last.
fn thinned(points: &[(f64, f64)], x: &Scale) -> Vec<(f64, f64)> {
    let column = |point: &(f64, f64)| (x.fraction(point.0) * f64::from(SIZE.0)) as i32;
    let outline = |run: &[(f64, f64)]| {
        let by_height = |a: &usize, b: &usize| run[*a].1.total_cmp(&run[*b].1);
        let mut kept = vec![0, run.len() - 1];
        kept.extend((0..run.len()).min_by(by_height));
        kept.extend((0..run.len()).max_by(by_height));
        kept.sort_unstable();
        kept.dedup();
        kept.into_iter().map(|index| run[index]).collect::<Vec<_>>()
    };
    let runs = points.chunk_by(|a, b| column(a) == column(b));
    runs.flat_map(outline).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_single_spike() {
        let mut points: Vec<_> = (0..100_000).map(|x| (f64::from(x), 0.0)).collect();
        points[54_321].1 = 9.0;
        let kept = thinned(
            &points,
            &Scale::around(Spacing::Linear, [0.0, 1e5].into_iter()),
        );
        assert!(kept.len() <= 4 * 961);
        assert!(kept.contains(&(54_321.0, 9.0)));
    }

    #[test]
    fn empty_and_unplottable_lines_still_give_a_chart() {
        for points in [vec![], vec![(0.0, f64::NAN), (f64::INFINITY, -1.0)]] {
            let mut chart = Chart::new("", "", "");
            chart.y_spacing = Spacing::Decades;
            chart.lines.push(Line::new("", points));
            assert!(chart.figure().contains("</svg>"));
        }
    }
}
