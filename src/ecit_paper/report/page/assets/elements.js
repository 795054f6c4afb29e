// Helpers for the other scripts. The template joins all the scripts into one module.
// Names enter the page only as text nodes, so nothing in a config can become markup.

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter((child) => child != null));
  return node;
}

const distinct = (items) => [...new Set(items)];
const number = (value) => (value == null ? "" : Math.abs(value) < 10 && (!value || Math.abs(value) >= 0.002) ? value.toFixed(3) : String(Number(value.toPrecision(3))));
const scrolling = (table) => element("div", { className: "scroll", tabIndex: 0 }, table);
