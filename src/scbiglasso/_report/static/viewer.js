// The controls around a network: search, colouring, levels, the β slider, the key and the selected node's card.

const VIRIDIS = ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"];
const MOST_MATCHES = 8;
const MOST_IN_KEY = 200;
const MOST_NEIGHBOURS = 12;
const MOST_IN_HOVER = 6;
const TINY = -2;
const SHAPES = ["circle", "triangle-up", "square", "diamond"];

class Viewer {
  constructor(root, net, theme, titles) {
    Object.assign(this, { root, net, theme, titles, selected: null, outside: null, picked: null, column: null, level: "default" });
    for (const step of net.steps) {
      step.source = step.counts.flatMap((count, node) => Array(count).fill(node));
      step.mostEdges = step.degree.reduce((a, b) => Math.max(a, b), 1);
    }
    for (const column of net.columns) {
      const { shared, values } = column;
      if (shared) column.values = net.rows.map((row) => values[row]);
      if (column.names) continue;
      // A few very deep cells would otherwise take up the whole scale.
      const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
      const between = (...shares) => shares.map((share) => sorted[Math.round(share * (sorted.length - 1))] ?? 0);
      column.isStability = !shared && column.title === "stability";
      column.range = column.isStability ? [0, 1] : shared ? between(0, 1) : between(0.02, 0.98);
    }
    this.modality = net.hasModalities ? net.columns[0] : null;
    this.memberships = new Memberships(net);
    // A module's scores come as one character for each cell, and are unpacked when first shown.
    const scores = net.modules.map(({ range, top, shades }, module) => {
      const value = (shade) => range[0] + ((range[1] - range[0]) * (shade.charCodeAt(0) - 48)) / top;
      let values;
      return { title: `module ${module} score`, module, range, get values() { return (values ??= Array.from(shades, value)); } };
    });
    this.colourings = [null, ...net.columns, ...scores];
    this.step = net.steps.find((step) => step.chosen);
    this.plot = new NetworkPlot(this.part(".plot"), net, this);
  }

  part(selector) {
    return this.root.querySelector(selector);
  }

  start() {
    const { net } = this;
    const [search, colouring, slider] = ["[type=search]", "select", "[type=range]"].map((selector) => this.part(selector));
    search.oninput = () => this.search(search.value);
    search.onkeydown = (event) => event.key === "Enter" && this.part(".matches button")?.click();
    colouring.append(...this.colourings.map((column) => new Option(column?.title ?? net.clusterNoun)));
    colouring.onchange = () => this.change({ column: this.colourings[colouring.selectedIndex], picked: null });
    Object.assign(slider, { max: net.steps.length - 1, disabled: net.steps.length === 1 });
    // Cluster numbers mean other things at another β, but labels do not.
    slider.oninput = () => this.change({ step: net.steps[slider.value], picked: this.column ? this.picked : null });
    this.describe();
    return this.plot.start();
  }

  change(state) {
    Object.assign(this, { outside: null }, state);
    this.describe();
    this.plot.draw();
  }

  /** Levels exist only at the β that was used. */
  showLevel(level, picked) {
    this.change({ level, picked, column: null, step: this.net.steps.find((step) => step.chosen) });
  }

  /** Returns whether the page holds that module's scores. */
  showModule(module) {
    const column = this.colourings[1 + this.net.columns.length + module];
    if (column) this.change({ column, picked: null });
    return Boolean(column);
  }

  describe() {
    this.part("select").selectedIndex = this.colourings.indexOf(this.column);
    this.part("[type=range]").value = this.net.steps.indexOf(this.step);
    this.describeStep();
    this.part(".card").replaceChildren(...(this.outside !== null ? this.outsideCard(this.outside) : this.selected === null ? [] : this.card(this.selected)));
    this.part(".key").replaceChildren(...(this.column?.range ? this.ramp() : this.key()));
  }

  select(node, travel) {
    if (travel) this.plot.lookAt(node);
    this.change({ selected: node, picked: null });
  }

  /** Show a node, or past the last node, a gene outside the network together with its module. */
  show(index) {
    const row = this.memberships.outside[index - this.net.names.length];
    if (row === undefined) return this.select(index, true);
    this.plot.view = this.plot.whole;
    const step = this.net.steps.find((each) => each.chosen);
    this.change({ outside: row, selected: null, column: null, step, picked: this.memberships.moduleOf(row) });
  }

  /** Returns whether the page knows that gene. */
  showGene(id) {
    const index = this.memberships.ids.indexOf(id);
    if (index >= 0) this.show(index);
    return index >= 0;
  }

  search(text) {
    const query = text.trim().toLowerCase();
    const matches = this.part(".matches");
    const clear = () => this.change({ selected: null, picked: this.outside === null ? this.picked : null });
    if (!query) {
      matches.replaceChildren();
      return clear();
    }
    const { noun, total } = this.net;
    const { names, ids } = this.memberships;
    this.lowerCase ??= [names, ids].map((list) => list.map((name) => name.toLowerCase()));
    // Whole names come first, then those that start with the query.
    const tiers = [[], [], []];
    names.forEach((_, index) => {
      const aliases = this.lowerCase.map((list) => list[index]).filter((alias) => alias?.includes(query));
      if (aliases.length) tiers[aliases.includes(query) ? 0 : aliases.some((alias) => alias.startsWith(query)) ? 1 : 2].push(index);
    });
    const found = tiers.flat();
    const nodes = this.net.names.length;
    const among = nodes < total ? "on this page" : this.net.memberships ? "that are expressed in these cells" : "that were analysed";
    matches.replaceChildren(
      element("p", { className: "note" }, found.length ? `${counted(found.length, noun)} found` : `No match among the ${noun}s ${among}.`),
      ...found.slice(0, MOST_MATCHES).map((index) => this.entry([names[index]], index < nodes ? "" : "not in the network", () => this.show(index))),
    );
    if (found.length === 1 || tiers[0].length === 1) this.show(found[0]);
    else if (this.selected !== null || this.outside !== null) clear();
  }

  get clusters() {
    return (this.step.chosen && this.net.levels[this.level]) || this.step.cluster;
  }

  get codes() {
    if (this.column || !this.net.fewest) return this.column?.values ?? this.clusters;
    // Tiny modules share one code, so that they do not reuse the colours of large ones.
    const { cluster } = this.step;
    if (!this.step.pooled) {
      const sizes = tally(cluster);
      this.step.pooled = cluster.map((code) => (code >= 0 && sizes.get(code) < this.net.fewest ? TINY : code));
    }
    return this.step.pooled;
  }

  isLit(node) {
    return this.picked === null || this.codes[node] === this.picked || (!this.column && this.clusters[node] === this.picked);
  }

  colour(code) {
    if (code === TINY) return "#98a0a8";
    return code < 0 ? this.theme.grey : this.theme.palette[code % this.theme.palette.length];
  }

  /** Each run of ten colours has a shape of its own, unless shapes show the modality. */
  shape(code) {
    return code < 0 || this.modality ? "circle" : SHAPES[Math.floor(code / this.theme.hues) % SHAPES.length];
  }

  modalityShape(code) {
    return this.theme.shapes[Math.max(code, 0) % this.theme.shapes.length];
  }

  markerLook(nodes, sizes) {
    const { codes, column, modality } = this;
    const values = nodes.map((node) => codes[node]);
    const symbol = nodes.map((node, i) => (modality ? this.modalityShape(modality.values[node]).plotly : this.shape(column?.range ? 0 : values[i])));
    const size = sizes.map((each, i) => each * (symbol[i].startsWith("triangle") ? 1.35 : 1)); // the same area as a circle
    if (!column?.range) return { color: values.map((code) => this.colour(code)), symbol, size };
    const [cmin, cmax] = column.range;
    const colorscale = VIRIDIS.map((colour, i) => [i / (VIRIDIS.length - 1), colour]);
    return { color: values.map((value) => value ?? this.theme.grey), symbol, size, cmin, cmax, colorscale };
  }

  categoryName(column, code) {
    if (column) return code < 0 ? "no value" : column.names[code];
    if (code === TINY) return `modules of under ${this.net.fewest} ${this.net.noun}s`;
    return code < 0 ? this.net.unclustered : String(code);
  }

  /** Pairs of a name and a value. For a hover label, `brief` leaves out most of a wide sample sheet. */
  facts(node, brief) {
    const { names, ids, clusterNoun, columns } = this.net;
    // Stability describes the clusters that were used, and no others.
    const shown = columns.filter((column, index) => (this.step.chosen || !column.isStability) && (!brief || index < MOST_IN_HOVER || column === this.column));
    const text = (column, value) => (column.names ? this.categoryName(column, value) : value === null ? "no value" : formatted(value));
    return [
      ...(ids && ids[node] !== names[node] ? [["ID", ids[node]]] : []),
      [clusterNoun, this.clusters[node] < 0 ? (this.step.degree[node] ? "none" : "none (isolated)") : String(this.clusters[node])],
      ["edges", formatted(this.step.degree[node])],
      ...shown.map((column) => [column.title, text(column, column.values[node])]),
      ...(this.column && !columns.includes(this.column) ? [[this.column.title, `about ${this.codes[node].toFixed(1)}`]] : []),
    ];
  }

  neighbours(node) {
    const { source, targets, weights } = this.step;
    const found = [];
    targets.forEach((target, edge) => {
      if (target === node || source[edge] === node) found.push({ node: target === node ? source[edge] : target, weight: weights[edge] / 1000 });
    });
    return found.sort((a, b) => b.weight - a.weight);
  }

  entry(label, note, onclick) {
    return element("button", { className: "entry", onclick }, element("span", {}, ...label), element("span", { className: "note" }, note));
  }

  cardOf(name, facts, ...rest) {
    return [
      element("h3", {}, name),
      element("dl", {}, ...facts.flatMap(([term, value]) => [element("dt", {}, term), element("dd", {}, value)])),
      ...rest,
      element("button", { className: "note", onclick: () => this.change({ selected: null, picked: null }) }, "× Clear the selection"),
    ];
  }

  card(node) {
    const neighbours = this.neighbours(node).slice(0, MOST_NEIGHBOURS);
    const row = this.step.chosen ? this.memberships.rows.get(this.net.ids?.[node]) : undefined;
    return this.cardOf(
      this.net.names[node],
      this.facts(node),
      element("p", {}, row === undefined ? "" : this.memberships.sentence(row, this.clusters[node])),
      element("p", { className: "note" }, neighbours.length ? "Strongest edges (partial correlation)" : ""),
      ...neighbours.map((edge) => this.entry([this.net.names[edge.node]], edge.weight.toFixed(3), () => this.select(edge.node, true))),
    );
  }

  outsideCard(row) {
    const { ids, names } = this.net.memberships;
    const sentence = `This ${this.net.noun} is not in the network. ${this.memberships.sentence(row, -1)}`;
    return this.cardOf(names[row] || ids[row], names[row] ? [["ID", ids[row]]] : [], element("p", {}, sentence));
  }

  key() {
    const { net, column, modality, theme } = this;
    const sizes = tally(this.codes);
    const codes = [...sizes.keys()].filter((code) => code >= 0).sort((a, b) => a - b);
    const entries = [...codes.slice(0, MOST_IN_KEY), ...[TINY, -1].filter((code) => sizes.has(code))].map((code) => {
      const swatch = element("i", { className: this.shape(code), style: `background: ${this.colour(code)}` });
      const title = !column && this.step.chosen && net.titles[code];
      const label = [swatch, this.categoryName(column, code), ...(title ? [element("small", {}, title)] : [])];
      const entry = this.entry(label, counted(sizes.get(code), net.noun), () => this.change({ picked: this.picked === code ? null : code }));
      entry.setAttribute("aria-pressed", this.picked === code);
      return entry;
    });
    const notes = [
      codes.length > MOST_IN_KEY && `These are the first ${MOST_IN_KEY} of ${formatted(codes.length)}.`,
      codes.length > theme.palette.length && "Colours repeat.",
      "Click one to pick it out.",
      net.names.length < net.total && `Counts are of the ${net.noun}s on this page.`,
    ];
    return [
      ...(modality ? [element("p", {}, modality.names.map((name, code) => `${this.modalityShape(code).glyph}\u00a0${name}`).join("\u2003"))] : []),
      element("h3", {}, column?.title ?? `${capitalised(net.clusterNoun)}s`),
      element("p", { className: "note" }, notes.filter(Boolean).join(" ")),
      ...entries,
    ];
  }

  ramp() {
    const { title, range, module, shared } = this.column;
    return [
      element("h3", {}, shared ? title : capitalised(title)),
      element("p", { className: "note" }, this.titles[module] ?? ""),
      element("div", { className: "ramp", style: `background: linear-gradient(to right, ${VIRIDIS})` }),
      element("div", { className: "entry note" }, ...range.map((end) => element("span", {}, formatted(end)))),
    ];
  }

  describeStep() {
    const { beta, chosen, edges, clusters, isolated, ari } = this.step;
    const atLevel = this.clusters !== this.step.cluster;
    const found = atLevel
      ? counted(1 + this.clusters.reduce((a, b) => Math.max(a, b)), `${this.level} ${this.net.clusterNoun}`)
      : counted(clusters, this.net.clusterNoun);
    const figures = [counted(edges, "edge"), found, `${formatted(isolated)} ${this.net.unclustered}`];
    if (ari !== null && !atLevel) figures.push(`ARI ${ari.toFixed(2)}`);
    const role = chosen ? "the value used in this report" : "shown for comparison; the rest of the report does not change";
    this.part(".status").replaceChildren(element("strong", {}, `β = ${Number(beta.toPrecision(3))}`), ` (${role}): ${figures.join(", ")}.`);
  }

  describeDrawing(nodes, nodesInView, edges, edgesInView) {
    const { names, total, noun } = this.net;
    const notes = ["Drag to pan, and hover over or click a point. Once you have clicked in the plot, scroll to zoom."];
    if (nodes < nodesInView || edges < edgesInView) {
      notes.push(`Drawing ${formatted(nodes)} of the ${counted(nodesInView, noun)} and ${formatted(edges)} of the ${counted(edgesInView, "edge")} in view; zoom in for the rest.`);
    }
    if (names.length < total) notes.push(`To keep the file small, this page holds ${formatted(names.length)} of the ${counted(total, noun)}.`);
    if (this.step.targets.length < this.step.edges) {
      notes.push(`This page holds ${formatted(this.step.targets.length)} of the ${counted(this.step.edges, "edge")}, taking each ${noun}'s strongest first.`);
    }
    this.part(".drawn").textContent = notes.join(" ");
  }
}
