// The charts and tables of a projection, by week for the chosen split and group, and in total for every split.

const figures = JSON.parse(byId("figures").textContent);
const MEASURES = {
  bought: "Purchases",
  stock: "Stock",
  demand: "Demand",
  lost: "Lost sales",
  expired: "Waste",
};
const MEASURED_IN = figures.in_money ? "Value at cost" : "Units";
const SHADES = 6;
const weekTable = new Table(byId("by-week"), `By ${figures.step}`);

const sum = (values) => values.reduce((total, value) => total + value, 0);
const eachMeasure = (valueOf) => Object.fromEntries(Object.keys(MEASURES).map((key) => [key, valueOf(key)]));
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

function merged(name, groups) {
  const added = (key) => figures.weeks.map((_, k) => sum(groups.map((group) => group[key][k])));
  return { name, ...eachMeasure(added) };
}

/** Stock is a mean over the days, and the others are sums. */
function totalled(group) {
  const stock = sum(group.stock.map((value, k) => value * figures.lengths[k])) / sum(figures.lengths);
  return { name: group.name, ...eachMeasure((key) => sum(group[key])), stock };
}

function weekName(k) {
  const label = figures.weeks[k];
  if (figures.period_unit !== "day") return when(label, figures.period_unit);
  return new Date(label).toLocaleDateString("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });
}

/** Stacked bars. A layer has a `name`, a `shade` and `values` by week. */
function barChart(width, title, layers) {
  const weeks = [...figures.weeks.keys()];
  const below = (count, k) => sum(layers.slice(0, count).map((layer) => layer.values[k]));
  const highest = Math.max(...weeks.map((k) => below(layers.length, k)));
  const stride = Math.ceil((weeks.length * (weekName(0).length * 7 + 20)) / (width - 64));
  const { root, x, y } = frame(
    width,
    `${title} by ${figures.step}. The table below has the figures.`,
    { ticks: weeks.filter((k) => k % stride === 0), range: [-0.5, weeks.length - 0.5], text: weekName },
    { title: MEASURED_IN, ticks: ticks(0, highest), text: compact },
  );
  const bar = (layer, count, k) => {
    const [top, bottom] = [y(below(count + 1, k)), y(below(count, k))];
    const tip = svg("title", {}, `${weekName(k)}, ${layer.name}: ${amount(layer.values[k])}`);
    const box = { x: x(k - 0.36), width: x(0.72) - x(0), y: top, height: bottom - top };
    return svg("rect", { class: layer.shade, ...box }, tip);
  };
  root.append(...layers.flatMap((layer, count) => weeks.map((k) => bar(layer, count, k))));
  return root;
}

function serviceChart(width) {
  const points = figures.trade_off;
  const rates = points.map((point) => point.fill_rate);
  const across = ticks(Math.min(...rates) - 0.001, Math.max(...rates));
  const { root, x, y } = frame(
    width,
    "Stock against fill rate. The table beside it has the figures.",
    {
      title: "Fill rate",
      ticks: across.filter((_, k) => width > 500 || across.length < 6 || k % 2 === 0),
      range: [across[0], across.at(-1)],
      text: (share) => `${Number((100 * share).toFixed(2))}%`,
    },
    {
      title: `Stock, ${MEASURED_IN.toLowerCase()}`,
      ticks: ticks(0, Math.max(...points.map((point) => point.stock))),
      text: compact,
    },
  );
  const at = (point) => [x(point.fill_rate), y(point.stock)];
  const tip = (point) => `Fill rate ${percent(point.fill_rate)}, stock ${amount(point.stock)}`;
  const [nowX, nowY] = at(points.find((point) => point.odds === 1));
  root.append(
    line(points.map(at)),
    ...points.map((point) => dot(at(point), point.odds === 1 ? "choice" : "dot", tip(point))),
    callout([nowX, nowY + 22], "ours", "Now"),
  );
  return root;
}

function columns(first) {
  const measure = ([key, title]) => ({
    title,
    value: (row) => row[key],
    text: figures.is_large ? whole : amount,
    class: key === "demand" || key === "lost" ? "number minor" : "number",
  });
  const served = (row) => (row.demand ? 1 - row.lost / row.demand : null);
  const fillRate = { title: "Fill rate", value: served, text: percent };
  return [first, ...Object.entries(MEASURES).map(measure), fillRate];
}

const chosenSplit = () => figures.splits[byId("split").selectedIndex];

/** No more groups than there are shades. */
function shaded(groups) {
  if (groups.length <= SHADES) return groups;
  return [...groups.slice(0, SHADES - 1), merged("Others", groups.slice(SHADES - 1))];
}

function drawWeeks() {
  const { groups } = chosenSplit();
  const one = groups[byId("group").selectedIndex - 1];
  const shown = one ?? merged("All", groups);
  const parts = one ? [one] : shaded(groups);
  const layers = (key) => parts.map((part, k) => ({ name: part.name, shade: `shade-${k}`, values: part[key] }));
  const losses = ["lost", "expired"].map((key) => ({ name: MEASURES[key], shade: key, values: shown[key] }));
  showChart(byId("bought"), (width) => barChart(width, "Purchases", layers("bought")));
  showChart(byId("stock"), (width) => barChart(width, "Stock", layers("stock")));
  showChart(byId("losses"), (width) => barChart(width, "Lost sales and waste", losses));
  const keys = layers("bought").map(({ name, shade }) => html("span", { class: `key ${shade}` }, name));
  byId("legend").replaceChildren(...keys);
  weekTable.show(
    columns({ title: "From", class: "name", value: (row) => row.week, text: weekName }),
    figures.weeks.map((_, week) => ({ week, ...eachMeasure((key) => shown[key][week]) })),
  );
}

function drawSplit() {
  setOptions(byId("group"), ["All", ...chosenSplit().groups.map((group) => group.name)]);
  drawWeeks();
}

function showTotals({ name, groups }, position) {
  const rows = groups.map(totalled);
  const most = Math.max(...rows.map((row) => row.bought)) || 1;
  const bar = (row) =>
    svg("svg", { "aria-hidden": true }, svg("rect", { width: `${(100 * row.bought) / most}%`, height: 12 }));
  const heading = { title: capitalised(name), class: "name", value: (row) => row.name };
  const [first, bought, ...rest] = columns(heading);
  const bars = { title: "Size", class: "bar minor", value: (row) => row.bought, cell: bar };
  new Table(byId(`split-${position}`), `By ${name}`).show([first, bought, bars, ...rest], rows);
}

figures.splits.forEach(showTotals);
setOptions(byId("split"), figures.splits.map((split) => split.name));
byId("split").addEventListener("change", drawSplit);
byId("group").addEventListener("change", drawWeeks);
drawSplit();
showChart(byId("trade-off"), serviceChart);
