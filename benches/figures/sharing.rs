//! The paper's argument: what flat, cow and norm cost as the population grows.

use plotters::prelude::*;

use crate::measure::{Footprint, MODES, SCRATCH, footprint};

const STEPS: u64 = 100_000;
const DECADES: [i32; 8] = [2, 3, 4, 5, 6, 7, 9, 12];
const TITLES: [&str; 4] = ["species", "reactions", "milliseconds", "megabytes"];
const COLOURS: [RGBColor; 3] = [RGBColor(213, 94, 0), RGBColor(0, 114, 178), RGBColor(0, 158, 115)];

/// The decade of the number of cells, and the measures in the order of their titles.
type Point = (i32, [f64; 4]);

pub fn argument() {
    println!(
        "| mode | cells | species | reactions | ms | MB |\n| --- | --- | --: | --: | --: | --: |"
    );
    let curves = MODES.map(|(mode, _)| {
        let point = |decade| {
            let Some(Footprint { species, reactions, seconds, megabytes }) =
                footprint("traffic", Some(10_f64.powi(decade)), mode, STEPS)
            else {
                println!("| {mode} | 10^{decade} | refused | | | |");
                return None;
            };
            println!(
                "| {mode} | 10^{decade} | {species} | {reactions} | {:.0} | {megabytes:.1} |",
                seconds * 1e3
            );
            Some((decade, [species, reactions, seconds * 1e3, megabytes]))
        };
        DECADES.into_iter().map_while(point).collect()
    });
    let path = format!("{SCRATCH}/sharing.svg");
    plot(&path, &curves).unwrap();
    println!("The plot is {path}");
}

fn plot(path: &str, curves: &[Vec<Point>; 3]) -> Result<(), Box<dyn std::error::Error>> {
    let canvas = SVGBackend::new(path, (900, 640)).into_drawing_area();
    canvas.fill(&WHITE)?;
    let canvas = canvas.titled("traffic after 100,000 steps", ("sans-serif", 22))?;
    for (index, area) in canvas.split_evenly((2, 2)).iter().enumerate() {
        let highest = curves.iter().flatten().map(|(_, values)| values[index]).fold(10.0, f64::max);
        let mut chart = ChartBuilder::on(area)
            .margin(16)
            .x_label_area_size(44)
            .y_label_area_size(64)
            .build_cartesian_2d(2..12, (1.0..highest * 30.0).log_scale())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(6)
            .x_desc("cells")
            .y_desc(TITLES[index])
            .x_label_formatter(&|decade| format!("1e{decade}"))
            .y_label_formatter(&|value| format!("{value:.0e}"))
            .label_style(("sans-serif", 16))
            .draw()?;
        for ((curve, (mode, _)), colour) in curves.iter().zip(MODES).zip(COLOURS) {
            let points = curve.iter().map(|(decade, values)| (*decade, values[index]));
            chart
                .draw_series(
                    LineSeries::new(points, colour.filled().stroke_width(2)).point_size(3),
                )?
                .label(mode)
                .legend(move |(x, y)| {
                    PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2))
                });
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperRight)
            .label_font(("sans-serif", 16))
            .background_style(WHITE.mix(0.85))
            .draw()?;
    }
    Ok(canvas.present()?)
}
