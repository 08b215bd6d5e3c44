// The list of lines. Only one screenful is ever in the document, so its length costs nothing.

const PAGE_ROWS = 50;
const MOST_PRINTED = 2000;
const view = { rows: ranked, start: 0, opened: new Set() };
const headings = [...byId("lines").tHead.rows[0].cells];

const folded = (name) => name.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const searched = ["store", "product", "supplier", "review", "note"].map((column) => ({
  names: lines[column].names.map(folded),
  codes: lines[column].codes,
}));

/** Each distinct name is searched once, however many lines have it. */
function holding(word) {
  const hits = searched.map(({ names }) => names.map((name) => name.includes(word)));
  return (row) => searched.some(({ codes }, k) => hits[k][codes[row]]);
}

/** Offers [label, test] choices, and returns a function that gives the chosen test. */
function filter(id, choices) {
  const select = byId(id);
  if (!select) return () => () => true;
  for (const [label] of choices) select.add(new Option(label));
  return () => choices[select.selectedIndex][1];
}

const byName = (column, all, spell = String) => [
  [all, () => true],
  ...lines[column].names.map((name, k) => [spell(name), (row) => lines[column].codes[row] === k]),
];

function byReason() {
  const kinds = [
    ["To check", (row) => lines.reasons[row] > 0],
    ...reasons.map((reason, bit) => [reason.title, (row) => (lines.reasons[row] & (1 << bit)) > 0]),
  ];
  const found = kinds
    .map(([title, test]) => [title, test, sum(allLines, test)])
    .filter(([, , count]) => count);
  return [
    ["All lines", () => true],
    ...found.map(([title, test, count]) => [`${title} (${whole(count)})`, test]),
    ["Changed by you", (row) => changes.has(row)],
  ];
}

function orderCell(row, afterChange) {
  const pack = lines.pack[row];
  const step = pack ?? (Number.isInteger(lines.target[row]) ? 1 : "any");
  const label = `Order of ${nameOf(row)} for ${when(text("date", row), page.unit)}`;
  const input = html("input", { type: "number", min: 0, step, "aria-label": label });
  const hint = html("small", { "aria-live": "polite" });
  const show = (fault = "") => {
    const packs = packsOf(row);
    const isBroken = packs !== null && !Number.isInteger(packs);
    const inPacks = isBroken ? `packs are of ${pack}` : packs && pack !== 1 && `${quantity(packs)} × ${pack}`;
    input.value = finalOrder(row);
    input.classList.toggle("changed", changes.has(row));
    hint.textContent =
      fault || [inPacks, changes.has(row) && `was ${quantity(lines.order[row])}`].filter(Boolean).join(", ");
    hint.classList.toggle("bad", Boolean(fault) || isBroken);
  };
  const take = () => {
    const units = input.value === "" ? lines.order[row] : Number(input.valueAsNumber.toFixed(6));
    if (input.validity.badInput || !(units >= 0 && units < 1e12)) return show("Type a number, 0 or more");
    setOrder(row, units + 0);
    show();
    afterChange();
  };
  input.addEventListener("change", take);
  input.addEventListener("keydown", (event) => {
    if (event.key === "Escape") input.value = "";
    if (event.key === "Escape" || (event.key === "Enter" && input.validity.badInput)) take();
    else if (event.key === "Enter") moveOn(input, event.shiftKey ? -1 : 1);
  });
  show();
  return [input, hint];
}

function moveOn(input, step) {
  const inputs = [...byId("lines").querySelectorAll("input")];
  const next = inputs[inputs.indexOf(input) + step];
  next?.focus();
  next?.select();
}

function lineRows(row) {
  const more = html("td", { colspan: headings.length });
  const detail = html("tr", { class: "detail" }, more);
  const [title, ...under] = [text("product", row), text("store", row), text("supplier", row)];
  if (title && under[0] && /^\d+$/.test(under[0])) under[0] = `Store ${under[0]}`;
  const opener = button({ class: "opener" }, title || under.shift() || "The store", () => {
    if (!view.opened.delete(row)) view.opened.add(row);
    showDetail();
  });
  function showDetail() {
    const isOpen = view.opened.has(row);
    opener.setAttribute("aria-expanded", isOpen);
    detail.hidden = !isOpen;
    more.replaceChildren(...(isOpen ? detailOf(row) : []));
    for (const figure of drawings.keys()) if (!figure.isConnected) drawings.delete(figure);
  }
  const cells = {
    item: () => [opener, html("small", {}, under.filter(Boolean).join(" · "))],
    date: () => when(text("date", row), page.unit),
    why: () => reasonsOf(row).map((reason) => html("span", { class: "tag warning" }, reason.title)),
    stake: () => (lines.reasons[row] ? roughly(lines.stake[row]) : ""),
    usual: () => roughly(lines.usual[row]),
    expected: () => roughly(lines.expected[row]),
    stock: () => roughly(lines.stock[row]),
    order: () => orderCell(row, showDetail),
  };
  const cell = ({ dataset, className, textContent }, k) =>
    html(
      k ? "td" : "th",
      { class: `${className} ${dataset.cell}`, "data-label": textContent },
      cells[dataset.cell](),
    );
  const summary = html(
    "tr",
    { class: lines.reasons[row] ? "item-row marked" : "item-row" },
    headings.map(cell),
  );
  summary.addEventListener("click", ({ target }) => target.closest("button, .order") || opener.click());
  showDetail();
  return [summary, detail];
}

function showRows(start, count = PAGE_ROWS) {
  const shown = view.rows.slice(start, start + count);
  byId("lines").tBodies[0].replaceChildren(...shown.flatMap(lineRows));
  byId("shown").textContent = shown.length
    ? `${whole(start + 1)}–${whole(start + shown.length)} of ${counted(view.rows.length, "line")}`
    : "No line matches.";
  byId("previous").disabled = start === 0;
  byId("next").disabled = start + count >= view.rows.length;
}

function setUpList() {
  const filters = [
    filter("store", byName("store", "All stores")),
    filter("supplier", byName("supplier", "All suppliers", supplierName)),
    filter("reason", byReason()),
  ];
  byId("filters").addEventListener("input", () => {
    const words = folded(byId("search").value).split(/\s+/).filter(Boolean);
    const tests = [...filters.map((chosen) => chosen()), ...words.map(holding)];
    view.rows = ranked.filter((row) => tests.every((test) => test(row)));
    showRows((view.start = 0));
  });
  for (const [id, step] of [
    ["previous", -PAGE_ROWS],
    ["next", PAGE_ROWS],
  ]) {
    byId(id).addEventListener("click", () => {
      showRows((view.start += step));
      byId("lines").querySelector(".opener").focus();
    });
  }
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target.matches("input, select")) return;
    event.preventDefault();
    byId("search").focus();
  });
  addEventListener("beforeprint", () => showRows(0, MOST_PRINTED));
  addEventListener("afterprint", () => showRows(view.start));
  showRows(0);
}

setUpList();
setUpDownloads();
if (byId("suppliers")) setUpSuppliers();
