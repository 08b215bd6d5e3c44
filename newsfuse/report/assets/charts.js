// Charts are drawn at the width that they are shown at, so their text stays readable on a phone.

const CHART_HEIGHT = 260;
const drawings = new Map();

function showChart(figure, draw) {
  drawings.set(figure, draw);
  figure.replaceChildren(draw(Math.max(figure.clientWidth, 280)));
}

addEventListener("resize", () => drawings.forEach((draw, figure) => showChart(figure, draw)));

/** Round values that enclose the range. */
function ticks(low, high) {
  const rough = (high - low || 1) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const first = Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length: count }, (_, k) => Number(((first + k) * step).toPrecision(12)));
}

/** Axes and grid. Each axis has a title, ticks and their text; x may have a range wider than its ticks. */
function frame(width, description, across, up) {
  const [left, right, top, bottom] = [48, width - 16, 28, CHART_HEIGHT - (across.title ? 44 : 26)];
  const scale =
    ([low, high], from, to) =>
    (value) =>
      from + ((value - low) / (high - low)) * (to - from);
  const ends = (axis) => axis.range ?? [axis.ticks[0], axis.ticks.at(-1)];
  const [x, y] = [scale(ends(across), left, right), scale(ends(up), bottom, top)];
  const root = svg(
    "svg",
    { viewBox: `0 0 ${width} ${CHART_HEIGHT}`, role: "img", "aria-label": description },
    up.ticks.map((tick) => svg("line", { class: "grid", x1: left, x2: right, y1: y(tick), y2: y(tick) })),
    up.ticks.map((tick) => svg("text", { class: "end", x: left - 8, y: y(tick) + 4 }, up.text(tick))),
    across.ticks.map((tick) => svg("text", { x: x(tick), y: bottom + 18 }, across.text(tick))),
    svg("text", { class: "start", x: 0, y: 12 }, up.title),
    svg("text", { x: (left + right) / 2, y: CHART_HEIGHT - 4 }, across.title ?? ""),
  );
  return { root, x, y };
}

const line = (points) => svg("polyline", { class: "line", points: points.join(" ") });
const dot = ([cx, cy], kind, tip) =>
  svg("circle", { class: kind, cx, cy, r: kind === "dot" ? 3.5 : 6 }, svg("title", {}, tip));
const callout = ([x, y], kind, text) => svg("text", { class: `callout ${kind}`, x, y }, text);

function tradeOffChart(width, points, thumb) {
  const all = [...points, thumb];
  const { root, x, y } = frame(
    width,
    "Units left over against how often orders ran out. The table beside it has the figures.",
    {
      title: "Ran empty",
      ticks: ticks(0, Math.max(...all.map((p) => 1 - p.service))),
      text: (v) => `${compact(100 * v)}%`,
    },
    {
      title: "Units left over per order",
      ticks: ticks(0, Math.max(...all.map((p) => p.leftover))),
      text: compact,
    },
  );
  const at = (point) => [x(1 - point.service), y(point.leftover)];
  const tip = (point) => `Ran empty ${percent(1 - point.service)}, left over ${amount(point.leftover)}`;
  const [ours, theirs] = [at(points.find((point) => point.odds === 1)), at(thumb)];
  const beside = ([px, py], above) => [
    Math.min(Math.max(px + (above ? 46 : -34), 90), width - 50),
    py + (above ? -9 : 20),
  ];
  const thumbIsAbove = theirs[0] - theirs[1] > ours[0] - ours[1];
  root.append(
    line(points.map(at)),
    ...points.map((point) => dot(at(point), point.odds === 1 ? "choice" : "dot", tip(point))),
    dot(theirs, "rival", tip(thumb)),
    callout(beside(ours, !thumbIsAbove), "ours", "The rules"),
    callout(beside(theirs, thumbIsAbove), "theirs", "Rule of thumb"),
  );
  return root;
}

function fusionChart(width, curve) {
  const chosen = curve.findIndex((point) => point.chosen);
  const excess = curve.map((point) => point.cost / curve[chosen].cost - 1 || 0);
  const name = (k) => (k === 0 ? "none" : k === curve.length - 1 ? "full" : String(curve[k].fusion));
  const isCrowded = width / curve.length < 60;
  const named = [...curve.keys()].filter((k) => !isCrowded || (k !== 1 && k !== curve.length - 2));
  const { root, x, y } = frame(
    width,
    `Cost per order by fusion strength: ${curve.map((point, k) => `${name(k)}, ${amount(point.cost)}`).join("; ")}.`,
    {
      title: "Fusion strength: more sharing to the right",
      ticks: named,
      range: [-0.4, curve.length - 0.7],
      text: name,
    },
    // The axis spans at least 3%, so that a flat curve looks flat.
    {
      title: "Cost, compared with the choice",
      ticks: ticks(Math.min(-0.01, ...excess), Math.max(0.02, ...excess)),
      text: (v) => change(1 + v).replace(".0", ""),
    },
  );
  const points = excess.map((value, k) => [x(k), y(value)]);
  root.append(
    line(points),
    ...points.map((point, k) =>
      dot(point, k === chosen ? "choice" : "dot", `${amount(curve[k].cost)} per order`),
    ),
    callout([points[chosen][0], points[chosen][1] - 13], "ours", "Chosen"),
  );
  return root;
}

function ordersChart(width, row, dates, unit) {
  const [demand, orders] = [row.recent_demand, row.recent_orders];
  const scored = [...dates.keys()].filter((k) => demand[k] !== null);
  const isEmpty = (k) => demand[k] > orders[k];
  const room = Math.ceil((dates.length * 100) / (width - 64));
  const stride = unit === "day" && room > 3 ? 7 * Math.ceil(room / 7) : room;
  const labelled = [...dates.keys()].filter((k) => k % stride === 0 && dates.length - k > room / 3);
  const { root, x, y } = frame(
    width,
    `Orders against demand. ${scored.filter(isEmpty).length} of the last ${scored.length} orders ran empty.`,
    { ticks: labelled, range: [-0.5, dates.length - 0.5], text: (k) => when(dates[k], unit) },
    { title: "Units", ticks: ticks(0, Math.max(...demand, ...orders)), text: compact },
  );
  const tip = (k) =>
    svg("title", {}, `${when(dates[k], unit)}: demand ${amount(demand[k])}, order ${amount(orders[k])}`);
  const bar = (k, kind, from, to) =>
    svg(
      "rect",
      { class: kind, x: x(k - 0.36), width: x(0.72) - x(0), y: y(to), height: y(from) - y(to) },
      tip(k),
    );
  const step = (k) =>
    `${k > 0 && orders[k - 1] !== null ? "L" : "M"}${x(k - 0.5)},${y(orders[k])}H${x(k + 0.5)}`;
  root.append(
    ...scored.map((k) => bar(k, "demand", 0, demand[k])),
    ...scored.filter(isEmpty).map((k) => bar(k, "empty", orders[k], demand[k])),
    svg("path", { class: "line", d: scored.map(step).join("") }),
  );
  return root;
}
