// Changes that were made on the page of an earlier run. They are offered, and never applied unasked.

function earlierRow({ key, row, proposed, units }) {
  const now = row === undefined ? "not ordered now" : quantity(lines.order[row]);
  return html(
    "tr",
    {},
    html("th", { scope: "row" }, lineLabel(key)),
    [quantity(proposed), quantity(units), now].map((figure) => html("td", { class: "number" }, figure)),
  );
}

function setUpEarlier() {
  byId("use-earlier").addEventListener("click", () => settleEarlier(true));
  byId("discard-earlier").addEventListener("click", () => settleEarlier(false));
  onChange(() => {
    const { earlier } = state;
    byId("earlier").hidden = !earlier.length;
    byId("earlier-count").textContent = counted(earlier.length, "line");
    byId("earlier-rows").replaceChildren(...earlier.map(earlierRow));
    byId("use-earlier").hidden = earlier.every((change) => change.row === undefined);
  });
}
