// What the planner should know before orders leave the page. None of it stops a download.

/** Of the quantity itself, whoever chose it. */
function quantityFault(row) {
  const [units, pack] = [finalOrder(row), cell("pack", row)];
  const [least, most] = [cell("min_order", row), cell("max_order", row)];
  if (pack && !Number.isInteger(packsOf(row))) return `not whole packs of ${quantity(pack)}`;
  if (units > 0 && units < least) return `below the minimum of ${quantity(least)}`;
  if (most !== null && units > most) return `above the maximum of ${quantity(most)}`;
  return "";
}

/** A sentence for each fault that concerns these lines. */
function faultsOf(rows) {
  const chosen = new Set(rows);
  const isConcerned = (group) => group.some((row) => chosen.has(row));
  const about = (row, words) => `${lineLabel(keyOf(row))}: ${words}.`;
  const order = (row) => quantity(finalOrder(row));
  return [
    ...rows
      .filter((row) => state.refused.has(row))
      .map((row) => about(row, `your last entry was not taken, so the order is still ${order(row)}`)),
    ...rows.filter(quantityFault).map((row) => about(row, `${order(row)} is ${quantityFault(row)}`)),
    ...allDeliveries()
      .filter((delivery) => delivery.breaches.length && isConcerned(delivery.rows))
      .map((delivery) => `${deliveryLabel(delivery)}: ${standing(delivery)}.`),
    ...allOverpicked().filter(isConcerned).map(overpickedText),
    ...(overBudget() && isConcerned(purchases)
      ? [`Tonight's purchases are ${money(overBudget())} over the budget of ${quantity(page.budget)}.`]
      : []),
    ...(state.earlier.some((change) => chosen.has(change.row))
      ? ["This file lacks your changes to an earlier run. They are offered at the top of the page."]
      : []),
  ];
}

function overBudget() {
  const excess = page.budget === null ? 0 : goodsBought() + feesDue() - page.budget;
  return excess > SLACK ? excess : 0;
}

/** The lines that have a fault of their own, or share one with others. */
function linesAtFault() {
  const breaking = allDeliveries().filter((delivery) => delivery.breaches.length);
  return new Set([
    ...state.refused.keys(),
    ...allLines.filter(quantityFault),
    ...allOverpicked().flat(),
    ...breaking.flatMap((delivery) => delivery.rows),
  ]);
}
