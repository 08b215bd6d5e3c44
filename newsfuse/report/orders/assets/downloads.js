// The files that the page gives, spelled as `predict` would write them.

const BEFORE_FORMULA = new RegExp(page.before_formula, "g");
const SIGNED_NUMBER = /^[+-]\d+(\.\d+)?$/;
const MOST_FAULTS_SHOWN = 8;

// Either keeps a spreadsheet from running a cell. The second is for files that newsfuse reads back: it takes a
// name with an apostrophe for another name, but ignores what cannot be seen.
const [APOSTROPHE, ZERO_WIDTH_SPACE] = ["'", "\u200b"];

function csvCell(value, guard) {
  if (typeof value !== "string") return value === null ? "" : Number(value.toPrecision(15));
  const safe = SIGNED_NUMBER.test(value) ? value : value.replace(BEFORE_FORMULA, guard);
  return /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

const valueCell = (row) => (valueOf(row) === null ? null : rounded(valueOf(row), 6));

/** Gives the total of a line's delivery among these rows, or null if the cost of a part is unknown. */
function deliveryTotals(rows) {
  const total = (own) =>
    own.some((row) => isOrdered(row) && valueOf(row) === null) ? null : rounded(sum(own, valueCell), 6);
  const totals = new Map([...grouped(rows, deliveryKey)].map(([key, own]) => [key, total(own)]));
  return (row) => totals.get(deliveryKey(row));
}

/** The columns that are not simply copied. */
const WORKED_OUT = {
  from: (row) => cell("date", row),
  to: (row) => cell("date", row),
  order: finalOrder,
  packs: packsOf,
  value: valueCell,
  total: valueCell,
  note: (row) =>
    [cell("note", row), state.changes.has(row) && `changed by hand from ${lines.order[row]}`]
      .filter(Boolean)
      .join("; "),
};

/** `cells` holds the columns that the lines lack, and `keeps` says which of the rows are written. */
function csvOf({ columns, rows, cells = {}, keeps = () => true, guard = APOSTROPHE }) {
  const readers = columns.map((column) => {
    if (column in cells) return (_, k) => cellOf(cells[column], k);
    if (column === "order_total") return deliveryTotals(rows);
    return WORKED_OUT[column] ?? ((row) => cell(column, row));
  });
  const records = rows.flatMap((row, k) => (keeps(row) ? [readers.map((read) => read(row, k))] : []));
  return [columns, ...records]
    .map((record) => `${record.map((value) => csvCell(value, guard)).join(",")}\n`)
    .join("");
}

function save(file) {
  const href = URL.createObjectURL(new Blob([csvOf(file)], { type: "text/csv" }));
  html("a", { href, download: file.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Asks first if anything is wrong with the file's lines. */
function download(file) {
  if (byId("check").open) return;
  document.activeElement.dispatchEvent(new Event("change")); // takes an entry that is still being typed
  const faults = faultsOf(file.rows);
  if (!faults.length) return save(file);
  const shown = faults.slice(0, MOST_FAULTS_SHOWN);
  if (faults.length > shown.length) shown.push(`And ${quantity(faults.length - shown.length)} more.`);
  byId("faults").replaceChildren(...shown.map((fault) => html("li", {}, fault)));
  byId("anyway").onclick = () => {
    byId("check").close();
    save(file);
  };
  byId("check").showModal();
}

const firstDate = lines.date.names[0] ?? "none";
const ORDERS_FILE = { name: `orders-${firstDate}.csv`, columns: page.columns, rows: allLines };

/** It alone gives the final orders, so it also fixes the lines that `predict` would otherwise choose anew. */
function adjustFile() {
  const isMoved = (row) => state.changes.has(row) || cell("adjusted", row);
  const deliveries = new Set(withTerms.filter(isMoved).map(deliveryKey));
  const areAllLinked = page.budget !== null || "is_picked" in lines;
  return {
    name: `adjust-${firstDate}.csv`,
    columns: [
      ...["product", "store"].filter((name) => lines[name].names.some(Boolean)),
      "from",
      "to",
      "order",
    ],
    rows: allLines,
    keeps: (row) => areAllLinked || isMoved(row) || deliveries.has(deliveryKey(row)),
    guard: ZERO_WIDTH_SPACE,
  };
}

function setUpDownloads() {
  byId("download-orders").addEventListener("click", () => download(ORDERS_FILE));
  byId("download-adjust").addEventListener("click", () => download(adjustFile()));
  byId("go-back").addEventListener("click", () => byId("check").close());
  addEventListener("keydown", (event) => {
    if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    download(ORDERS_FILE);
  });
  onChange(() => {
    const { changes, isSaved } = state;
    const loss = isSaved ? "" : "; this browser will not keep them";
    byId("changes").textContent = changes.size
      ? `${counted(changes.size, "line")} changed${loss}`
      : "No changes";
    byId("download-adjust").disabled = !changes.size;
  });
}
