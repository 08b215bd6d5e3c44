// Fills in whichever sections the templates have left room for.

function readReport() {
  const report = JSON.parse(byId("report").textContent);
  const { keys, rows } = report.series;
  return { ...report, series: rows.map((row) => Object.fromEntries(keys.map((key, k) => [key, row[k]]))) };
}

function setUpTradeOff(report) {
  showChart(byId("trade-off-chart"), (width) =>
    tradeOffChart(width, report.trade_off, report.methods["rule of thumb"]),
  );
}

const sections = {
  "trade-off": setUpTradeOff,
  sharing: setUpSharing,
  stores: setUpStores,
  products: setUpProducts,
};
const figures = readReport();
for (const [id, setUp] of Object.entries(sections)) if (byId(id)) setUp(figures);
