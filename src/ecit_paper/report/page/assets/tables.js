// Shows a variant's table, and downloads its values.

function tableHead(header) {
  return header[0].map((_, depth) => {
    const row = element("tr");
    header.forEach((column, place) => {
      const continues = place > 1 && column.slice(0, depth + 1).every((word, level) => word === header[place - 1][level]);
      if (continues) row.lastChild.colSpan += 1;
      else row.append(element("th", { className: place ? "" : "name" }, column[depth]));
    });
    return row;
  });
}

function tableEntry(content, variant) {
  if (!Array.isArray(content)) return element("td", {}, content);
  const [text, index, emphasis] = content;
  const { id, published, disagrees } = variant.values[index];
  const button = element("button", { onclick: () => choosePoint(id) }, text);
  const entry = element("td", { className: emphasis }, button, published == null ? null : element("small", {}, `paper ${number(published)}`));
  entry.classList.toggle("disagrees", disagrees);
  entry.dataset.points = id;
  return entry;
}

// The columns that name a row are joined into one, which stays in view when the table scrolls.
function table({ header, stub, rows }, variant) {
  const joined = (words) => words.filter(Boolean).join(", ");
  const corner = header[0].map((_, depth) => joined(header.slice(0, stub).map((column) => column[depth])));
  const body = rows.map((row) => element("tr", {},
    element("th", { className: "name" }, joined(row.slice(0, stub))),
    row.slice(stub).map((content) => tableEntry(content, variant)),
  ));
  return scrolling(element("table", {}, element("thead", {}, tableHead([corner, ...header.slice(stub)])), element("tbody", {}, body)));
}

function download(variant, section) {
  const columns = ["method", "scenario", "x", "quantity", "value", "low", "high", "trials", "failures", "published", "note"];
  const lines = variant.values.length
    ? [
      ["variant", ...columns.with(2, variant.chart?.x ?? "x"), "command"],
      ...variant.values.map((row) => [variant.label, ...columns.map((column) => row[column]), command(variant, row)]),
    ]
    : [variant.table.header.map((column) => column.join(" ")), ...variant.table.rows];
  // A leading quote keeps a spreadsheet from running a name as a formula.
  const field = (cell) => (typeof cell === "string" ? `"${cell.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"` : cell ?? "");
  const text = lines.map((line) => line.map(field).join(",")).join("\n") + "\n";
  const name = [section, variant.label.replaceAll("'", "").match(/[\p{L}\p{N}]+/gu)?.join("-")].filter(Boolean).join("_");
  element("a", { href: URL.createObjectURL(new Blob([text], { type: "text/csv" })), download: `${name}.csv` }).click();
}
