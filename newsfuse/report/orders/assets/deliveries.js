// A delivery is what one supplier brings one place on one date. These are the rules of domain/suppliers.py.

const SLACK = 1e-6; // sums of prices and loads carry rounding errors

const deliveryKey = (row) => ["date", "supplier", "store"].map((name) => lines[name].codes[row]).join();
const withTerms = allLines.filter((row) => cell("terms", row) !== null);
const deliveryRows = grouped(withTerms, deliveryKey);

const allDeliveries = () => [...deliveryRows.values()].map(asOrdered);
const deliveryOf = (row) =>
  cell("terms", row) === null ? null : asOrdered(deliveryRows.get(deliveryKey(row)));

/** The delivery of these lines, with the planner's changes. */
function asOrdered(rows) {
  const [first] = rows;
  const terms = page.terms[lines.terms[first]];
  const isEmpty = !rows.some(isOrdered);
  const value = sum(rows, valueOf);
  const load = sum(rows, (row) => finalOrder(row) * cell("unit_load", row));
  const isFree = isEmpty || value >= (terms.free_from ?? Infinity) - SLACK;
  const [date, store] = keyOf(first);
  return {
    ...{ rows, terms, isEmpty, value, load, date, store },
    supplier: cell("supplier", first),
    fee: isFree ? 0 : (terms.order_cost ?? 0),
    breaches: isEmpty ? [] : breachesOf(terms, value, load, cell("booked_load", first) ?? 0),
  };
}

const loadText = (load) => quantity(rounded(load, 3));

/** Open orders take room on the truck, but do not count towards a minimum. */
function breachesOf({ min_value = 0, min_load = 0, max_load = Infinity }, value, load, booked) {
  const excess = load + booked - max_load;
  const taken = booked ? `, of which open orders take ${loadText(booked)}` : "";
  return [
    value < min_value - SLACK && `${money(min_value - value)} short of the minimum of ${quantity(min_value)}`,
    load < min_load - SLACK &&
      `${loadText(min_load - load)} short of the minimum load of ${quantity(min_load)}`,
    excess > SLACK && `${loadText(excess)} over the maximum load of ${quantity(max_load)}${taken}`,
  ].filter(Boolean);
}

/** How a delivery stands against its terms, in a few words. */
function standing({ terms, isEmpty, value, fee, breaches }) {
  if (isEmpty) return "nothing ordered";
  if (breaches.length) return breaches.join("; ");
  if (fee && terms.free_from) return `${money(terms.free_from - value)} short of free freight`;
  return terms.order_cost && !fee ? "free freight" : "within its terms";
}

function termsText({ order_cost, free_from, min_value, min_load, max_load }) {
  return [
    min_value && `minimum ${quantity(min_value)}`,
    order_cost && `fee ${quantity(order_cost)}${free_from ? `, free from ${quantity(free_from)}` : ""}`,
    min_load && `load from ${quantity(min_load)}`,
    max_load && `load up to ${quantity(max_load)}`,
  ]
    .filter(Boolean)
    .join("; ");
}

const deliveryLabel = ({ supplier, store, date }) =>
  `${supplierLabel(supplier)}${store && ` to ${storeLabel(store)}`}, ${dateLabel(date)}`;

/** What a warehouse sends its stores was bought earlier. */
const purchases = allLines.filter((row) => !cell("is_picked", row));
const goodsBought = () => sum(purchases, valueOf);
const feesDue = () => sum(allDeliveries(), (delivery) => delivery.fee);
