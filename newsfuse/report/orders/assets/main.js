// Each part registers how it is drawn. The state is then read, now and whenever it may have changed elsewhere.

setUpEarlier();
setUpFilters();
setUpList();
setUpDownloads();
onChange(drawTotals);
if (byId("files")) setUpFiles();
if (byId("delivery-table")) setUpDeliveries();

restore();
addEventListener("storage", restore);
addEventListener("pageshow", restore);
addEventListener("pagehide", () => document.activeElement.blur()); // takes an entry that is still being typed
