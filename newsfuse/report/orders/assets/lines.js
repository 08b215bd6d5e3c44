// The orders as `predict` proposed them. A line is its row in the orders file. Nothing here ever changes.

const page = JSON.parse(byId("orders").textContent);
const { lines, reasons } = page;
const allLines = [...lines.order.keys()];

/** Of a list of numbers, or of coded texts. A column that the page leaves out is blank. */
const cellOf = (column, k) => (column?.names ? column.names[column.codes[k]] : (column?.[k] ?? null));
const cell = (name, row) => cellOf(lines[name], row);

const inFiles = new Set(page.files.flatMap((file) => file.rows));
const canWait = (row) => !inFiles.has(row); // for a later night, and so goes to no supplier yet

const isMarked = (row) => lines.reasons[row] > 0;
const hasReason = (row, bit) => (lines.reasons[row] & (1 << bit)) > 0;
const reasonsOf = (row) => reasons.filter((_, bit) => hasReason(row, bit));
const ranked = [...allLines].sort(
  (a, b) => isMarked(b) - isMarked(a) || lines.stake[b] - lines.stake[a] || a - b,
);

/** What identifies a line on another run's page too. */
const keyOf = (row) => ["date", "store", "product"].map((name) => cell(name, row));

const storeLabel = (store) => (/^\d+$/.test(store) ? `Store ${store}` : store);
const supplierLabel = (supplier) => supplier || "No supplier";
const dateLabel = (date) => when(date, page.unit);

function lineLabel([date, store, product]) {
  const item = [product, storeLabel(store)].filter(Boolean).join(", ") || "The store";
  return lines.date.names.length === 1 && date === lines.date.names[0] ? item : `${item}, ${dateLabel(date)}`;
}

const quantity = new Intl.NumberFormat("en-US", { maximumFractionDigits: 6 }).format;
const money = (value) => fixed(value, 2);
const roughly = (value) =>
  value === null ? BLANK : fixed(value, Math.abs(value) >= 10 || value % 1 === 0 ? 0 : 1);
const counted = (count, noun, plural = `${noun}s`) => `${quantity(count)} ${count === 1 ? noun : plural}`;
const sum = (rows, value) => rows.reduce((total, row) => total + value(row), 0);

/** As numpy rounds, with halves going to the even neighbour, so that a download equals predict's file. */
function rounded(value, digits) {
  const scaled = value * 10 ** digits;
  const nearest = Math.round(scaled);
  return (nearest - scaled === 0.5 && nearest % 2 ? nearest - 1 : nearest) / 10 ** digits;
}

/** A map from each key to the rows that have it, in the order of their first rows. */
function grouped(rows, key) {
  const groups = new Map();
  for (const row of rows) {
    const own = key(row);
    if (!groups.has(own)) groups.set(own, []);
    groups.get(own).push(row);
  }
  return groups;
}
