//! A trace as an SVG picture: charts, one below the other.

use html_escape::encode_quoted_attribute as escape;

use super::table::printable;
use crate::server::proto::v1::TraceResponse;

const WIDTH: f64 = 820.0;
const TITLE_HEIGHT: f64 = 30.0;
/// Of one chart, with its title and its axis.
const CHART_HEIGHT: f64 = 260.0;
/// The edges of the part of a chart that has the data.
const LEFT: f64 = 60.0;
const RIGHT: f64 = 790.0;
const TOP: f64 = 35.0;
const BOTTOM: f64 = 215.0;
/// Blue and orange, which those who are blind to red and green tell apart too.
const COLOURS: [&str; 2] = ["#0072b2", "#d55e00"];
const MAX_TITLE: usize = 110;

struct Series {
    name: &'static str,
    points: Vec<(f64, f64)>,
}

impl Series {
    fn of<T>(name: &'static str, items: &[T], point: impl Fn(&T) -> (f64, f64)) -> Self {
        Self {
            name,
            points: items.iter().map(point).collect(),
        }
    }
}

struct Chart {
    title: &'static str,
    x_unit: &'static str,
    /// Else its points are only dots.
    has_lines: bool,
    series: Vec<Series>,
}

/// An axis from one round figure to another.
#[derive(Debug, PartialEq)]
struct Scale {
    low: f64,
    step: f64,
    steps: u32,
}

impl Scale {
    /// With about six steps of 1, 2 or 5 times a power of ten.
    fn around(values: impl Iterator<Item = f64> + Clone) -> Self {
        let least = values.clone().reduce(f64::min).unwrap_or(0.0);
        let most = values.fold(least, f64::max);
        let rough = (most - least).max(0.1) / 6.0;
        let decade = 10f64.powf(rough.log10().floor());
        let mut round = [1.0, 2.0, 5.0].map(|digit| digit * decade).into_iter();
        let step = round.find(|step| *step >= rough).unwrap_or(10.0 * decade);
        let low = (least / step).floor() * step;
        Self {
            low,
            step,
            steps: ((most - low) / step).ceil().clamp(1.0, 20.0) as u32,
        }
    }

    /// Between the pixels of its two ends.
    fn pixel(&self, value: f64, start: f64, end: f64) -> f64 {
        start + (end - start) * (value - self.low) / (self.step * f64::from(self.steps))
    }

    /// Each with its label.
    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let digits = (-self.step.log10().floor()).max(0.0) as usize;
        let values = (0..=self.steps).map(|step| self.low + self.step * f64::from(step));
        values.map(move |value| (value, format!("{:.digits$}", value + self.step * 1e-6)))
    }
}

fn text(x: f64, y: f64, style: &str, content: &str) -> String {
    let content = escape(&printable(content)).into_owned();
    format!("<text x='{x:.1}' y='{y:.1}' {style}>{content}</text>\n")
}

impl Chart {
    fn draw(&self) -> String {
        let points = self.series.iter().flat_map(|series| &series.points);
        let across = Scale::around(points.clone().map(|point| point.0));
        let upward = Scale::around(points.map(|point| point.1));
        let x_of = |value| across.pixel(value, LEFT, RIGHT);
        let y_of = |value| upward.pixel(value, BOTTOM, TOP);

        let mut svg = text(LEFT, TOP - 10.0, "font-weight='bold'", self.title);
        for (value, label) in across.ticks() {
            let x = x_of(value);
            svg += &format!("<path d='M{x:.1} {TOP}V{BOTTOM}' stroke='#ddd'/>\n");
            svg += &text(x, BOTTOM + 16.0, "text-anchor='middle'", &label);
        }
        for (value, label) in upward.ticks() {
            let y = y_of(value);
            svg += &format!("<path d='M{LEFT} {y:.1}H{RIGHT}' stroke='#ddd'/>\n");
            svg += &text(LEFT - 6.0, y + 4.0, "text-anchor='end'", &label);
        }
        let middle = (LEFT + RIGHT) / 2.0;
        svg += &text(middle, BOTTOM + 33.0, "text-anchor='middle'", self.x_unit);

        for ((series, colour), from_right) in self.series.iter().zip(COLOURS).zip([0.0, 90.0]) {
            let style = format!("text-anchor='end' fill='{colour}'");
            svg += &text(RIGHT - from_right, TOP - 10.0, &style, series.name);
            let mut corners = String::new();
            for &(x, y) in &series.points {
                let (x, y) = (x_of(x), y_of(y));
                corners += &format!("{x:.1},{y:.1} ");
                svg += &format!("<circle cx='{x:.1}' cy='{y:.1}' r='2' fill='{colour}'/>\n");
            }
            if self.has_lines {
                svg += &format!("<polyline points='{corners}' fill='none' stroke='{colour}'/>\n");
            }
        }
        svg
    }
}

fn charts(trace: &TraceResponse) -> Vec<Chart> {
    let TraceResponse {
        elements,
        channels,
        sweep,
        ..
    } = trace;
    // Light without any noise has a stand-in of 100 dB, which would squash the rest.
    let noisy = &elements[elements.iter().take_while(|at| at.osnr_db > 99.0).count()..];
    let mut charts = vec![
        Chart {
            title: "Power of a channel, dBm",
            x_unit: "km",
            has_lines: true,
            series: vec![Series::of("", elements, |at| {
                (at.distance_km, at.power_dbm)
            })],
        },
        Chart {
            title: "Mean along the route, dB in 0.1 nm",
            x_unit: "km",
            has_lines: true,
            series: vec![
                Series::of("GSNR", noisy, |at| (at.distance_km, at.gsnr_db)),
                Series::of("OSNR", noisy, |at| (at.distance_km, at.osnr_db)),
            ],
        },
        Chart {
            title: "Channels at the receiver, dB in 0.1 nm",
            x_unit: "THz",
            has_lines: false,
            series: vec![
                Series::of("GSNR", channels, |own| (own.frequency_thz, own.gsnr_db)),
                Series::of("OSNR", channels, |own| (own.frequency_thz, own.osnr_db)),
            ],
        },
        Chart {
            title: "By launch power, dB in 0.1 nm",
            x_unit: "dBm",
            has_lines: true,
            series: vec![
                Series::of("mean GSNR", sweep, |at| (at.power_dbm, at.gsnr_db)),
                Series::of("lowest", sweep, |at| (at.power_dbm, at.lowest_gsnr_db)),
            ],
        },
    ];
    charts.retain(|chart| !chart.series[0].points.is_empty());
    charts
}

pub fn svg(trace: &TraceResponse) -> String {
    let charts = charts(trace);
    let height = TITLE_HEIGHT + CHART_HEIGHT * charts.len() as f64;
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{height}' \
         viewBox='0 0 {WIDTH} {height}' font-family='sans-serif' font-size='12'>\n\
         <rect width='100%' height='100%' fill='white'/>\n"
    );
    let [from, to] = [trace.nodes.first(), trace.nodes.last()].map(|end| end.map_or("", |end| end));
    let title = format!("{from} to {to}, launched at {} dBm", trace.power_dbm);
    let title: String = title.chars().take(MAX_TITLE).collect();
    svg += &text(LEFT, 22.0, "font-size='15'", &title);
    for (index, chart) in charts.iter().enumerate() {
        let down = TITLE_HEIGHT + CHART_HEIGHT * index as f64;
        svg += &format!(
            "<g transform='translate(0 {down})'>\n{}</g>\n",
            chart.draw()
        );
    }
    svg + "</svg>\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_axis_has_round_steps_that_take_in_every_value() {
        let labels = |values: [f64; 2]| -> Vec<String> {
            let scale = Scale::around(values.into_iter());
            scale.ticks().map(|(_, label)| label).collect()
        };
        assert_eq!(labels([-19.0, 1.0]), ["-20", "-15", "-10", "-5", "0", "5"]);
        assert_eq!(labels([3.0, 3.0]), ["3.00", "3.02"]);
    }
}
