// All that can change on the page. The screen and the downloads are both drawn from it, and the functions
// here are the only ones that change it.

const FIRST_VIEW = { search: "", reason: "", store: "", supplier: "", start: 0, opened: [] };

const state = {
  changes: new Map(), // row → units
  refused: new Map(), // row → why the latest entry in its box was not taken
  earlier: [], // changes made on another run's page; `row` is undefined if their line is gone
  isSaved: true, // whether the changes will outlive the tab
  view: FIRST_VIEW,
};

const finalOrder = (row) => state.changes.get(row) ?? lines.order[row];
const isOrdered = (row) => finalOrder(row) > 0;
const packsOf = (row) => (cell("pack", row) ? rounded(finalOrder(row) / cell("pack", row), 6) : null);
const valueOf = (row) => (cell("unit_cost", row) === null ? null : finalOrder(row) * cell("unit_cost", row));

const drawers = [];

/** `draw` is called after every change, and told whether other lines may now belong in the list. */
const onChange = (draw) => drawers.push(draw);
const redraw = (isNewView = false) => drawers.forEach((draw) => draw(isNewView));

function withStorage(use) {
  try {
    use();
  } catch {
    state.isSaved = false;
  }
}

function recordOrder(row, units) {
  if (units === lines.order[row]) state.changes.delete(row);
  else state.changes.set(row, units);
  state.refused.delete(row);
  state.earlier = state.earlier.filter((change) => change.row !== row);
  withStorage(() => saveChange(row, units));
}

function setOrder(row, units) {
  recordOrder(row, units);
  redraw();
}

function refuseEntry(row, reason) {
  state.refused.set(row, reason);
  redraw();
}

function settleEarlier(isWanted) {
  const { earlier } = state;
  state.earlier = [];
  withStorage(saveSettled);
  for (const { row, units } of isWanted ? earlier : []) if (row !== undefined) recordOrder(row, units);
  redraw(true);
}

/** The view belongs to the tab's history entry, so that Back returns to it. */
function setView(change) {
  state.view = { ...state.view, ...change };
  try {
    history.replaceState({ page: page.id, view: state.view }, "");
  } catch {
    // Safari limits how often this may be called.
  }
  redraw(!("opened" in change));
}

/** After loading, Back, or a change in another tab. */
function restore() {
  if (history.state?.page === page.id && state.view === FIRST_VIEW) state.view = history.state.view;
  if (state.isSaved) withStorage(restoreChanges);
  redraw(true);
}

function restoreChanges() {
  const saved = savedChanges();
  const own = saved.filter((change) => change.page === page.id);
  state.changes = new Map(own.map(({ row, units }) => [row, units]));
  const since = settledAt();
  state.earlier = stillOpen(saved.filter((change) => change.time >= since));
}

/** Each line's latest change, if the order here differs, or if this page replaces one that had the line. */
function stillOpen(changes) {
  if (changes.every((change) => change.page === page.id)) return [];
  const rows = new Map(allLines.map((row) => [JSON.stringify(keyOf(row)), row]));
  const latest = new Map(changes.map((change) => [JSON.stringify(change.key), change]));
  return [...latest]
    .map(([key, change]) => ({ ...change, row: rows.get(key) }))
    .filter(({ row, units, path, through }) =>
      row === undefined
        ? path === location.pathname && through === page.through && units > 0
        : units !== finalOrder(row),
    );
}
