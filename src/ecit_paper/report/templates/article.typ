// The article's layout. Its content is the Markdown's syntax tree, which report/pdf.py passes as JSON.
#let accent = rgb("#1a4f8b")

#set document(date: none)
#set page(paper: "a4", margin: (x: 2.4cm, y: 2.3cm), numbering: "1")
#set text(font: "Libertinus Serif", size: 10.5pt, lang: "en", region: "gb")
#set par(justify: true)
#set table(stroke: (x, y) => (bottom: if y == 0 { 0.7pt } else { 0.3pt + luma(190) }), inset: (x: 4pt, y: 3.5pt))
#show table: set text(size: 9pt)
#show table: set par(justify: false)
#show table.cell: set block(breakable: false)
#show table.cell.where(y: 0): strong
#show heading: set block(above: 1.4em, below: 0.8em)
#show link: set text(fill: accent)

#let render(node) = {
  let parts = node.children.map(render)
  let body = parts.join()
  let kind = node.type
  if kind == "text" { node.text }
  else if kind == "softbreak" { " " }
  else if kind == "code_inline" { raw(node.text) }
  else if kind == "strong" { strong(body) }
  else if kind == "em" { emph(body) }
  else if kind == "link" { link(node.target, body) }
  else if kind == "image" { align(center, image("/" + node.file, width: 84%)) }
  else if kind == "heading" and node.level == 1 {
    set document(title: body)
    par(justify: false, text(size: 19pt, weight: "bold", fill: accent, hyphenate: false, body))
  }
  else if kind == "heading" { heading(level: node.level - 1, body) }
  else if kind == "paragraph" {
    // A picture stays on the page of the caption that follows it.
    if node.children.first().children.any(child => child.type == "image") { block(sticky: true, width: 100%, body) }
    else { body + parbreak() }
  }
  else if kind == "blockquote" { pad(x: 1.5em, text(size: 9pt, body)) }
  else if kind == "ordered_list" { enum(spacing: 0.8em, ..parts) }
  // The only fenced block is the statistic's equation, which the Markdown has in LaTeX.
  else if kind == "fence" { $ T = 1 / K sum_(k = 1)^K F^(-1) (p_k), wide p = F(K^(1 - 1 slash alpha) thin T). $ }
  else if kind == "table" {
    let (head, ..rows) = node.children.map(part => part.children).join().map(row => row.children.map(render))
    table(columns: (1fr, auto), table.header(..head), ..rows.flatten())
  }
  else if kind in ("root", "inline", "list_item", "thead", "tbody", "tr", "th", "td") { body }
  else { panic("The article's layout cannot set Markdown's " + kind) }
}

#render(json(bytes(sys.inputs.page)))
