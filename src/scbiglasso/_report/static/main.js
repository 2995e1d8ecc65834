async function unpack(base64) {
  const binary = atob(base64);
  const bytes = new Uint8Array(binary.length).map((_, index) => binary.charCodeAt(index));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

try {
  const data = await unpack(document.getElementById("payload").textContent);
  const [cells, genes] = ["cells", "genes"].map((axis) => new Viewer(document.getElementById(axis), data[axis], data.theme, data.genes.titles));

  // What the sections' scripts may ask of the page.
  const page = {
    theme: data.theme,
    showModule: (module) => cells.showModule(module) && cells.root.scrollIntoView(),
    showGene: (id) => genes.showGene(id) && genes.root.scrollIntoView(),
  };
  // A hidden chart has no width, so each is drawn when its level is first shown.
  async function showLevel(level) {
    for (const part of document.querySelectorAll("[data-level]")) part.hidden = part.dataset.level !== level;
    for (const button of document.querySelectorAll(".levels button")) button.setAttribute("aria-pressed", button.dataset.show === level);
    for (const holder of document.querySelectorAll(`[data-level=${level}] .chart:empty`)) {
      await CHARTS[holder.dataset.chart](holder, data.charts[level][holder.dataset.chart], page);
    }
  }
  await cells.start();
  await genes.start();
  await showLevel("default");
  for (const [name, start] of Object.entries(SECTIONS)) await start(document.getElementById(name), data.sections[name], page);
  document.addEventListener("click", async ({ target }) => {
    const clicked = target.closest?.("[data-gene], [data-module], [data-show]");
    const { gene, module, show, cluster } = clicked?.dataset ?? {};
    if (module) page.showModule(Number(module));
    if (show) {
      const { top } = clicked.getBoundingClientRect();
      cells.showLevel(show, cluster ? Number(cluster) : null);
      await showLevel(show);
      // Tables above the switch change their length, and it must stay under the pointer.
      if (cluster) cells.root.scrollIntoView();
      else scrollBy(0, clicked.getBoundingClientRect().top - top);
    }
    if (gene) page.showGene(gene);
  });
  document.body.dataset.ready = "true";
} catch (error) {
  const message = "The networks and charts could not be drawn. Open this page in a current Chrome, Edge, Firefox or Safari.";
  document.getElementById("found").append(element("p", { className: "warning" }, message));
  document.body.dataset.ready = "failed";
  throw error;
}
