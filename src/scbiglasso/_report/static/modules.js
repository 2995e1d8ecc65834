// The heat map of modules × clusters.

CHARTS.modules = async (holder, { sets, ...given }, page) => {
  const rows = given.rows.map((hubs, module) => `${module}: ${module in sets ? `${shortened(sets[module], 44)} (${hubs})` : hubs}`);
  const chart = { ...given, rows };
  const limit = reach(chart.values);
  const trace = {
    type: "heatmap", z: chart.values, xgap: 1, ygap: 1,
    colorscale: DIVERGING, zmin: -limit, zmax: limit, colorbar: colourBar("Mean (SD)"),
    hovertext: eachEntry(chart, (value, i, j) => `Module ${literal(rows[i])}<br>${value} SD in cluster ${chart.columns[j]}`),
  };
  const [down, longest] = Object.keys(sets).length ? ["Module, its best gene set and its hubs", 76] : ["Module and its hubs", 36];
  await drawChart(holder, chart, trace, { across: "Cell cluster", down, columnWidth: 44, longest });
  holder.on("plotly_click", ({ points }) => page.showModule(points[0].y));
};
