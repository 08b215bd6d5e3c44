// The cost and the stock of all shelves together, under each policy.

const periods = JSON.parse(document.getElementById("periods").textContent);
const POLICIES = ["min-max", "newsfuse"];

function runningTotal(values) {
  let total = 0;
  return values.map((value) => (total += value));
}

function policyChart(width, title, valuesOf) {
  const curves = POLICIES.map((policy) => valuesOf(periods[policy]));
  const last = periods.date.length - 1;
  const labels = Math.min(Math.floor(width / 130), last);
  const { root, x, y } = frame(
    width,
    `${title}, under newsfuse and under the min-max rule. The table above has the totals.`,
    {
      range: [0, Math.max(last, 1)],
      ticks: Array.from({ length: Math.max(labels, 1) }, (_, k) =>
        Math.round(((k + 0.5) * last) / (labels || 1)),
      ),
      text: (position) => when(periods.date[position], periods.unit),
    },
    { title, ticks: ticks(0, Math.max(...curves.flat())), text: compact },
  );
  curves.forEach((values, k) => {
    const curve = line(values.map((value, position) => [x(position), y(value)]));
    curve.classList.add(POLICIES[k]);
    root.append(curve);
  });
  return root;
}

showChart(document.getElementById("cost"), (width) =>
  policyChart(width, "Cost so far", (own) => runningTotal(own.cost)),
);
showChart(document.getElementById("stock"), (width) =>
  policyChart(width, "Units in stock", (own) => own.stock),
);
