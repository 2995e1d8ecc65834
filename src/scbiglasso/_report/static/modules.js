// The heat map of modules × clusters.

CHARTS.modules = async (holder, chart, page) => {
  const limit = reach(chart.values);
  const trace = {
    type: "heatmap", z: chart.values, xgap: 1, ygap: 1,
    colorscale: DIVERGING, zmin: -limit, zmax: limit, colorbar: colourBar("Mean (SD)"),
    hovertext: eachEntry(chart, (value, i, j) => `Module ${i}: ${literal(chart.titles[i], 120)}<br>${value} SD in cluster ${chart.columns[j]}`),
  };
  await drawChart(holder, chart, trace, { across: "Cell cluster", down: "Module and its hubs", columnWidth: 44, longest: 44 });
  holder.on("plotly_click", ({ points }) => page.showModule(points[0].y));
};
