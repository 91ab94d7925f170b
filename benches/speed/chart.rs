//! Draws the times as an SVG bar chart.

use std::fmt::Write;

use scoria_client::Result;

use crate::contest::Row;
use crate::drivers::Role;
use crate::report::digits;

const COLORS: [(&str, &str); 3] = [
    ("Scoria", "#d9480f"),
    ("lavapipe", "#5c7c99"),
    ("SwiftShader", "#adb5bd"),
];
const PANELS: [(&str, &str); 3] = [
    ("frame", "1080p frames"),
    ("compute", "Compute"),
    ("latency", "Time to first pixel"),
];
const PANEL_WIDTH: usize = 300;
const LONGEST_BAR: f64 = 215.0;
const BAR: usize = 11;
const ROW: usize = 58;
const TOP: usize = 84;

pub fn draw(rows: &[Row]) -> Result<String> {
    let in_group = |group| rows.iter().filter(move |row| row.workload.group() == group);
    let height = TOP
        + ROW
            * PANELS
                .iter()
                .map(|(group, _)| in_group(*group).count())
                .max()
                .unwrap_or(0);
    let width = PANELS.len() * PANEL_WIDTH + 20;
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' viewBox='0 0 {width} {height}' \
         font-family='sans-serif' font-size='12' fill='#212529'>\n<rect width='{width}' height='{height}' fill='#fff'/>\n"
    );
    for (index, (name, color)) in COLORS.iter().enumerate() {
        let x = 20 + 100 * index;
        writeln!(
            svg,
            "<rect x='{x}' y='15' width='12' height='12' fill='{color}'/><text x='{}' y='25'>{name}</text>",
            x + 17
        )?;
    }
    let threads = std::thread::available_parallelism()?;
    writeln!(
        svg,
        "<text x='350' y='25'>Median times on {threads} cores; shorter is better. Ratios are to the faster peer.</text>"
    )?;
    for (panel, (group, title)) in PANELS.iter().enumerate() {
        let x = 20 + panel * PANEL_WIDTH;
        writeln!(
            svg,
            "<text x='{x}' y='{}' font-size='15' font-weight='bold'>{title}</text>",
            TOP - 24
        )?;
        for (index, row) in in_group(*group).enumerate() {
            bars(&mut svg, row, x, TOP + index * ROW)?;
        }
    }
    Ok(svg + "</svg>\n")
}

/// One workload, scaled to its slowest driver.
fn bars(svg: &mut String, row: &Row, x: usize, y: usize) -> Result {
    let ratio = row
        .ratio(Role::Peer, Role::Scoria)
        .map(|ratio| format!(": {ratio:.1}x"))
        .unwrap_or_default();
    writeln!(
        svg,
        "<text x='{x}' y='{y}' font-weight='bold'>{}{ratio}</text>",
        row.workload.name
    )?;
    let time = |name| {
        Some(
            row.entries
                .iter()
                .find(|entry| entry.name == name)?
                .figures?
                .milliseconds,
        )
    };
    let times: Vec<_> = COLORS
        .iter()
        .filter_map(|&(name, color)| Some((time(name)?, color)))
        .collect();
    let slowest = times.iter().map(|(time, _)| *time).fold(0.0, f64::max);
    for (index, (time, color)) in times.into_iter().enumerate() {
        let top = y + 5 + index * BAR;
        let length = (time / slowest * LONGEST_BAR).max(1.0);
        writeln!(
            svg,
            "<rect x='{x}' y='{top}' width='{length:.1}' height='{}' fill='{color}'/>\
             <text x='{:.1}' y='{}' font-size='10'>{} ms</text>",
            BAR - 1,
            x as f64 + length + 4.0,
            top + BAR - 2,
            digits(time)
        )?;
    }
    Ok(())
}
