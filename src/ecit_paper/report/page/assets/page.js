// Shows what the address names, from the JSON that variants.py put in each section.

const SITE = document.title;
const sections = [...document.querySelectorAll("main > section")];
const notice = document.querySelector("[role=alert]");
// What is on the screen. Only the parts that differ from the address are built again, so the focus stays where it is.
let shown = {};

function parse(script) {
  const variant = { points: [], values: [], ...JSON.parse(script.textContent) };
  // A time of causal-learn's KCIT is copied from a point of our own KCIT, and has no histograms.
  variant.points = variant.points.map(([method, scenario, x, show, bins]) => (
    { method, scenario, x, show, bins, id: bins ? show : `${show} on causal-learn` }
  ));
  variant.values = variant.values.map(([place, quantity, value, low, high, trials, failures, published, note, disagrees = false]) => (
    { ...variant.points[place], quantity, value, low, high, trials, failures, published, note, disagrees }
  ));
  return variant;
}

function variantSwitch(variants) {
  const choices = variants.map(({ label, changes }) => element("label", {},
    element("input", { type: "radio", name: "variant", value: label, onchange: () => choose({ variant: label }) }),
    ` ${label}`,
    changes ? element("small", {}, ` (${changes})`) : null,
  ));
  return element("fieldset", { className: "variants" }, element("legend", {}, "Variant"), choices);
}

function variantContent(variant, section) {
  const chart = variant.chart ? [...chartControls(variant), element("div", { className: "panels" })] : [];
  if (!variant.table) {
    const buttons = variant.points.map((point) => element("button", { onclick: () => choosePoint(point.id) }, pointName(variant, point)));
    return [...chart, element("fieldset", {}, element("legend", {}, "Points"), buttons)];
  }
  const mark = variant.values.some((row) => row.disagrees) ? " The sign ≠ marks a value that disagrees with the published one." : "";
  const parts = [
    variant.values.length ? element("p", {}, `Choose a value for its details.${mark}`) : "",
    table(variant.table, variant),
    element("p", {}, element("small", {}, variant.table.notes.join(" "))),
  ];
  const button = element("button", { onclick: () => download(variant, section) }, "Download as CSV");
  if (!variant.chart) return [...parts, button];
  const folded = element("details", {}, element("summary", {}, "The values as a table"), parts);
  folded.dataset.name = "table";
  return [...chart, folded, button];
}

function enter(section) {
  shown.section?.querySelector(".view")?.replaceChildren();
  sections.forEach((other) => { other.hidden = other !== section; });
  const heading = section.querySelector("h1");
  document.title = `${(heading.querySelector("span") ?? heading).textContent} | ${SITE}`;
  shown = { section, variants: [...section.querySelectorAll("script")].map(parse), content: element("div") };
  section.querySelector(".view")?.append(shown.variants.length > 1 ? variantSwitch(shown.variants) : "", shown.content);
}

function showVariant(variant, hide) {
  if (variant !== shown.variant) shown.content.replaceChildren(...variantContent(variant, shown.section.id));
  if (variant.chart && (variant !== shown.variant || `${hide}` !== `${shown.hide}`)) drawPanels(shown.content.querySelector(".panels"), variant, hide);
  for (const input of shown.section.querySelectorAll("input")) {
    input.checked = input.type === "radio" ? input.value === variant.label : !hide.includes(input.value);
  }
  Object.assign(shown, { variant, hide });
}

function show() {
  const address = readAddress();
  const section = sections.find(({ id }) => id === address.section);
  if ((section ?? sections[0]) !== shown.section) enter(section ?? sections[0]);
  const variant = shown.variants.find(({ label }) => address.variant === null || label === address.variant);
  if (shown.variants.length) showVariant(variant ?? shown.variants[0], address.hide);
  for (const details of shown.section.querySelectorAll("details")) details.open = address.open.includes(details.dataset.name);

  const point = variant?.points.find(({ id }) => id === address.point);
  shown.point = point;
  if (point) {
    showPoint(variant, point);
    for (const entry of section.querySelectorAll("td[data-points]")) entry.classList.toggle("chosen", entry.dataset.points === point.id);
  } else dialog.close();

  const [missing] = Object.entries({ section, variant, point }).filter(([part, found]) => address[part] !== null && !found);
  notice.hidden = !missing;
  if (missing) {
    notice.textContent = `This page has no ${missing[0]} “${address[missing[0]]}”. The link may belong to another run or release.`;
    scrollTo(0, 0);
  }
}

addEventListener("click", (event) => {
  const details = event.target.closest("summary")?.parentElement;
  if (!details) return;
  event.preventDefault();
  choose({ open: toggled(readAddress().open, details.dataset.name, !details.open) });
});
addEventListener("popstate", arrive);
arrive();
