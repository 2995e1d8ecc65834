// Every expressed gene's module, including the genes that are not in the network.

class Memberships {
  constructor(net) {
    const table = (this.table = net.memberships ?? { ids: [], names: [] });
    const nodes = new Set(net.ids);
    this.titles = net.titles;
    this.rows = new Map(table.ids.map((id, row) => [id, row]));
    this.outside = [...table.ids.keys()].filter((row) => !nodes.has(table.ids[row]));
    // What the search looks through: the network's nodes, and then the other genes.
    this.names = net.names.concat(this.outside.map((row) => table.names[row] || table.ids[row]));
    this.ids = (net.ids ?? []).concat(this.outside.map((row) => table.ids[row]));
  }

  /** The table gives each gene its closest module, which counts only if the correlation is significant. */
  moduleOf(row) {
    return this.table.member[row] && this.table.module[row] >= 0 ? this.table.module[row] : null;
  }

  /** `placed` is the gene's module in the network, or -1. */
  sentence(row, placed) {
    const [module, percent, q] = ["module", "percent", "q"].map((name) => this.table[name][row]);
    if (module < 0) return "It follows no module.";
    const named = `module ${module}${this.titles[module] ? ` (${this.titles[module]})` : ""}`;
    const figures = `correlation ${(percent / 100).toFixed(2)}, ${q ? `q = ${q}` : "q < 0.001"}`;
    if (module === placed) return `Its membership of ${named}: ${figures}.`;
    if (this.moduleOf(row) !== null) return `It follows ${named} most closely: ${figures}.`;
    return `It follows no module at q ≤ 0.05. The closest is module ${module}: ${figures}.`;
  }
}
