// A sortable table that keeps one page of rows in the document, however many there are.

const PAGE_ROWS = 15;
const PRINTED_ROWS = 200;
const collator = new Intl.Collator("en", { numeric: true });

/** A column has a `title` and a row's `value` to sort by; `text` spells the value, or `cell` builds the content. */
class Table {
  #columns = [];
  #rows = [];
  #sort = { title: null, sign: 1 };
  #start = 0;
  #head = html("tr");
  #body = html("tbody");
  #status = html("span", { role: "status" });
  #previous = button({}, "Previous", () => this.#turn(-1));
  #next = button({}, "Next", () => this.#turn(1));

  constructor(container, label) {
    container.append(
      scrolling(label, html("table", {}, html("thead", {}, this.#head), this.#body)),
      html("p", { class: "pager" }, this.#status, this.#previous, this.#next),
    );
    addEventListener("beforeprint", () => this.#draw(0, PRINTED_ROWS));
    addEventListener("afterprint", () => this.#turn(0));
  }

  show(columns, rows) {
    this.#columns = columns;
    this.#rows = [...rows];
    const heading = (column) =>
      html(
        "th",
        { scope: "col", class: column.class ?? "number" },
        button({}, column.title, () => this.#sortBy(column)),
      );
    this.#head.replaceChildren(...columns.map(heading));
    this.#arrange();
  }

  #sortBy({ title }) {
    this.#sort = { title, sign: this.#sort.title === title ? -this.#sort.sign : 1 };
    this.#arrange();
  }

  #arrange() {
    const { title, sign } = this.#sort;
    const sorted = this.#columns.findIndex((column) => column.title === title);
    [...this.#head.children].forEach((heading, k) => {
      heading.setAttribute("aria-sort", k !== sorted ? "none" : sign > 0 ? "ascending" : "descending");
    });
    if (sorted >= 0) {
      const { value } = this.#columns[sorted];
      this.#rows.sort((a, b) => compare(value(a), value(b), sign));
    }
    this.#start = 0;
    this.#turn(0);
  }

  #turn(pages) {
    this.#start += pages * PAGE_ROWS;
    this.#draw(this.#start, PAGE_ROWS);
  }

  #draw(start, count) {
    const [shown, total] = [this.#rows.slice(start, start + count), this.#rows.length];
    this.#body.replaceChildren(
      ...shown.map((row) =>
        html(
          "tr",
          {},
          this.#columns.map((column, k) => tableCell(column, row, k === 0)),
        ),
      ),
    );
    this.#status.textContent = total
      ? `${whole(start + 1)}–${whole(start + shown.length)} of ${whole(total)}`
      : "Nothing matches.";
    this.#previous.disabled = start === 0;
    this.#next.disabled = start + count >= total;
    this.#previous.hidden = this.#next.hidden = total <= count;
  }
}

/** Blanks come last in either direction. */
function compare(a, b, sign) {
  if (a === null || b === null) return (a === null) - (b === null);
  return sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
}

function tableCell(column, row, isHeading) {
  const content = column.cell ? column.cell(row) : (column.text ?? String)(column.value(row));
  const attributes = {
    class: column.class ?? "number",
    "data-label": column.title,
    ...(isHeading && { scope: "row" }),
  };
  return html(isHeading ? "th" : "td", attributes, content);
}
