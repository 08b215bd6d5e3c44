// The files that the page gives, spelled as `predict` would write them.

const BEFORE_FORMULA = new RegExp(page.before_formula, "g");
const SIGNED_NUMBER = /^[+-]\d+(\.\d+)?$/;

// Either keeps a spreadsheet from running a cell. The second is for files that newsfuse reads back: it takes a
// name with an apostrophe for another name, but ignores what cannot be seen.
const [APOSTROPHE, ZERO_WIDTH_SPACE] = ["'", "\u200b"];

function csvCell(value, guard) {
  if (typeof value !== "string") return value ?? "";
  const safe = SIGNED_NUMBER.test(value) ? value : value.replace(BEFORE_FORMULA, guard);
  return /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

const CELLS = {
  from: (row) => text("date", row),
  to: (row) => text("date", row),
  order: finalOrder,
  target: (row) => lines.target[row],
  pack: (row) => lines.pack[row],
  packs: packsOf,
  note: (row) =>
    [text("note", row), changes.has(row) && `changed by hand from ${lines.order[row]}`]
      .filter(Boolean)
      .join("; "),
};

function download(name, columns, rows, guard = APOSTROPHE) {
  const cells = columns.map((column) => CELLS[column] ?? ((row) => text(column, row)));
  const records = rows.map((row) => cells.map((cell) => csvCell(cell(row), guard)));
  const content = [columns, ...records].map((record) => `${record.join(",")}\n`).join("");
  const href = URL.createObjectURL(new Blob([content], { type: "text/csv" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function setUpDownloads() {
  const date = lines.date.names[0] ?? "none";
  const [orders, adjust] = [byId("download-orders"), byId("download-adjust")];
  orders.addEventListener("click", () => download(`orders-${date}.csv`, page.columns, allLines));
  // Lines that tonight's --adjust had moved go along, so that this file alone gives the final orders.
  adjust.addEventListener("click", () =>
    download(
      `adjust-${date}.csv`,
      ["product", "store", "from", "to", "order"].filter((key) => !lines[key]?.names?.every((name) => !name)),
      allLines.filter((row) => changes.has(row) || lines.adjusted[row]),
      ZERO_WIDTH_SPACE,
    ),
  );
  onChange(() => {
    byId("changes").textContent = changes.size ? `${counted(changes.size, "line")} changed` : "No changes";
    adjust.disabled = !changes.size;
    byId("units").textContent = whole(sum(allLines, finalOrder));
  });
}

function setUpSuppliers() {
  const own = lines.supplier.names.map(() => []);
  for (const row of allLines) own[lines.supplier.codes[row]].push(row);
  const ordered = (rows) => rows.filter((row) => finalOrder(row) > 0);
  const figures = (rows) => [
    sum(rows, (row) => lines.reasons[row] > 0),
    ordered(rows).length,
    sum(rows, finalOrder),
  ];
  const body = byId("supplier-rows");
  own.forEach((rows, k) => {
    const name = supplierName(lines.supplier.names[k]);
    const save = () => download(page.supplier_files[k], page.supplier_columns, ordered(rows));
    body.append(
      html(
        "tr",
        {},
        html("th", { scope: "row" }, name),
        figures(rows).map(() => html("td", { class: "number" })),
        html(
          "td",
          { class: "number action" },
          button({ "aria-label": `Download the order for ${name}` }, "Download", save),
        ),
      ),
    );
  });
  onChange(() =>
    own.forEach((rows, k) =>
      figures(rows).forEach((figure, column) => (body.rows[k].cells[column + 1].textContent = whole(figure))),
    ),
  );
}

const supplierName = (name) => name || "No supplier";
const sum = (rows, value) => rows.reduce((total, row) => total + value(row), 0);

function onChange(update) {
  update();
  addEventListener("orders-changed", update);
}
