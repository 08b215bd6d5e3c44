// The planner's changes in the browser's storage. Each line has an entry of its own, so that two tabs never
// overwrite each other's lines. Every function throws where the browser refuses storage.

const CHANGE_PREFIX = "newsfuse-change ";
const SETTLED_KEY = `newsfuse-settled ${location.pathname}`;
const KEPT_FOR = 14 * 24 * 3600 * 1000; // milliseconds

/** Of all pages, the oldest first. */
function savedChanges() {
  const saved = [];
  for (const key of Object.keys(localStorage).filter((key) => key.startsWith(CHANGE_PREFIX))) {
    const change = JSON.parse(localStorage.getItem(key));
    if (change && Date.now() - change.time < KEPT_FOR) saved.push(change);
    else localStorage.removeItem(key);
  }
  return saved.sort((a, b) => a.time - b.time);
}

function saveChange(row, units) {
  const key = `${CHANGE_PREFIX}${page.id} ${row}`;
  const proposed = lines.order[row];
  const origin = { page: page.id, path: location.pathname, through: page.through, time: Date.now() };
  if (units === proposed) localStorage.removeItem(key);
  else localStorage.setItem(key, JSON.stringify({ ...origin, row, key: keyOf(row), proposed, units }));
}

/** When the planner last took over or discarded the changes made on other runs' pages. */
const settledAt = () => Number(localStorage.getItem(SETTLED_KEY));
const saveSettled = () => localStorage.setItem(SETTLED_KEY, Date.now());
