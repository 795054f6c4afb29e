// Shows one point's values and p-values in a dialog.

const dialog = document.querySelector("dialog");

function pointName(variant, point) {
  const x = point.x != null && point.x !== point.method && `${variant.chart.x} = ${point.x}`;
  return [point.method, point.scenario, x].filter(Boolean).join(", ");
}

const command = (variant, point) => point.bins && `./run python -m ecit_paper show ${point.show} --run ${variant.run}`;

function scrollToPoint(id) {
  const holders = [...document.querySelectorAll("[data-points]")].filter((node) => node.dataset.points.split("\n").includes(id));
  holders[0]?.scrollIntoView({ block: "center", inline: "center" });
}

function showPoint(variant, point) {
  const values = variant.values.filter((value) => value.id === point.id);
  const headings = ["", "ours", "95% interval", "trials", "published"];
  const rows = values.map((row) => [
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
    shown.variants.length > 1 ? element("small", {}, `Variant: ${variant.label}`) : "",
    rows.length ? table({ header: headings.map((heading) => [heading]), stub: 1, rows }) : "",
    ...values.filter((row) => row.note).map((row) => element("p", { className: row.disagrees ? "disagrees" : "" }, `${row.quantity}: ${row.note}`)),
    point.bins?.length === 0 ? element("p", {}, "A search stores its skeletons, and no p-values.") : panels,
    element("p", {}, point.bins ? "This command prints every trial:" : "This time comes from the experiment that times causal-learn's KCIT."),
    point.bins ? element("pre", {}, command(variant, point)) : "",
  );
  dialog.showModal();
  bins.forEach(({ box, counts }) => histogram(box, counts));
}

// However the reader closes the dialog, the point leaves the address too.
dialog.addEventListener("close", () => !dialog.open && shown.point && history.back());
