// The orders, column by column, and the planner's changes to them. A line is its row in the orders file.

const page = JSON.parse(byId("orders").textContent);
const { lines, reasons } = page;
const allLines = [...lines.order.keys()];
const ranked = [...allLines].sort(
  (a, b) => !lines.reasons[a] - !lines.reasons[b] || lines.stake[b] - lines.stake[a] || a - b,
);

const text = (column, row) => lines[column].names[lines[column].codes[row]];
const nameOf = (row) => seriesName({ store: text("store", row), product: text("product", row) });
const reasonsOf = (row) => reasons.filter((_, bit) => lines.reasons[row] & (1 << bit));
const quantity = new Intl.NumberFormat("en-US", { maximumFractionDigits: 6 }).format;
const roughly = (value) =>
  value === null ? BLANK : fixed(value, Math.abs(value) >= 10 || value % 1 === 0 ? 0 : 1);
const counted = (count, noun) => `${quantity(count)} ${noun}${count === 1 ? "" : "s"}`;

// Changes outlive a reload, where the browser allows it, but never pass to another night's page.
const STORAGE_KEY = `newsfuse-${page.id}`;
const changes = new Map(unlessRefused(() => JSON.parse(localStorage.getItem(STORAGE_KEY))));

function unlessRefused(useStorage) {
  try {
    return useStorage();
  } catch {
    return null;
  }
}

const finalOrder = (row) => changes.get(row) ?? lines.order[row];
const packsOf = (row) => (lines.pack[row] ? Number((finalOrder(row) / lines.pack[row]).toFixed(6)) : null);

function setOrder(row, units) {
  if (units === lines.order[row]) changes.delete(row);
  else changes.set(row, units);
  unlessRefused(() =>
    changes.size
      ? localStorage.setItem(STORAGE_KEY, JSON.stringify([...changes]))
      : localStorage.removeItem(STORAGE_KEY),
  );
  dispatchEvent(new Event("orders-changed"));
}
