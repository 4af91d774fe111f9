// Lays out the blocks that pdf.py gives. They arrive as data, so no text in them is markup.
#let data = json(bytes(sys.inputs.data))
#let faint = luma(70)
#set document(title: data.title)
#set text(size: 10pt, number-width: "tabular")
#set page(
  paper: "us-letter",
  flipped: data.landscape,
  margin: (x: 0.75in, y: 0.8in),
  header: text(8.5pt, fill: faint)[#data.site #h(1fr) #strong(data.banner)],
  footer: context text(8.5pt, fill: faint)[#data.title #h(1fr) Page #counter(page).display("1 of 1", both: true)],
  background: if data.draft { rotate(-40deg, text(130pt, fill: luma(228), weight: "bold", "DRAFT")) },
)
#show heading: set block(above: 1.2em, below: 0.65em)
#show heading.where(level: 1): set text(13pt)
#show heading.where(level: 2): set text(11pt)
#show table: set text(8.5pt)

// A row stays on one page, unless it might be taller than the page.
#let cells(row, columns) = {
  if row.len() == 1 { return (table.cell(colspan: columns, fill: luma(245), breakable: row.at(0).at(0).len() > 1500, row.at(0).at(0)),) }
  let tall = row.any(((words, _)) => words.len() > 500 or words.split("\n").len() > 12)
  row.map(((words, bold)) => table.cell(breakable: tall, if bold { strong(words) } else { words }))
}

#text(18pt, strong(data.title))

#for part in data.blocks {
  if part.kind == "heading" {
    if part.new_page { pagebreak(weak: true) }
    heading(level: part.level, part.text)
  } else if part.kind == "form" {
    pagebreak(weak: true)
    align(center, { text(9.7pt, strong(part.text)); heading(level: 2, part.subtitle) })
  } else if part.kind == "text" {
    if part.boxed {
      block(width: 100%, inset: 7pt, stroke: 0.8pt, text(9pt, strong(part.text)))
    } else {
      block(sticky: part.sticky, par(part.text))
    }
  } else if part.kind == "note" {
    block(above: 0.7em, text(8.5pt, fill: faint, part.text))
  } else if part.kind == "bullets" {
    list(..part.items)
  } else if part.kind == "table" {
    let continued = part.at("continued", default: false)
    let header = if part.headers == none or continued { () } else { (table.header(..part.headers.map(strong)),) }
    block(sticky: part.at("sticky", default: false), above: if continued { 0pt } else { auto }, table(
      columns: part.widths.map(width => width * 1fr),
      align: part.numeric.map(numeric => if numeric { right } else { left }),
      inset: (x: 4.5pt, y: 3.5pt),
      stroke: (x: none, y: 0.4pt + luma(175)),
      fill: (_, row) => if row == 0 and header != () { luma(232) },
      ..header,
      ..part.rows.map(row => cells(row, part.widths.len())).flatten(),
    ))
  } else if part.kind == "plots" {
    grid(columns: 2, gutter: 6pt, ..part.svgs.map(svg => image(bytes(svg), format: "svg", width: 100%)))
  } else if part.kind == "signature" {
    block(breakable: false, above: 1.4em, {
      par(part.text)
      grid(
        columns: (1fr, 1fr),
        column-gutter: 2em,
        ..part.labels.map(label => { v(2.8em); line(length: 100%, stroke: 0.5pt); v(-0.7em); text(8.5pt, label) }),
      )
    })
  }
}
