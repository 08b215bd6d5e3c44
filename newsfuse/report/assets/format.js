// Numbers and dates as the page spells them. wording.py does the same for the templates.

const BLANK = "–";
const formats = [0, 1, 2].map(
  (digits) =>
    new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
);
const fixed = (value, digits) => formats[digits].format(Number(value.toFixed(digits)) || 0).replace("-", "−");
const whole = (value) => fixed(value, 0);
const percent = (share) => (share === null ? BLANK : `${fixed(100 * share, 1)}%`);
const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 }).format;

function amount(value) {
  if (value === null) return BLANK;
  const size = Math.abs(value);
  if (size < 1) return String(Number(value.toPrecision(3)));
  return fixed(value, size >= 1000 ? 0 : size >= 10 ? 1 : 2);
}

/** A factor of 1.25 as "+25%". */
function change(factor) {
  const points = 100 * (factor - 1);
  const text = fixed(points, Math.abs(points) < 9.95 ? 1 : 0);
  return `${points >= 0.05 ? "+" : ""}${text}%`;
}

function when(label, unit) {
  if (unit === "period") return label;
  const parts = {
    day: { weekday: "short", day: "numeric" },
    week: { day: "numeric", year: "numeric" },
    month: { year: "numeric" },
  };
  return new Date(label).toLocaleDateString("en-GB", { month: "short", timeZone: "UTC", ...parts[unit] });
}

const seriesName = (row) => [row.store, row.product].filter(Boolean).join(" / ");
const storeName = (row) => row.store || "The store";

/** In what a series' rule differs from the chain's. */
function departureText(row) {
  const parts = Object.entries(row.departures).sort((a, b) => b[1] - a[1]);
  return parts.map(([topic, share]) => `${topic} ${percent(share)}`).join(", ") || "by very little";
}
