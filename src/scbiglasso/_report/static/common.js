// The scripts in this folder are joined into one module. Everything is drawn as SVG, so no WebGL is needed.

/** A section's script may set SECTIONS.name = async (root, data, page) => {…}, which runs once the networks are drawn. */
const SECTIONS = {};

const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#22262a" };
const HOVER_LABEL = { bgcolor: "#fff", bordercolor: "#b6bdc4", font: FONT, align: "left" };

/** Plotly's options, with only buttons that work offline. */
function plotConfig(filename, buttons = []) {
  return {
    responsive: true,
    displaylogo: false,
    showTips: false,
    modeBarButtons: [[...buttons, "toImage"]],
    toImageButtonOptions: { format: "svg", filename },
  };
}

/** Names often differ only in their endings, so the middle goes. */
function shortened(name, most) {
  const letters = [...String(name)];
  return letters.length > most ? `${letters.slice(0, most - 9).join("")}…${letters.slice(-8).join("")}` : letters.join("");
}

/** A name for Plotly, which would read tags in it as markup and %{…} as a template. */
function literal(name, most = 80) {
  return shortened(name, most).replace(/[&<>%$]/g, (letter) => `&#${letter.charCodeAt(0)};`);
}

/** An element whose string children are text, never markup. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const formatted = new Intl.NumberFormat("en-GB").format;
const counted = (number, noun) => `${formatted(number)} ${noun}${number === 1 ? "" : "s"}`;
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

/** How often each value occurs. */
function tally(values) {
  const counts = new Map();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}
