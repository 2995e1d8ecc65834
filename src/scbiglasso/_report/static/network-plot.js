// Draws what is in view of a network, up to a number of marks that SVG can move smoothly. Zooming in shows the rest.

const MOST_NODES = 4000;
const MOST_EDGES = 6000;
const MOST_NUMBERED = 30;
const MOST_TEXTS = 45;

class NetworkPlot {
  constructor(holder, net, viewer) {
    Object.assign(this, { holder, net, viewer });
    const [right, top] = [net.x, net.y].map((values) => values.reduce((a, b) => Math.max(a, b), 1));
    this.whole = { x: [-400, right + 400], y: [-400, top + 400] };
    this.view = this.whole;
  }

  async start() {
    await this.draw();
    // The wheel scrolls the page until the reader has clicked in the plot. A pinch arrives with ctrlKey.
    this.holder.addEventListener("pointerdown", () => { this.engaged = true; });
    this.holder.addEventListener("pointerleave", () => { this.engaged = false; });
    this.holder.addEventListener("wheel", (event) => this.engaged || event.ctrlKey || event.stopPropagation(), { capture: true, passive: true });
    this.holder.on("plotly_click", ({ points }) => this.viewer.select(points[0].customdata, false));
    this.holder.on("plotly_relayout", () => {
      const { xaxis, yaxis } = this.holder.layout;
      this.view = { x: [...xaxis.range], y: [...yaxis.range] };
      clearTimeout(this.pending);
      this.pending = setTimeout(() => this.draw(), 120);
    });
  }

  /** Centre on a node, as close as keeps its neighbours in view. */
  lookAt(node) {
    const { net } = this;
    const [x, y] = [net.x[node], net.y[node]];
    const distances = this.viewer.neighbours(node).flatMap((edge) => [net.x[edge.node] - x, net.y[edge.node] - y]).map(Math.abs);
    const half = 1.2 * Math.max(40_000 / Math.sqrt(net.names.length), ...distances);
    this.view = half > 4500 ? this.whole : { x: [x - half, x + half], y: [y - half, y + half] };
  }

  /** The view, widened to the shape of the plot so that both axes share one scale. */
  frame() {
    const size = { x: this.holder.clientWidth, y: this.holder.clientHeight };
    const scale = Math.min(...["x", "y"].map((axis) => size[axis] / (this.view[axis][1] - this.view[axis][0])));
    const [x, y] = ["x", "y"].map((axis) => {
      const middle = (this.view[axis][0] + this.view[axis][1]) / 2;
      return [middle - size[axis] / scale / 2, middle + size[axis] / scale / 2];
    });
    return { x, y, scale };
  }

  draw() {
    const { net, viewer } = this;
    const frame = this.frame();
    const inView = net.x.map((x, i) => x >= frame.x[0] && x <= frame.x[1] && net.y[i] >= frame.y[0] && net.y[i] <= frame.y[1]);
    const visible = net.x.map((_, node) => node).filter((node) => inView[node]);
    const lit = visible.filter((node) => viewer.isLit(node)).slice(0, MOST_NODES);
    const dimmed = visible.filter((node) => !viewer.isLit(node)).slice(0, Math.max(MOST_NODES - lit.length, 1000));
    const { source, targets } = viewer.step;
    const near = targets.map((_, edge) => edge).filter((edge) => inView[source[edge]] && inView[targets[edge]]);
    const stride = Math.max(near.length / MOST_EDGES, 1);
    const edges = near.filter((_, index) => index % stride < 1).map((edge) => [source[edge], targets[edge]]);
    const diameter = Math.min(Math.max(190 / Math.sqrt(lit.length + dimmed.length + 1), 4), 11);
    const chosen = viewer.selected === null ? [] : [viewer.selected];
    const neighbours = chosen.flatMap((node) => viewer.neighbours(node).map((edge) => edge.node));

    const traces = [
      this.lines(edges, `rgba(95, 107, 118, ${Math.min(Math.max(11 / Math.sqrt(edges.length + 1), 0.12), 0.5)})`, 0.7),
      this.points(dimmed, diameter, { color: "#e3e6e9" }),
      this.points(lit, diameter),
      this.lines(neighbours.map((node) => [viewer.selected, node]), FONT.color, 1),
      this.points(neighbours, diameter + 1, { line: { width: 1, color: FONT.color } }),
      this.points(chosen, diameter + 7, { line: { width: 2.5, color: FONT.color } }),
    ];
    const layout = {
      font: FONT, hoverlabel: HOVER_LABEL, hovermode: "closest", dragmode: "pan", showlegend: false,
      margin: { l: 0, r: 0, t: 0, b: 0 },
      xaxis: { visible: false, range: frame.x },
      yaxis: { visible: false, range: frame.y, scaleanchor: "x" },
      annotations: this.annotations(lit, chosen, neighbours, frame.scale),
    };
    const showAll = () => { this.view = this.whole; this.draw(); };
    const home = { name: "home", title: "Show the whole network", icon: Plotly.Icons.home, click: showAll };
    const config = plotConfig(`${net.noun}_network`, ["zoomIn2d", "zoomOut2d", home]);
    viewer.describeDrawing(lit.length + dimmed.length, visible.length, edges.length, near.length);
    this.config ??= { ...config, scrollZoom: true, doubleClick: false, displayModeBar: true };
    return Plotly.react(this.holder, traces, layout, this.config);
  }

  lines(pairs, color, width) {
    const along = (values) => pairs.flatMap(([from, to]) => [values[from], values[to], null]);
    return { mode: "lines", x: along(this.net.x), y: along(this.net.y), line: { color, width, simplify: false }, hoverinfo: "skip" };
  }

  points(nodes, diameter, look = {}) {
    const { net, viewer } = this;
    const { degree, mostEdges } = viewer.step;
    const sizes = nodes.map((node) => diameter * (net.noun !== "cell" ? Math.sqrt(0.5 + (2.5 * degree[node]) / mostEdges) : 1));
    return {
      mode: "markers", hoverinfo: "text", customdata: nodes,
      x: nodes.map((node) => net.x[node]),
      y: nodes.map((node) => net.y[node]),
      hovertext: nodes.map((node) => [`<b>${literal(net.names[node])}</b>`, ...viewer.facts(node, true).map((fact) => literal(fact.join(": ")))].join("<br>")),
      marker: { opacity: 1, line: { width: diameter > 5 ? 0.5 : 0, color: "#fff" }, ...viewer.markerLook(nodes, sizes), ...look },
    };
  }

  /** The selected node's name, cluster numbers and then gene names, each only if it covers no earlier one. */
  annotations(nodes, chosen, neighbours, scale) {
    const { net, viewer } = this;
    const [cluster, { degree }] = [viewer.clusters, viewer.step];
    const name = (node) => ({ x: net.x[node], y: net.y[node], words: net.names[node], yshift: 15, font: { size: 11 } });
    const wanted = chosen.map((node) => ({ ...name(node), yshift: 22, bordercolor: FONT.color, font: { size: 13 } }));
    for (let number = 0; number < MOST_NUMBERED; number++) {
      const members = nodes.filter((node) => cluster[node] === number);
      const middle = (values) => members.map((node) => values[node]).sort((a, b) => a - b)[members.length >> 1];
      if (members.length >= (net.fewest || (net.total > 300 ? 7 : 4)) && (number > 0 || cluster.includes(1))) {
        // The middle itself may lie in another cluster.
        const [x, y] = [middle(net.x), middle(net.y)];
        const distance = (node) => Math.hypot(net.x[node] - x, net.y[node] - y);
        const central = members.reduce((a, b) => (distance(b) < distance(a) ? b : a));
        wanted.push({ x: net.x[central], y: net.y[central], words: String(number), yshift: 0, bordercolor: "#5a646e", font: { weight: 700 } });
      }
    }
    if (net.noun !== "cell") {
      const others = chosen.length ? neighbours : nodes.filter((node) => viewer.column || viewer.picked !== null || viewer.codes[node] >= 0).sort((a, b) => degree[b] - degree[a]);
      wanted.push(...others.slice(0, 300).filter((node) => degree[node] > 0).map(name));
    }
    const halfWidth = (label) => 3.8 * Math.min(label.words.length, 24) + 4;
    const overlap = (a, b) =>
      Math.abs(a.x - b.x) * scale < halfWidth(a) + halfWidth(b) && Math.abs((a.y - b.y) * scale + a.yshift - b.yshift) < 19;
    const marked = chosen.map((node) => ({ ...name(node), words: "o", yshift: 0 })); // keeps the selected point clear
    const placed = [];
    for (const label of wanted) if (placed.length < MOST_TEXTS && ![...placed, ...(placed.length ? marked : [])].some((other) => overlap(label, other))) placed.push(label);
    return placed.map(({ words, ...label }) => ({ ...label, text: literal(words, 24), showarrow: false, bgcolor: "rgba(255, 255, 255, 0.8)" }));
  }
}
