// The map of modules × clusters, and the plot of each replicate's value behind one of its squares.

const MEASURES = [
  { axis: "Mean score", up: "higher", down: "lower", fullColour: 0.5 },
  { axis: "Variance between cells", up: "varies more", down: "varies less", fullColour: 0.2 },
];
const SHARE = { axis: "Share of the cells", up: "larger", down: "smaller", fullColour: 2 };

const signed = (value) => `${value < 0 ? "−" : "+"}${Math.abs(value).toFixed(Math.abs(value) < 9.995 ? 2 : 1)}`;
const chance = (name, value) => (value < 1e-4 ? `${name} < 0.0001` : `${name} = ${Number(value.toPrecision(2))}`);

function shade(strength) {
  const end = strength > 0 ? [178, 24, 43] : [33, 102, 172];
  return `rgb(${end.map((part) => Math.round(247 + (part - 247) * Math.min(Math.abs(strength), 1))).join(" ")})`;
}

class ChangeMap {
  constructor(root, data) {
    Object.assign(this, { root, data, measure: 0 });
    const found = data.contrasts.map((each) => each.found);
    this.contrast = found.indexOf(Math.max(...found));
    const select = root.querySelector("select");
    if (select) {
      select.selectedIndex = this.contrast;
      select.onchange = () => this.draw({ contrast: select.selectedIndex });
    }
    root.querySelectorAll(".measures button").forEach((button, measure) => (button.onclick = () => this.draw({ measure })));
  }

  /** A row of null is that of the clusters' shares. */
  test(row, column) {
    const { moduleTests, shareTests } = this.data;
    const [change, p, q] = row === null ? shareTests[this.contrast][column] : moduleTests[this.contrast][row][column][this.measure];
    return { row, column, change, p, q, found: q !== null && q <= this.data.mostQ };
  }

  subject({ row, column }) {
    const { name, label } = this.data.clusters[column];
    const place = column ? `cluster ${name}${label && ` (${label})`}` : "all cells";
    const module = this.data.modules[row];
    return module ? `Module ${module.number} (${module.hubs}) in ${place}` : `Share of ${place}`;
  }

  verdict({ row, change, p, q }) {
    const { group, reference } = this.data.contrasts[this.contrast];
    const words = row === null ? SHARE : MEASURES[this.measure];
    const evidence = p === null ? "not tested: too few replicates" : `${chance("p", p)}, ${chance("q", q)}`;
    return `${capitalised(change < 0 ? words.down : words.up)} in ${group} than in ${reference} (${signed(change)}; ${evidence}).`;
  }

  square(test, limit) {
    if (test.change === null) return element("td", {});
    const strength = test.change / limit;
    const description = `${this.subject(test)}. ${this.verdict(test)}`;
    const button = element("button", { title: description, ariaLabel: description }, signed(test.change) + (test.found ? "*" : ""));
    // What a test did not confirm is paler, so that noise in small clusters does not draw the eye.
    const shown = Math.max(-1, Math.min(1, strength)) * (test.found || !this.tested ? 1 : 0.3);
    button.style.background = shade(shown);
    button.classList.toggle("dark", Math.abs(shown) > 0.6);
    button.classList.toggle("found", test.found);
    button.onclick = () => this.show(test);
    test.button = button;
    return element("td", {}, button);
  }

  draw(choice = {}) {
    Object.assign(this, choice);
    const { root, data } = this;
    const rows = [...(data.clusters.length > 1 ? [null] : []), ...data.modules.keys()];
    const tests = rows.map((row) => data.clusters.map((_, column) => this.test(row, column)));
    const known = tests.flat().filter((test) => test.change !== null);
    this.tested = known.some((test) => test.p !== null);
    const sizes = known.filter((test) => test.row !== null && (test.found || !test.column)).map((test) => Math.abs(test.change));
    const limit = Math.max(MEASURES[this.measure].fullColour, 0.7 * Math.max(0, ...sizes));

    const heads = data.clusters.map(({ name, label }, column) =>
      element("th", { scope: "col", title: label }, element("span", { className: "note" }, shortened(label, 24)), column ? name : "All cells"));
    const lines = rows.map((row, at) => {
      const module = data.modules[row];
      const name = module ? `${module.number}: ${module.hubs}` : "Share of the cells";
      const head = element("th", { scope: "row", title: module?.set ? `${name}; ${module.set}` : name }, name);
      return element("tr", { className: module ? "" : "share" }, head, ...tests[at].map((test) => this.square(test, module ? limit : SHARE.fullColour)));
    });
    const corner = element("th", {}, data.clusters.length > 1 ? "Module \\ cluster" : "Module");
    root.querySelector(".map").replaceChildren(element("table", {}, element("thead", {}, element("tr", {}, corner, ...heads)), element("tbody", {}, ...lines)));

    const { group, reference } = data.contrasts[this.contrast];
    const { up, down } = MEASURES[this.measure];
    root.querySelector(".legend").replaceChildren(
      element("span", { className: "gained" }, `Red: ${up}`), " and ", element("span", { className: "lost" }, `blue: ${down}`),
      " in ", element("strong", {}, group), " than in ", element("strong", {}, reference), this.tested ? `. * marks q ≤ ${data.mostQ}.` : ". Not tested.");
    root.querySelectorAll(".measures button").forEach((button, at) => button.setAttribute("aria-pressed", at === this.measure));

    // Stay on the square that was clicked. At first, show the largest finding in all cells, or else the surest.
    const kept = known.find(({ row, column }) => row === this.chosen?.row && column === this.chosen?.column);
    const rank = (test) => [test.found, !test.column, test.found || !this.tested ? Math.abs(test.change) : -(test.p ?? 1)];
    const ranked = known.sort((a, b) => rank(b).map((key, at) => key - rank(a)[at]).find(Boolean) ?? 0);
    root.querySelector(".replicates").hidden = !ranked.length;
    return ranked.length && this.show(kept ?? ranked[0], kept !== undefined);
  }

  show(test, remember = true) {
    const { root, data } = this;
    const { row, column } = test;
    if (remember) this.chosen = test;
    root.querySelector('.map [aria-pressed="true"]')?.removeAttribute("aria-pressed");
    test.button.setAttribute("aria-pressed", true);

    const { group, reference } = data.contrasts[this.contrast];
    const groups = [...(data.groups.includes(reference) ? [reference] : data.groups.filter((each) => each !== group)), group];
    const points = data.samples
      .map((sample, at) => ({
        ...sample,
        place: groups.indexOf(sample.group),
        value: row === null ? data.shareValues[column][at][0] : data.moduleValues[row][column][at][this.measure],
        cells: data.shareValues[column][at][1],
      }))
      .filter(({ place, value }) => place >= 0 && value !== null)
      .sort((a, b) => a.place - b.place);
    // A replicate keeps its offset in every group, so that its line is not bent by the jitter.
    const replicates = [...new Set(points.map((point) => point.replicate))];
    const x = (point) => point.place + (point.replicate && 0.3 * (((replicates.indexOf(point.replicate) * 0.618) % 1) - 0.5));
    const joined = replicates.filter(Boolean).map((name) => points.filter((point) => point.replicate === name)).filter((own) => own.length > 1);
    const traces = [
      {
        mode: "lines", hoverinfo: "skip", line: { color: "#b6bdc4", width: 1 },
        x: joined.flatMap((own) => [...own.map(x), null]), y: joined.flatMap((own) => [...own.map((point) => point.value), null]),
      },
      {
        mode: "markers", hoverinfo: "text", x: points.map((point) => Number(x(point))), y: points.map((point) => point.value),
        hovertext: points.map((point) => `${literal(point.replicate || "All cells")} in ${literal(point.group)}<br>${point.value}, from ${counted(point.cells, "cell")}`),
        marker: { size: 8, color: points.map((point) => (point.group === group ? shade(Math.sign(test.change) || 1) : "#5a646e")) },
      },
    ];
    const title = { text: (row === null ? SHARE : MEASURES[this.measure]).axis, standoff: 6 };
    const layout = {
      font: FONT, hoverlabel: HOVER_LABEL, showlegend: false, margin: { l: 50, r: 5, t: 10, b: 25 },
      xaxis: namedAxis(groups, "", false, 20),
      yaxis: { title, fixedrange: true, automargin: true, zeroline: false, ...(row === null && { tickformat: ".1~%", rangemode: "tozero" }) },
    };
    const figure = root.querySelector(".replicates");
    figure.querySelector("figcaption").replaceChildren(element("strong", {}, this.subject(test)), element("br", {}), this.verdict(test));
    figure.querySelector(".note").textContent = !points.length ? "No replicate has enough cells here. The change is between the pooled cells."
      : replicates.some(Boolean) ? `Each point is one replicate.${joined.length ? " Lines join the same one." : ""}` : "Each point is a whole group.";
    return Plotly.react(figure.querySelector(".values"), traces, layout, plotConfig("replicates"));
  }
}

SECTIONS.changes = async (root, data) => data && new ChangeMap(root, data).draw();
