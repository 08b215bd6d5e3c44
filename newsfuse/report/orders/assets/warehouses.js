// What the stores are to get from each warehouse in the next period, against the stock that it has for them.

const pickKey = (row) => `${lines.supplier.codes[row]},${lines.product.codes[row]}`;
const pickRows = grouped(
  allLines.filter((row) => cell("warehouse_stock", row) !== null),
  pickKey,
);

/** The units by which these lines together exceed their warehouse's stock. */
function overpicked(rows) {
  const excess = sum(rows, finalOrder) - cell("warehouse_stock", rows[0]);
  return excess > SLACK ? rounded(excess, 6) : 0;
}

const overpickedWith = (row) =>
  cell("warehouse_stock", row) === null ? 0 : overpicked(pickRows.get(pickKey(row)));
const allOverpicked = () => [...pickRows.values()].filter(overpicked);

function overpickedText(rows) {
  const [warehouse, product, stock] = ["supplier", "product", "warehouse_stock"].map((name) =>
    cell(name, rows[0]),
  );
  const goods = product ? ` of ${product}` : "";
  return `${warehouse} has ${quantity(stock)}${goods}, and is to ship ${quantity(sum(rows, finalOrder))}.`;
}
