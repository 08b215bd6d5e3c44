// What an opened line shows: its sales and forecast, its stock, and its order as a sum.

/** Axes for one value in each of `count` periods, of which the first is `page.periods[first]`. */
function timeline(width, description, first, count, highest) {
  const room = Math.ceil((count * 92) / (width - 64));
  const stride = page.unit === "day" && room > 3 ? 7 * Math.ceil(room / 7) : room;
  const date = (k) => dateLabel(page.periods[first + k]);
  const labelled = [...Array(count).keys()].filter((k) => k % stride === 0 && count - k > room / 2);
  const { root, x, y } = frame(
    width,
    description,
    { ticks: labelled, range: [-0.5, count - 0.5], text: date },
    { title: "Units", ticks: ticks(0, highest), text: compact },
  );
  const half = Math.min(0.38 * (x(1) - x(0)), 22);
  const bar = (k, kind, from, to, tip) =>
    svg(
      "rect",
      { class: kind, x: x(k) - half, width: 2 * half, y: y(to), height: y(from) - y(to) },
      svg("title", {}, `${date(k)}: ${tip}`),
    );
  const shade = (from, length) => {
    const [left, right] = [x(from - 0.5), x(Math.min(from + length, count) - 0.5)];
    root.prepend(svg("rect", { class: "covered", x: left, width: right - left, y: 20, height: y(0) - 20 }));
  };
  return { root, x, y, bar, shade };
}

function salesChart(width, detail) {
  const { first, sales, sold_out, borrowed = 0, lender, expected, low, high } = page.series[detail.series];
  const { root, x, y, bar, shade } = timeline(
    width,
    `${borrowed < sales.length ? "Recent sales" : `Sales of ${lender}`}, ending with ${sales.slice(-7).map(roughly).join(", ")}. ` +
      `Expected next: ${expected
        .slice(sales.length, sales.length + 7)
        .map(roughly)
        .join(", ")}.`,
    first,
    expected.length,
    Math.max(...sales, ...expected, ...high),
  );
  const sold = (units, k) => {
    if (k < borrowed) return bar(k, "borrowed", 0, units, `borrowed from ${lender}: ${units}`);
    if (sold_out.includes(k)) return bar(k, "empty", 0, units, `sold out at ${units}`);
    return bar(k, "demand", 0, units, `sold ${units}`);
  };
  const step = (units, k) =>
    units === null
      ? ""
      : `${(expected[k - 1] ?? null) === null ? "M" : "L"}${x(k - 0.5)},${y(units)}H${x(k + 0.5)}`;
  shade(sales.length + detail.lead - 1, detail.cover);
  root.append(
    ...sales.flatMap((units, k) => (units === null ? [] : sold(units, k))),
    ...low.map((units, k) =>
      bar(sales.length + k, "band", units, high[k], `likely ${roughly(units)} to ${roughly(high[k])}`),
    ),
    svg("path", { class: "line", d: expected.map(step).join("") }),
  );
  return root;
}

function stockChart(width, row, detail) {
  const { first, sales } = page.series[detail.series];
  const levels = [cell("stock", row), ...detail.stock];
  const { root, bar, shade } = timeline(
    width,
    `Stock now, and expected at the end of each coming ${page.unit}: ${levels.map(roughly).join(", ")}.`,
    first + sales.length - 1,
    levels.length,
    Math.max(...levels),
  );
  shade(detail.lead, detail.cover);
  root.append(
    ...levels.map((units, k) => bar(k, k ? "band" : "demand", 0, units, `${roughly(units)} in stock`)),
  );
  return root;
}

function breakdown(row, detail) {
  const steps = detail.parts.map(([part, units]) => [page.parts[part], units]);
  if (state.changes.has(row)) steps.push(["your change", finalOrder(row) - lines.order[row]]);
  const spell = (units, k) => `${units < 0 ? "−" : k ? "+" : ""}${quantity(Math.abs(units))}`;
  const entry = (name, units) =>
    html("tr", {}, html("th", { scope: "row" }, name), html("td", { class: "number" }, units));
  return html(
    "table",
    { class: "sum" },
    html(
      "tbody",
      {},
      steps.map(([name, units], k) => entry(name, spell(units, k))),
    ),
    html("tfoot", {}, entry("Order", quantity(finalOrder(row)))),
  );
}

function chartBlock(title, draw, keys) {
  const figure = html("figure");
  queueMicrotask(() => showChart(figure, draw)); // once it is in the page, and has a width
  const legend = Object.entries(keys).map(([kind, name]) => html("span", { class: `key ${kind}` }, name));
  return html("div", {}, html("h3", {}, title), figure, html("div", { class: "legend" }, legend));
}

const deliveryText = (delivery) =>
  `Its delivery is worth ${money(delivery.value)}: ${standing(delivery)}. Terms: ${termsText(delivery.terms)}.`;

/** Only what the chart shows. */
function salesKeys({ sales, sold_out, borrowed = 0, lender }, isWarehouse) {
  return {
    ...(borrowed > 0 && { borrowed: `Borrowed from ${lender}` }),
    ...(sales.slice(borrowed).some((units) => units !== null) && {
      demand: isWarehouse ? "Sold in its stores" : "Sold",
    }),
    ...(sold_out.some((k) => k >= borrowed) && { empty: "Sold out" }),
    order: "Expected",
    band: "80% range",
    covered: "This order",
  };
}

function detailOf(row) {
  const [detail, delivery] = [page.details[row], deliveryOf(row)];
  const words = [
    ...reasonsOf(row).map((reason) =>
      html("p", { class: "caution" }, html("b", {}, `${reason.title}. `), reason.advice),
    ),
    cell("note", row) ? html("p", { class: "fine" }, `Note: ${cell("note", row)}.`) : "",
    delivery ? html("p", { class: "fine" }, deliveryText(delivery)) : "",
  ];
  if (!detail) {
    const advice =
      "This page is too large to chart every line. The command newsfuse explain shows how the order adds up.";
    return [...words, html("p", { class: "fine" }, advice)];
  }
  const hasStock = detail.stock && [cell("stock", row), ...detail.stock].some(Boolean);
  const stockKeys = { demand: "Now", band: `Expected at the ${page.unit}'s end` };
  const blocks = [
    chartBlock(
      "Sales and forecast",
      (width) => salesChart(width, detail),
      salesKeys(page.series[detail.series], cell("is_warehouse", row)),
    ),
    hasStock ? chartBlock("Stock, as proposed", (width) => stockChart(width, row, detail), stockKeys) : "",
    html("div", {}, html("h3", {}, "How the order adds up"), breakdown(row, detail)),
  ];
  return [...words, html("div", { class: `blocks ${hasStock ? "three" : ""}` }, blocks)];
}
