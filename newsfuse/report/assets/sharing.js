// One rule at a time: its stores, its cost against fusion strength, and what moves its demand.

const MOST_FOLLOWERS = 60;
const MOST_DEPARTERS = 8;
const MOST_EFFECTS = 12;

function setUpSharing(report) {
  const select = byId("rule-choice");
  const label = ({ products }) =>
    products.slice(0, 3).join(", ") + (products.length > 3 ? ` and ${products.length - 3} more` : "");
  const rules = report.rules.filter(Boolean); // a large range's page leaves some out
  const show = () => showRule(report, rules[select.selectedIndex]);
  // The product with most to tell comes first.
  const departing = report.rules.map(() => 0);
  for (const row of report.products) if (row.rule !== null) departing[row.rule] += row.departing;
  const counts = departing.filter((_, k) => report.rules[k]);
  setOptions(select, rules.map(label), counts.indexOf(Math.max(...counts)));
  select.addEventListener("change", show);
  show();
}

function showRule(report, rule) {
  const products = new Set(rule.products);
  const members = report.series.filter((row) => products.has(row.product));
  const name = products.size > 1 ? seriesName : storeName;
  const inFull = (row) => (row.store ? `store ${name(row)}` : name(row));
  byId("members").replaceChildren(
    ...followers(
      members.filter((row) => row.follows_chain === true),
      name,
    ),
    ...departers(
      members.filter((row) => row.follows_chain === false),
      inFull,
    ),
  );
  byId("effects").replaceChildren(...effectsTable(rule.effects, inFull));
  const curve = rule.fusion_curve;
  const isDrawable = curve.some((point) => point.chosen && point.cost > 0);
  showChart(byId("fusion-chart"), (width) => (isDrawable ? fusionChart(width, curve) : ""));
  byId("fusion-note").textContent = isDrawable ? curveNote(report, rule) : "There are no costs to compare.";
}

function curveNote({ options }, rule) {
  const costs = rule.fusion_curve.map((point) => point.cost);
  const isFlat = Math.max(...costs) < 1.01 * Math.min(...costs);
  const flatness = isFlat ? "All strengths are within 1% of each other, so the choice hardly matters. " : "";
  if (options.method !== "fused" || options.fusion !== null) return `${flatness}The strength was set by you.`;
  if (rule.validation_kind === "optimistic")
    return "The history is too short to compare strengths fairly, so the default is used.";
  return `${flatness}The default is kept unless another is clearly cheaper, so the choice need not be the lowest point.`;
}

const more = (rows, most) => (rows.length > most ? `And ${whole(rows.length - most)} more. ` : "");

function followers(rows, name) {
  return [
    html("h3", {}, `Follow the chain: ${whole(rows.length)}`),
    html(
      "ul",
      { class: "chips" },
      rows.slice(0, MOST_FOLLOWERS).map((row) => html("li", {}, name(row))),
    ),
    html("p", { class: "fine" }, more(rows, MOST_FOLLOWERS)),
  ];
}

function departers(rows, name) {
  const heading = html("h3", {}, `Go their own way: ${whole(rows.length)}`);
  if (!rows.length) return [heading, html("p", { class: "fine" }, "All use the chain's rule.")];
  const distance = (row) => Math.max(0, ...Object.values(row.departures));
  const farthest = [...rows].sort((a, b) => distance(b) - distance(a)).slice(0, MOST_DEPARTERS);
  const entry = (row) =>
    html("tr", {}, html("th", { scope: "row" }, name(row)), html("td", {}, departureText(row)));
  const key =
    "Each figure is how far its own weight on that part moves a typical order from the chain's, up or down.";
  return [
    heading,
    html("table", { class: "tight" }, html("tbody", {}, farthest.map(entry))),
    html("p", { class: "fine" }, more(rows, MOST_DEPARTERS) + key),
  ];
}

function effectsTable(effects, name) {
  const size = ({ lowest, highest }) => Math.max(Math.abs(lowest.factor - 1), Math.abs(highest.factor - 1));
  const largest = new Set(
    effects
      .filter((each) => size(each) >= 0.01)
      .sort((a, b) => size(b) - size(a))
      .slice(0, MOST_EFFECTS),
  );
  if (!largest.size) return [];
  const end = (store) =>
    html(
      "td",
      { class: "number" },
      change(store.factor),
      html("span", { class: "fine" }, ` (${name(store)})`),
    );
  const entry = (each) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, each.name),
      html("td", { class: "number" }, change(each.chain)),
      end(each.lowest),
      end(each.highest),
    );
  const headings = ["Change in demand", "Chain", "Lowest", "Highest"].map((title, k) =>
    html("th", { scope: "col", class: k ? "number" : "" }, title),
  );
  const rows = effects.filter((each) => largest.has(each)).map(entry);
  return [
    html("h3", {}, "What moves demand most, and how stores differ in it"),
    scrolling(
      "Effects on demand",
      html("table", { class: "tight" }, html("thead", {}, html("tr", {}, headings)), html("tbody", {}, rows)),
    ),
  ];
}
