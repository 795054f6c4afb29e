// Shows the section that the address names, and draws its figure or table from the JSON that views.py put in it.
// Names enter the page only as text nodes, so nothing in a config can become markup.

const dialog = document.querySelector("dialog");
const MOST_COLUMNS = 4;

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter((child) => child != null));
  return node;
}

const distinct = (items) => [...new Set(items)];
const number = (value) => (value == null ? "" : Math.abs(value) < 10 && (!value || Math.abs(value) >= 0.002) ? value.toFixed(3) : String(Number(value.toPrecision(3))));
const scrolling = (table) => element("div", { className: "scroll", tabIndex: 0 }, table);

function parse(script) {
  const variant = { points: [], values: [], ...JSON.parse(script.textContent) };
  variant.points = variant.points.map(([method, scenario, x, show, bins]) => ({ method, scenario, x, show, bins }));
  variant.values = variant.values.map(([place, quantity, value, low, high, trials, failures, published]) => (
    { ...variant.points[place], place, quantity, value, low, high, trials, failures, published }
  ));
  return variant;
}

function embed(container, height, specification) {
  const size = { width: container.clientWidth, height, autosize: { type: "fit", contains: "padding" } };
  const config = { axis: { gridColor: "#eee", titleFontWeight: "normal", labelFontSize: 11 }, legend: { disable: true } };
  return vegaEmbed(container, { ...size, config, ...specification }, { renderer: "svg", actions: false });
}

function pointName(variant, point) {
  const x = point.x != null && point.x !== point.method && `${variant.chart.x} = ${point.x}`;
  return [point.method, point.scenario, x].filter(Boolean).join(", ");
}

const command = (variant, point) => point.show && `./run python -m ecit_paper show ${point.show} --run ${variant.run}`;

function histogram(container, counts) {
  const values = counts.map((count, bin) => ({ count, from: bin / counts.length, to: (bin + 1) / counts.length }));
  const x = { field: "from", bin: { binned: true, step: 0.2 }, title: "p-value" };
  const encoding = { x, x2: { field: "to" }, y: { field: "count", type: "quantitative", title: "trials" } };
  embed(container, 160, { data: { values }, mark: "bar", encoding });
}

function showPoint(variant, place) {
  const point = variant.points[place];
  const headings = ["", "ours", "95% interval", "trials", "published"];
  const rows = variant.values.filter((value) => value.place === place).map((row) => [
    row.quantity,
    number(row.value),
    row.low == null ? "" : `${number(row.low)} to ${number(row.high)}`,
    row.failures ? `${row.trials} (${row.failures} failed)` : `${row.trials}`,
    number(row.published) || "none",
  ]);
  const bins = (point.bins ?? []).map((counts, side) => ({ counts, side, box: element("div") })).filter(({ counts }) => counts.length);
  const panels = element("div", { className: "panels" }, bins.map(({ side, box }) => (
    element("figure", {}, element("figcaption", {}, `P-values under ${side ? "H1 (dependence)" : "H0 (independence)"}`), box)
  )));
  panels.style.setProperty("--columns", 2);
  dialog.lastElementChild.replaceChildren(
    element("h2", {}, pointName(variant, point)),
    rows.length ? scrolling(table({ header: headings.map((heading) => [heading]), stub: 1, rows })) : "",
    point.bins?.length === 0 ? element("p", {}, "A search stores its skeletons, and no p-values.") : panels,
    element("p", {}, point.show ? "This command prints every trial:" : "This time comes from the experiment causal_learn."),
    point.show ? element("pre", {}, command(variant, point)) : "",
  );
  dialog.showModal();
  bins.forEach(({ box, counts }) => histogram(box, counts));
}

function table({ header, stub, rows }, variant) {
  const head = header[0].map((_, depth) => {
    const row = element("tr");
    header.forEach((column, place) => {
      const continues = place > stub && column.slice(0, depth + 1).every((word, level) => word === header[place - 1][level]);
      if (continues) row.lastChild.colSpan += 1;
      else row.append(element("th", {}, column[depth]));
    });
    return row;
  });
  const entry = (content, place) => {
    if (!Array.isArray(content)) return element(place < stub ? "th" : "td", {}, content);
    const [text, index, emphasis] = content;
    const { place: point, published } = variant.values[index];
    const button = element("button", { onclick: () => showPoint(variant, point) }, text);
    return element("td", { className: emphasis }, button, published == null ? null : element("small", {}, `paper ${number(published)}`));
  };
  return element("table", {}, element("thead", {}, head), element("tbody", {}, rows.map((row) => element("tr", {}, row.map(entry)))));
}

function download(variant, name) {
  const columns = ["method", "scenario", "x", "quantity", "value", "low", "high", "trials", "failures", "published"];
  const lines = variant.values.length
    ? [[...columns.with(2, variant.chart?.x ?? "x"), "command"], ...variant.values.map((row) => [...columns.map((column) => row[column]), command(variant, row)])]
    : [variant.table.header.map((column) => column.join(" ")), ...variant.table.rows];
  // A leading quote keeps a spreadsheet from running a name as a formula.
  const field = (cell) => (typeof cell === "string" ? `"${cell.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"` : cell ?? "");
  const text = lines.map((line) => line.map(field).join(",")).join("\n") + "\n";
  element("a", { href: URL.createObjectURL(new Blob([text], { type: "text/csv" })), download: `${name}.csv` }).click();
}

async function panel(container, variant, rows) {
  const { x: title, log, looks, levels } = variant.chart;
  const quantity = rows[0].quantity;
  const xs = distinct(variant.points.map((point) => point.x)).filter((x) => x != null);
  const numeric = typeof xs[0] === "number";
  // A method to which the horizontal axis does not apply is repeated along it.
  const values = rows.flatMap((row) => (row.x == null ? xs : [row.x]).map((x) => (
    { ...row, x, bins: null, name: pointName(variant, row), colour: looks[row.method][0], dash: looks[row.method][1] ? [5, 3] : [1, 0] }
  )));
  const isTime = quantity.includes("seconds");
  const scale = isTime ? { type: "log", nice: false, padding: 8 } : { zero: quantity === "Type I error" };
  const y = (field) => ({ field, type: "quantitative", title: null, scale, axis: isTime ? { format: "~g", tickCount: 4 } : {} });
  const x = numeric
    ? { type: "quantitative", scale: { ...(log ? { type: "log" } : { zero: false }), nice: false, padding: 10 }, axis: { values: xs.length <= 8 ? xs : undefined, format: ",.6~f", labelOverlap: true } }
    : { type: "nominal", sort: xs, axis: { labelAngle: -30 } };
  const shared = { x: { field: "x", title, ...x }, color: { field: "colour", scale: null }, ...(numeric || title === "method" ? {} : { xOffset: { field: "method" } }) };
  const layer = (mark, encoding) => ({ mark, encoding: { ...shared, ...encoding } });
  const tooltip = [{ field: "name", title: "point" }, { field: "value", title: "ours" }, { field: "published" }];
  const reference = quantity === "Type I error" ? levels : quantity.includes("difference") ? [0] : [];
  const { view } = await embed(container, numeric ? 230 : 290, {
    data: { values },
    layer: [
      reference.length && { data: { values: reference.map((value) => ({ value })) }, mark: "rule", encoding: { y: y("value") } },
      layer({ type: "rule", opacity: 0.35, aria: false }, { y: y("low"), y2: { field: "high" } }),
      numeric && layer({ type: "line", strokeWidth: 1.5, aria: false }, { y: y("value"), detail: { field: "method" }, strokeDash: { field: "dash", scale: null } }),
      rows.some((row) => row.published != null) && layer({ type: "point", shape: "diamond", size: 70, strokeWidth: 1.2 }, { y: y("published"), tooltip }),
      layer({ type: "circle", size: 55, opacity: 1 }, { y: y("value"), tooltip }),
    ].filter(Boolean),
  });
  view.addEventListener("click", (_, item) => item?.mark.marktype === "symbol" && showPoint(variant, item.datum.place));
}

function chart(container, variant) {
  const hidden = new Set();
  const quantities = distinct(variant.values.map((row) => row.quantity));
  const panels = element("div", { className: "panels" });
  panels.style.setProperty("--columns", Math.min(Math.max(quantities.length, 2), MOST_COLUMNS));
  const draw = () => {
    const shown = variant.values.filter((row) => !hidden.has(row.method));
    const wanted = distinct(shown.map((row) => row.scenario)).flatMap((scenario) => quantities.map((quantity) => (
      { box: element("div"), caption: [quantity, scenario].filter(Boolean).join(": "), rows: shown.filter((row) => row.scenario === scenario && row.quantity === quantity) }
    )));
    panels.replaceChildren(...wanted.map(({ box, caption }) => element("figure", {}, element("figcaption", {}, caption), box)));
    wanted.forEach(({ box, rows }) => rows.length && panel(box, variant, rows));
  };
  const switches = Object.entries(variant.chart.looks).map(([method, [colour, dashed]]) => {
    const swatch = element("span", { className: "swatch" });
    Object.assign(swatch.style, { color: colour, borderTopStyle: dashed ? "dashed" : "solid" });
    const onchange = () => { hidden.delete(method) || hidden.add(method); draw(); };
    return element("label", {}, element("input", { type: "checkbox", checked: true, onchange }), swatch, method);
  });
  const published = variant.values.some((row) => row.published != null) ? " Hollow diamonds are the published values." : "";
  const times = variant.values.some((row) => row.published != null && row.quantity.includes("seconds")) ? " Published times are from the authors' machine." : "";
  container.append(
    element("fieldset", {}, element("legend", {}, "Methods"), switches),
    element("p", {}, `Dots are our values, with 95% intervals.${published}${times} Choose a point for its details, here or in the table below.`),
    panels,
  );
  draw();
}

function showVariant(container, variant, name) {
  container.replaceChildren();
  if (variant.chart) chart(container, variant);
  if (!variant.table) {
    const buttons = variant.points.map((point, place) => element("button", { onclick: () => showPoint(variant, place) }, pointName(variant, point)));
    container.append(element("fieldset", {}, element("legend", {}, "Points"), buttons));
    return;
  }
  const parts = [scrolling(table(variant.table, variant)), element("p", {}, element("small", {}, variant.table.notes.join(" ")))];
  if (variant.chart) container.append(element("details", {}, element("summary", {}, "The values as a table"), parts));
  else container.append(variant.values.length ? element("p", {}, "Choose a value for its details.") : "", ...parts);
  container.append(element("button", { onclick: () => download(variant, name) }, "Download as CSV"));
}

function showView(section) {
  const variants = [...section.querySelectorAll("script")].map(parse);
  const content = element("div");
  const choices = variants.map((variant, place) => element("label", {},
    element("input", { type: "radio", name: section.id, checked: place === 0, onchange: () => showVariant(content, variant, section.id) }), ` ${variant.label}`,
  ));
  section.querySelector(".view").replaceChildren(variants.length > 1 ? element("fieldset", {}, element("legend", {}, "Variant"), choices) : "", content);
  if (variants.length) showVariant(content, variants[0], section.id);
}

function route() {
  const sections = [...document.querySelectorAll("main > section")];
  const chosen = sections.find((section) => section.id === decodeURIComponent(location.hash.slice(1))) ?? sections[0];
  sections.forEach((section) => { section.hidden = section !== chosen; });
  dialog.close();
  if (chosen.querySelector(".view")) showView(chosen);
  scrollTo(0, 0);
}

addEventListener("hashchange", () => { route(); document.querySelector("main").focus({ preventScroll: true }); });
route();
