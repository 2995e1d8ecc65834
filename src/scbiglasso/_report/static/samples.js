// The heat maps of the samples: their shares of the clusters, and their correlations.

/** Samples run down the page, so that a hundred names stay legible. Past that, only some rows are named. */
function drawSamples(holder, samples, columns, trace, { across, columnWidth, tickangle }) {
  const rowHeight = Math.max(Math.min(26, 900 / samples.length), Math.min(11, 1400 / samples.length));
  const width = columnWidth ?? rowHeight;
  const thinned = (axis, step) => {
    const named = (_, index) => index % Math.ceil(10 / step) === 0;
    const tickfont = { size: Math.min(12, Math.max(9, step - 2)) };
    return { ...axis, tickfont, tickvals: axis.tickvals.filter(named), ticktext: axis.ticktext.filter(named) };
  };
  const labels = 6.5 * Math.min(28, Math.max(...samples.map((name) => name.length)));
  const layout = {
    font: FONT,
    hoverlabel: HOVER_LABEL,
    width: 140 + labels + Math.max(width * columns.length, 120),
    height: Math.max(75 + (tickangle ? labels : 20) + rowHeight * samples.length, 230),
    margin: { l: 20, r: 10, t: 28, b: 30 },
    xaxis: { ...thinned(namedAxis(columns, across, false, 28), width), tickangle },
    yaxis: thinned(namedAxis(samples, "", true, 28), rowHeight),
  };
  const gap = rowHeight > 12 ? 1 : 0;
  const config = { ...plotConfig(holder.dataset.name), responsive: false };
  return Plotly.newPlot(holder, [{ type: "heatmap", hoverinfo: "text", hoverongaps: false, xgap: gap, ygap: gap, ...trace }], layout, config);
}

SECTIONS.samples = async (root, { samples, sizes, counts, similarity }) => {
  const names = samples.map((name) => literal(name));
  const shares = root.querySelector('[data-name="sample-shares"]');
  if (shares) {
    const trace = {
      z: counts.map((row, i) => row.map((count) => count / sizes[i])),
      zmin: 0,
      colorscale: [[0, "#f5f8fc"], [0.3, "#6baed6"], [1, "#08306b"]],
      colorbar: { ...colourBar("Share of the sample"), tickformat: ".0%", y: 1, yanchor: "top" },
      hovertext: counts.map((row, i) => row.map((count, j) => `${names[i]}<br>${formatted(count)} of ${formatted(sizes[i])} in cluster ${j}`)),
    };
    await drawSamples(shares, samples, counts[0].map((_, j) => j), trace, { across: "Cell cluster", columnWidth: 28, tickangle: 0 });
  }
  if (similarity) {
    const limit = similarity.flat().reduce((most, value) => Math.max(most, Math.abs(value)), 0.3);
    const trace = {
      z: similarity, zmin: -limit, zmax: limit, colorscale: DIVERGING,
      colorbar: { ...colourBar("Correlation"), y: 1, yanchor: "top" },
      hovertext: similarity.map((row, i) => row.map((value, j) => `${names[i]}<br>${names[j]}<br>${value}`)),
    };
    await drawSamples(root.querySelector('[data-name="sample-correlations"]'), samples, samples, trace, { across: "", tickangle: -90 });
  }
};
