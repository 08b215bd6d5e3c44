// The box in which an order is changed. It is a text box, since a number box drops the keys that it does not
// know, so that 1,5 becomes 15, and follows the mouse wheel.

const MOST_UNITS = 1e12;

const isWhole = (row) =>
  !cell("decimals", row) && [cell("pack", row) ?? 1, lines.order[row]].every(Number.isInteger);

/** Returns the `units` typed, or a `refusal` that says what to type. Nothing is guessed. */
function readEntry(typed, row) {
  const entry = typed.trim().replace(/[０-９．]/g, (wide) => wide.normalize("NFKC"));
  if (!entry) return { refusal: "Type 0 to order nothing" };
  // For whole units a point is refused too, since 1.200 may mean twelve hundred.
  if (!(isWhole(row) ? /^\d+$/ : /^(\d+\.?\d*|\.\d+)$/).test(entry)) {
    const shown = entry.length > 12 ? `${entry.slice(0, 12)}…` : entry;
    const wanted = isWhole(row) ? "a whole number, in digits only" : "a number such as 1.5";
    return { refusal: `“${shown}” was not taken. Type ${wanted}` };
  }
  return Number(entry) < MOST_UNITS ? { units: rounded(Number(entry), 6) } : { refusal: "That is too large" };
}

/** The next whole number of packs, up or down. */
function stepped(row, direction) {
  const step = cell("pack", row) ?? 1;
  const packs = rounded(finalOrder(row) / step, 6);
  return Math.max(rounded((direction > 0 ? Math.floor(packs) + 1 : Math.ceil(packs) - 1) * step, 6), 0);
}

function moveOn(input, direction) {
  const inputs = [...byId("lines").querySelectorAll("input")];
  const next = inputs[inputs.indexOf(input) + direction] ?? input;
  next.focus();
  next.select();
}

/** Returns its `elements`, and a function to `draw` them. */
function orderBox(row) {
  const hint = html("small", { id: `hint-${row}`, "aria-live": "polite" });
  const input = html("input", {
    inputmode: isWhole(row) ? "numeric" : "text", // a phone's decimal keys may have only a comma
    autocomplete: "off", // or Back would fill in what stood in the same place before
    "aria-label": `Order of ${lineLabel(keyOf(row))}`,
    "aria-describedby": hint.id,
  });
  let isTyping = false;
  const take = () => {
    if (!isTyping) return true;
    isTyping = false;
    const { units, refusal } = readEntry(input.value, row);
    if (refusal) refuseEntry(row, refusal);
    else setOrder(row, units);
    return !refusal;
  };
  const keys = {
    Enter: ({ shiftKey }) => {
      if (!take()) return input.select();
      if (state.refused.has(row)) setOrder(row, finalOrder(row));
      moveOn(input, shiftKey ? -1 : 1);
    },
    Escape: () => {
      const units = isTyping || state.refused.has(row) ? finalOrder(row) : lines.order[row];
      isTyping = false;
      setOrder(row, units);
    },
    ArrowUp: () => take() && setOrder(row, stepped(row, 1)),
    ArrowDown: () => take() && setOrder(row, stepped(row, -1)),
  };
  input.addEventListener("input", () => (isTyping = true));
  input.addEventListener("focus", () => input.select());
  for (const event of ["change", "blur"]) input.addEventListener(event, take);
  input.addEventListener("keydown", (event) => {
    if (!keys[event.key]) return;
    event.preventDefault();
    keys[event.key](event);
  });
  const draw = () => {
    if (!isTyping && input.value !== String(finalOrder(row))) input.value = finalOrder(row);
    input.classList.toggle("changed", state.changes.has(row));
    input.setAttribute("aria-invalid", state.refused.has(row));
    hint.replaceChildren(...hintsOf(row));
  };
  return { elements: [input, hint], draw };
}

function hintsOf(row) {
  const [packs, pack, fault] = [packsOf(row), cell("pack", row), quantityFault(row)];
  const isChanged = state.changes.has(row);
  const plain = [
    !fault && packs && pack !== 1 && `${quantity(packs)} × ${quantity(pack)}`,
    isOrdered(row) && canWait(row) && "for a later night",
    isChanged && `was ${quantity(lines.order[row])}`,
  ];
  const delivery = isChanged ? deliveryOf(row) : null;
  const lacking = isChanged && overpickedWith(row);
  const isTelling = delivery && !delivery.isEmpty && (delivery.breaches.length || delivery.terms.free_from);
  return [
    [state.refused.get(row), "bad"],
    [fault, "bad"],
    [plain.filter(Boolean).join(", "), ""],
    [lacking && `its warehouse is ${quantity(lacking)} short`, "bad"],
    [isTelling && `delivery: ${standing(delivery)}`, delivery?.breaches.length ? "bad" : ""],
  ].flatMap(([words, kind]) => (words ? html("span", { class: kind }, words) : []));
}
