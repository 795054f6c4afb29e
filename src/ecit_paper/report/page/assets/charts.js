// Draws a variant's panels with Vega-Lite.

const MOST_COLUMNS = 4;
const charts = new Map();

// A chart takes its container's width, and follows it when the screen turns.
// The height is set at once, so that the browser can restore the scroll position before the chart is drawn.
function embed(container, height, specification) {
  for (const [old, chart] of charts) {
    if (old.isConnected) continue;
    chart.then(({ finalize }) => finalize());
    charts.delete(old);
  }
  container.style.height = `${height}px`;
  const size = { width: "container", height, autosize: { type: "fit", contains: "padding" } };
  const config = { axis: { gridColor: "#eee", titleFontWeight: "normal", labelFontSize: 11 }, legend: { disable: true } };
  charts.set(container, vegaEmbed(container, { ...size, config, ...specification }, { renderer: "svg", actions: false }));
  return charts.get(container);
}

function histogram(container, counts) {
  const values = counts.map((count, bin) => ({ count, from: bin / counts.length, to: (bin + 1) / counts.length }));
  const x = { field: "from", bin: { binned: true, step: 0.2 }, title: "p-value" };
  const encoding = { x, x2: { field: "to" }, y: { field: "count", type: "quantitative", title: "trials" } };
  embed(container, 160, { data: { values }, mark: "bar", encoding });
}

function panel(container, variant, rows) {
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
  const disagreeing = { transform: [{ filter: "datum.disagrees" }], name: "disagrees" };
  const specification = {
    data: { values },
    layer: [
      reference.length && { data: { values: reference.map((value) => ({ value })) }, mark: "rule", encoding: { y: y("value") } },
      layer({ type: "rule", opacity: 0.35, aria: false }, { y: y("low"), y2: { field: "high" } }),
      numeric && layer({ type: "line", strokeWidth: 1.5, aria: false }, { y: y("value"), detail: { field: "method" }, strokeDash: { field: "dash", scale: null } }),
      rows.some((row) => row.published != null) && layer({ type: "point", shape: "diamond", size: 70, strokeWidth: 1.2 }, { y: y("published"), tooltip }),
      rows.some((row) => row.disagrees) && { ...disagreeing, ...layer({ type: "point", shape: "square", size: 260 }, { y: y("value"), color: { value: "#c1121f" }, tooltip }) },
      layer({ type: "circle", size: 55, opacity: 1 }, { y: y("value"), tooltip }),
    ].filter(Boolean),
  };
  const onclick = (_, item) => item?.mark.marktype === "symbol" && choosePoint(item.datum.id);
  embed(container, numeric ? 230 : 290, specification).then(({ view }) => view.addEventListener("click", onclick));
}

function drawPanels(container, variant, hidden) {
  const quantities = distinct(variant.values.map((row) => row.quantity));
  const shown = variant.values.filter((row) => !hidden.includes(row.method));
  container.style.setProperty("--columns", Math.min(Math.max(quantities.length, 2), MOST_COLUMNS));
  container.replaceChildren();
  for (const scenario of distinct(shown.map((row) => row.scenario))) {
    for (const quantity of quantities) {
      const rows = shown.filter((row) => row.scenario === scenario && row.quantity === quantity);
      const figure = element("figure", {}, element("figcaption", {}, [quantity, scenario].filter(Boolean).join(": ")), element("div"));
      figure.dataset.points = distinct(rows.map((row) => row.id)).join("\n");
      container.append(figure);
      if (rows.length) panel(figure.lastChild, variant, rows);
    }
  }
}

function chartControls(variant) {
  const switches = Object.entries(variant.chart.looks).map(([method, [colour, dashed]]) => {
    const swatch = element("span", { className: "swatch" });
    Object.assign(swatch.style, { color: colour, borderTopStyle: dashed ? "dashed" : "solid" });
    const onchange = ({ target }) => choose({ hide: toggled(readAddress().hide, method, !target.checked) });
    return element("label", {}, element("input", { type: "checkbox", value: method, onchange }), swatch, method);
  });
  const published = variant.values.filter((row) => row.published != null);
  const legend = [
    "Dots are our values, with 95% intervals.",
    published.length && "Hollow diamonds are the published values.",
    published.some((row) => row.disagrees) && "A red square marks a value that disagrees with the published one.",
    published.some((row) => row.quantity.includes("seconds")) && "Published times are of the authors' implementations, on their machine.",
    "Choose a point for its details, here or in the table below.",
  ];
  return [element("fieldset", {}, element("legend", {}, "Methods"), switches), element("p", {}, legend.filter(Boolean).join(" "))];
}
