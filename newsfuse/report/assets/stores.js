// The tables of stores and of products, and the chart of the chosen store.

const savingCell = (row) => html("span", { class: row.saving < 0 ? "bad" : "" }, percent(row.saving));
const FIGURE_COLUMNS = [
  { title: "Orders", class: "number minor", value: (row) => row.orders, text: whole },
  { title: "Demand", class: "number minor", value: (row) => row.demand, text: amount },
  { title: "Cost", value: (row) => row.cost, text: amount },
  { title: "Saving", value: (row) => row.saving, cell: savingCell },
  { title: "Ran empty", value: (row) => (row.service === null ? null : 1 - row.service), text: percent },
  { title: "Left over", value: (row) => row.leftover, text: amount },
];
const PRODUCT_COLUMN = { title: "Product", class: "name", value: (row) => row.product };
const RULE_COLUMN = {
  title: "Rule",
  class: "spaced",
  value: (row) => (row.follows_chain === null ? "new" : row.follows_chain ? "chain's" : "own"),
};
const ownRulesColumn = (title) => ({
  title,
  value: (row) => row.departing,
  cell: (row) => `${whole(row.departing)} of ${whole(row.departing + row.following)}`,
});

function setUpStores(report) {
  const [search, filter] = [byId("store-search"), byId("product-filter")];
  const table = new Table(byId("store-table"), "Stores");
  const showDetail = setUpDetail(report);
  const open = (row) => {
    showDetail(row);
    byId("store-detail").scrollIntoView({ block: "nearest" });
  };
  const detailed = new Set(report.series.map((row) => row.store));
  const store = {
    title: "Store",
    class: "name",
    value: (row) => row.store,
    cell: (row) =>
      detailed.has(row.store) ? button({ class: "link" }, storeName(row), () => open(row)) : storeName(row),
  };
  const views = storeViews(report, store);
  const refresh = () => {
    const wanted = search.value.trim().toLowerCase();
    const matches = (row) => seriesName(row).toLowerCase().includes(wanted);
    let view = views[filter.selectedIndex];
    // Totals of stores have no product to match, so a search for a product moves on to the single products.
    if (view === views[0] && views.length > 1 && !view.rows().some(matches)) view = views[1];
    table.show(view.columns, view.rows().filter(matches));
  };
  setOptions(
    filter,
    views.map((view) => view.label),
  );
  search.addEventListener("input", refresh);
  filter.addEventListener("change", refresh);
  refresh();
  showDetail(report.series.find((row) => row.orders > 0));
}

function storeViews({ stores, products, series }, store) {
  const detailed = new Set(series.map((row) => row.product));
  const names = products.map((row) => row.product).filter((product) => detailed.has(product));
  const single = names.map((product) => ({
    label: product,
    columns: [store, ...FIGURE_COLUMNS, RULE_COLUMN],
    rows: () => series.filter((row) => row.product === product),
  }));
  if (products.length === 1) return single;
  return [
    {
      label: "All, together",
      columns: [store, ...FIGURE_COLUMNS, ownRulesColumn("Own rules")],
      rows: () => stores,
    },
    {
      label: "All, one by one",
      columns: [store, PRODUCT_COLUMN, ...FIGURE_COLUMNS, RULE_COLUMN],
      rows: () => series,
    },
    ...single,
  ];
}

/** Returns the function that shows a store, with the row's product if it has one. */
function setUpDetail(report) {
  const select = byId("detail-product");
  const products = new Map(report.products.map((row) => [row.product, row]));
  let own = [];
  const draw = () => {
    const row = own[select.selectedIndex];
    const product = products.get(row.product);
    const isDrawable = row.recent_demand.some((value) => value !== null);
    byId("detail-title").textContent = `Latest orders against demand${row.store && `, store ${row.store}`}`;
    byId("detail-note").textContent =
      report.series.length > 1 ? habitsText(row, report.rules[product.rule]) : "";
    showChart(byId("orders-chart"), (width) =>
      isDrawable
        ? ordersChart(width, row, product.recent_dates, report.period_unit)
        : "No recent order was scored.",
    );
  };
  select.addEventListener("change", draw);
  return ({ store, product }) => {
    own = report.series.filter((row) => row.store === store);
    setOptions(
      select,
      own.map((row) => row.product),
      Math.max(
        own.findIndex((row) => row.product === product),
        0,
      ),
    );
    draw();
  };
}

function habitsText(row, rule) {
  if (row.follows_chain === null)
    return "It came after the rules were fitted, so it has no rule of its own yet.";
  const chain = new Map(rule.effects.map((effect) => [effect.name, effect.chain]));
  const effects = Object.entries(row.own_effects).map(
    ([name, factor]) => `${name}: ${change(factor)} (chain ${change(chain.get(name))})`,
  );
  const ruleText = row.follows_chain
    ? "It uses the chain's rule."
    : `Its rule differs from the chain's: ${departureText(row)}.`;
  return effects.length
    ? `${ruleText} Its demand differs most from the chain's for ${effects.join("; ")}.`
    : ruleText;
}

function setUpProducts({ products }) {
  const aim = {
    title: "Aim for empty",
    value: (row) => (row.service_aim === null ? null : 1 - row.service_aim),
    text: percent,
  };
  const strength = {
    title: "Fusion",
    class: "number minor",
    value: (row) => (row.rule === null ? null : (row.fusion ?? Number.MAX_VALUE)),
    cell: (row) => (row.rule === null ? BLANK : String(row.fusion ?? "full")),
  };
  const columns = [
    PRODUCT_COLUMN,
    ...FIGURE_COLUMNS.slice(0, -1),
    aim,
    FIGURE_COLUMNS.at(-1),
    ownRulesColumn("Own rules"),
    strength,
  ];
  new Table(byId("product-table"), "Products").show(columns, products);
}
