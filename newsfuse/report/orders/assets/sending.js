// The totals with the planner's changes: of the night, of each file to send, and of each delivery.

function drawTotals() {
  byId("units").textContent = whole(sum(purchases, finalOrder));
  if (!byId("spend")) return;
  const [fees, unpriced] = [feesDue(), sum(purchases, (row) => isOrdered(row) && valueOf(row) === null)];
  const later = sum(purchases.filter(canWait), valueOf);
  byId("spend").textContent = money(goodsBought() + fees);
  byId("spend").classList.toggle("bad", overBudget() > 0);
  byId("spend-parts").textContent =
    [
      fees && `with ${money(fees)} in fees`,
      later && `${money(later)} of it can wait`,
      page.budget !== null && `of a budget of ${quantity(page.budget)}`,
      unpriced && `without ${counted(unpriced, "line")} of unknown cost`,
    ]
      .filter(Boolean)
      .join(", ") || "at cost";
}

/** By the `data-cell` of their heading. */
const FILE_FIGURES = {
  marked: (rows) => whole(sum(rows, isMarked)),
  lines: (rows) => whole(sum(rows, isOrdered)),
  units: (rows) => whole(sum(rows, finalOrder)),
  value: (rows) => (rows.some((row) => valueOf(row) !== null) ? money(sum(rows, valueOf)) : BLANK),
};

function setUpFiles() {
  const figures = [...byId("files").querySelectorAll("thead [data-cell]")];
  for (const file of page.files) {
    const [first] = file.rows;
    const name = supplierLabel(cell("supplier", first));
    const kind = cell("is_picked", first) ? "picking list" : "order";
    const cells = figures.map(({ textContent }) =>
      html("td", { class: "number", "data-label": textContent }),
    );
    const action = button({ "aria-label": `Download the ${kind} for ${name}` }, "Download", () =>
      download({ ...file, keeps: isOrdered }),
    );
    byId("supplier-rows").append(
      html(
        "tr",
        {},
        html(
          "th",
          { scope: "row" },
          name,
          aside(kind === "order" ? file.name : `Picking list · ${file.name}`),
        ),
        cells,
        html("td", { class: "number action" }, action),
      ),
    );
    onChange(() =>
      figures.forEach(({ dataset }, k) => (cells[k].textContent = FILE_FIGURES[dataset.cell](file.rows))),
    );
  }
}

function showLinesOf({ rows: [first] }) {
  const [store, supplier] = ["store", "supplier"].map((name) =>
    byId(name) ? String(lines[name].codes[first]) : "",
  );
  setView({ search: "", reason: "", start: 0, store, supplier });
  byId("list").scrollIntoView();
  byId("lines").querySelector(".opener").focus({ preventScroll: true });
}

function standingCell(delivery) {
  const kind = delivery.breaches.length ? "bad" : delivery.isEmpty ? "fine" : "";
  return [html("span", { class: kind }, standing(delivery)), aside(termsText(delivery.terms))];
}

const DELIVERY_COLUMNS = [
  {
    title: "Delivery",
    class: "name",
    value: deliveryLabel,
    cell: (delivery) => button({ class: "link" }, deliveryLabel(delivery), () => showLinesOf(delivery)),
  },
  { title: "Value", value: (delivery) => delivery.value, text: money },
  ...(lines.unit_load ? [{ title: "Load", value: (delivery) => delivery.load, text: loadText }] : []),
  { title: "Fee", value: (delivery) => delivery.fee, text: (fee) => (fee ? money(fee) : BLANK) },
  { title: "Against its terms", class: "spaced terms-cell", value: standing, cell: standingCell },
];

/** They follow the list's choice of store and supplier. Those that break their terms come first. */
function setUpDeliveries() {
  const table = new Table(byId("delivery-table"), "Deliveries");
  const isInView = ({ rows: [first] }) => isChosen("store", first) && isChosen("supplier", first);
  const urgency = ({ breaches, isEmpty }) => (breaches.length ? 2 : isEmpty ? 0 : 1);
  let drawn;
  onChange(() => {
    const deliveries = allDeliveries()
      .filter(isInView)
      .sort((a, b) => urgency(b) - urgency(a));
    const figures = deliveries
      .map(({ rows, value, load, isEmpty }) => [rows[0], value, load, isEmpty])
      .join();
    if (figures !== drawn) table.show(DELIVERY_COLUMNS, deliveries);
    drawn = figures;
  });
}
