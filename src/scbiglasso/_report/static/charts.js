// The dot plot of markers and the heat map of labels, and helpers for the charts of other sections.

const DIVERGING = [[0, "#2166ac"], [0.25, "#92c5de"], [0.5, "#f7f7f7"], [0.75, "#f4a582"], [1, "#b2182b"]];

/** Axes are numbered and then named, since Plotly would merge equal names and read some as dates. */
function namedAxis(names, title, reversed, most = 36) {
  const range = [-0.6, names.length - 0.4];
  return {
    title: { text: title, standoff: 10 },
    tickvals: names.map((_, index) => index),
    ticktext: names.map((name) => literal(name, most)),
    range: reversed ? range.reverse() : range,
    ticks: "", showgrid: false, zeroline: false, fixedrange: true, automargin: true,
  };
}

function drawChart(holder, chart, trace, { across, down, columnWidth, tickangle = "auto", longest = 36 }) {
  holder.style.maxWidth = `${380 + 6 * (longest - 36) + columnWidth * chart.columns.length}px`;
  holder.style.height = `${Math.max(130 + 24 * chart.rows.length, 230)}px`;
  const layout = {
    font: FONT,
    hoverlabel: HOVER_LABEL,
    margin: { l: 50, r: 10, t: 28, b: 45 },
    xaxis: { ...namedAxis(chart.columns, across, false), tickangle },
    yaxis: namedAxis(chart.rows, down, true, longest),
  };
  return Plotly.newPlot(holder, [{ hoverinfo: "text", ...trace }], layout, plotConfig(holder.dataset.chart));
}

const colourBar = (text) => ({ title: { text, side: "right" }, thickness: 12, outlinewidth: 0, lenmode: "pixels", len: 150 });
const reach = (values) => Math.min(Math.max(0.5, ...values.flat().map(Math.abs)), 2.5);
const eachEntry = (chart, describe) => chart.values.map((row, i) => row.map((value, j) => describe(value, i, j)));

const CHARTS = {
  markers(holder, chart) {
    const limit = reach(chart.values);
    const trace = {
      mode: "markers",
      x: eachEntry(chart, (_, i, j) => j).flat(),
      y: eachEntry(chart, (_, i) => i).flat(),
      hovertext: eachEntry(chart, (value, i, j) =>
        `${literal(chart.columns[j])} in cluster ${chart.rows[i]}<br>${value} SD, detected in ${Math.round(100 * chart.detected[i][j])}%`).flat(),
      marker: {
        size: chart.detected.flat().map((share) => 2 + 13 * Math.sqrt(share)),
        color: chart.values.flat(), colorscale: DIVERGING, cmin: -limit, cmax: limit,
        opacity: 1, line: { width: 0.5, color: "#8a939b" }, colorbar: colourBar("Mean (SD)"),
      },
    };
    return drawChart(holder, chart, trace, { across: "", down: "Cell cluster", columnWidth: 22, tickangle: -90 });
  },

  labels(holder, chart) {
    const totals = chart.values.map((row) => row.reduce((sum, count) => sum + count));
    const trace = {
      type: "heatmap", z: eachEntry(chart, (count, i) => count / totals[i]), xgap: 1, ygap: 1,
      colorscale: [[0, "#f5f8fc"], [0.5, "#6baed6"], [1, "#08306b"]], zmin: 0, zmax: 1,
      colorbar: { ...colourBar("Share of the label"), tickformat: ".0%" },
      text: eachEntry(chart, (count) => (count ? formatted(count) : "")), texttemplate: "%{text}",
      hovertext: eachEntry(chart, (count, i, j) => `${literal(chart.rows[i])}<br>${formatted(count)} of ${formatted(totals[i])} in cluster ${chart.columns[j]}`),
    };
    return drawChart(holder, chart, trace, { across: "Cell cluster", down: "", columnWidth: 48 });
  },
};
