// The list of lines. Only one screenful is ever in the document, so its length costs nothing.

const LIST_ROWS = 50;
const MOST_PRINTED = 2000;
const headings = [...byId("lines").tHead.rows[0].cells];

const aside = (words, kind = "") => html("small", { class: kind }, words);

/** The cells that never change, by the `data-cell` of their heading. */
const FIXED_CELLS = {
  date: (row) => dateLabel(cell("date", row)),
  why: (row) => reasonsOf(row).map((reason) => html("span", { class: "tag warning" }, reason.title)),
  stake: (row) => (isMarked(row) ? roughly(cell("stake", row)) : ""),
  usual: (row) => roughly(cell("usual", row)),
  expected: (row) => roughly(cell("expected", row)),
  stock: (row) => {
    const [stock, negative] = [cell("stock", row), cell("negative", row)];
    if (cell("is_uncounted", row)) return [BLANK, aside("taken as 0")];
    if (negative === null) return roughly(stock);
    return [html("span", { class: "bad" }, roughly(stock + negative)), aside(`taken as ${roughly(stock)}`)];
  },
  coming: (row) => {
    const [due, overdue] = [cell("on_order", row), cell("overdue", row)];
    return [due ? roughly(due) : "", overdue ? aside(`${roughly(overdue)} overdue`, "bad") : ""];
  },
};

function toggleLine(row) {
  const { opened } = state.view;
  setView({ opened: opened.includes(row) ? opened.filter((other) => other !== row) : [...opened, row] });
}

/** Returns its `row`, its `elements`, and a function to `draw` them. */
function listedLine(row) {
  const [title = "The store", ...under] = [
    cell("product", row),
    storeLabel(cell("store", row)),
    cell("supplier", row),
  ].filter(Boolean);
  const opener = button({ class: "opener" }, title, () => toggleLine(row));
  const [box, value] = [orderBox(row), html("span")];
  const own = {
    item: [
      opener,
      aside(under.join(" · ")),
      cell("is_warehouse", row) ? html("span", { class: "tag" }, "For the warehouse") : "",
    ],
    order: box.elements,
    value,
  };
  const cells = headings.map(({ dataset, className, textContent }, k) =>
    html(
      k ? "td" : "th",
      { class: `${className} ${dataset.cell}`, "data-label": textContent },
      own[dataset.cell] ?? FIXED_CELLS[dataset.cell](row),
    ),
  );
  const summary = html("tr", { class: isMarked(row) ? "item-row marked" : "item-row" }, cells);
  summary.addEventListener("click", ({ target }) => target.closest("button, .order") || toggleLine(row));
  const more = html("td", { colspan: headings.length });
  const detail = html("tr", { class: "detail" }, more);
  const draw = () => {
    const isOpen = state.view.opened.includes(row);
    box.draw();
    value.textContent = valueOf(row) === null ? BLANK : money(valueOf(row));
    opener.setAttribute("aria-expanded", isOpen);
    detail.hidden = !isOpen;
    more.replaceChildren(...(isOpen ? detailOf(row) : []));
  };
  return { row, elements: [summary, detail], draw };
}

let listed = [];

function listLines(first, count) {
  const rows = linesInView();
  const start = first < rows.length ? first : 0;
  const shown = rows.slice(start, start + count);
  if (shown.join() !== listed.map((line) => line.row).join()) {
    listed = shown.map(listedLine);
    byId("lines").tBodies[0].replaceChildren(...listed.flatMap((line) => line.elements));
  }
  byId("shown").textContent = shown.length
    ? `${whole(start + 1)}–${whole(start + shown.length)} of ${counted(rows.length, "line")}`
    : "No line matches.";
  byId("previous").disabled = start === 0;
  byId("next").disabled = start + count >= rows.length;
}

/** A line that a change takes out of the filter stays until the view changes, so that the focus stays too. */
function drawList(isNewView) {
  if (isNewView) listLines(state.view.start, LIST_ROWS);
  for (const line of listed) line.draw();
  for (const figure of drawings.keys()) if (!figure.isConnected) drawings.delete(figure);
}

function setUpList() {
  for (const [id, step] of Object.entries({ previous: -LIST_ROWS, next: LIST_ROWS })) {
    byId(id).addEventListener("click", () => {
      setView({ start: state.view.start + step });
      byId("lines").querySelector(".opener")?.focus();
    });
  }
  addEventListener("beforeprint", () => {
    listLines(0, MOST_PRINTED);
    drawList(false);
  });
  addEventListener("afterprint", () => drawList(true));
  onChange(drawList);
}
