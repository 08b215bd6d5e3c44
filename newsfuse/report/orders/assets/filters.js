// Which lines the view holds: a search of the words on the screen, and a choice of reason, store and supplier.

const folded = (name) => name.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

const SEARCHED = Object.entries({
  store: storeLabel,
  product: String,
  supplier: String,
  review: String,
  note: String,
  ...(lines.date.names.length > 1 && { date: dateLabel }),
}).map(([name, label]) => ({ texts: lines[name].names.map(label).map(folded), codes: lines[name].codes }));

/** A line must have every word. "Store 17" counts as one, and finds neither Store 170 nor product 17. */
function searchTests(search) {
  const words =
    folded(search)
      .replace(/\s+/g, " ")
      .match(/store \d+(?!\S)|\S+/g) ?? [];
  return words.map((word) => {
    const whole = word.includes(" ") && new RegExp(`${word}(?!\\d)`);
    const hits = SEARCHED.map(({ texts }) =>
      texts.map((text) => (whole ? whole.test(text) : text.includes(word))),
    );
    return (row) => SEARCHED.some(({ codes }, k) => hits[k][codes[row]]);
  });
}

/** For each title in the list of reasons, a function that makes its test. */
const REASON_TESTS = new Map([
  ["To check", () => isMarked],
  ...reasons
    .map(({ title }, bit) => [title, () => (row) => hasReason(row, bit)])
    .filter(([, test]) => allLines.some(test())),
  ["Changed by you", () => (row) => state.changes.has(row)],
  [
    "To correct",
    () => {
      const atFault = linesAtFault();
      return (row) => atFault.has(row);
    },
  ],
]);
if (!allLines.some(isMarked)) REASON_TESTS.delete("To check");

/** A store or supplier is chosen by its code, since a name may be blank. */
const isChosen = (name, row) =>
  state.view[name] === "" || lines[name].codes[row] === Number(state.view[name]);

function linesOfAnyReason() {
  const tests = searchTests(state.view.search);
  return ranked.filter(
    (row) => isChosen("store", row) && isChosen("supplier", row) && tests.every((test) => test(row)),
  );
}

function linesInView() {
  const test = REASON_TESTS.get(state.view.reason);
  return test ? linesOfAnyReason().filter(test()) : linesOfAnyReason();
}

function setUpFilters() {
  const offer = (id, all, choices) =>
    byId(id)?.append(new Option(all, ""), ...choices.map(([label, value]) => new Option(label, value)));
  offer(
    "reason",
    "",
    [...REASON_TESTS.keys()].map((title) => [title, title]),
  );
  offer(
    "store",
    "All stores",
    lines.store.names.map((name, code) => [storeLabel(name), code]),
  );
  offer(
    "supplier",
    "All suppliers",
    lines.supplier.names.map((name, code) => [supplierLabel(name), code]),
  );
  byId("filters").addEventListener("input", ({ target }) => setView({ [target.id]: target.value, start: 0 }));
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target.matches("input, select")) return;
    event.preventDefault();
    byId("search").select();
  });
  onChange(drawFilters);
}

/** Each reason's count is the number of lines that choosing it would show. */
function drawFilters() {
  for (const control of byId("filters").children) {
    if (control.value !== state.view[control.id]) control.value = state.view[control.id];
  }
  const rows = linesOfAnyReason();
  for (const option of byId("reason").options) {
    const count = option.value ? sum(rows, REASON_TESTS.get(option.value)()) : rows.length;
    option.text = `${option.value || "All lines"} (${whole(count)})`;
  }
}
