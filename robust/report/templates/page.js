// The page holds every case. This script shows one of them, and draws only its figures.
"use strict";
const selectAll = (selector, within = document) => [...within.querySelectorAll(selector)];
const readJson = (script) => JSON.parse(script.textContent);
const template = readJson(document.getElementById("template"));
const caseSelector = document.getElementById("choice");
const isTouchScreen = matchMedia("(pointer: coarse)").matches;
const options = {
  displaylogo: false,
  showSendToCloud: false,
  displayModeBar: isTouchScreen ? false : "hover",
  modeBarButtons: [["toImage", "resetScale2d"]],
};
const isOverview = (plot) => plot.dataset.view === "overview";
const undrawnPlots = () =>
  selectAll(".plot").filter((plot) => !plot.data && !plot.closest("[hidden]"));

// Return the shape that shades the open case's row in the overview.
function caseHighlight() {
  const row = Number(caseSelector.value);
  const place = { xref: "paper", x0: 0, x1: 1, y0: row - 0.5, y1: row + 0.5 };
  return [{ type: "rect", layer: "below", fillcolor: "#e8edf2", line: { width: 0 }, ...place }];
}

// Draw a figure from the JSON in the script element that follows its place.
function draw(plot) {
  const figure = readJson(plot.nextElementSibling);
  Object.assign(figure.layout, { template, width: plot.clientWidth });
  if (isTouchScreen) figure.layout.dragmode = false; // or a swipe would zoom, and not scroll
  if (isOverview(plot)) figure.layout.shapes = caseHighlight();
  plot.style.height = `${figure.layout.height ?? 450}px`;
  const config = isOverview(plot) ? { ...options, displayModeBar: false } : options;
  return Plotly.newPlot(plot, { ...figure, config }).then(() => plot.dispatchEvent(new Event("drawn")));
}

// Draw the visible figures one at a time, so that the page answers while it draws.
let isDrawing = false;
async function drawAll() {
  if (isDrawing) return;
  isDrawing = true;
  document.body.ariaBusy = "true";
  for (let plot; (plot = undrawnPlots()[0]); ) {
    plot.data = []; // so that a figure that fails is not tried for ever
    await Promise.resolve(plot).then(draw).catch(console.error);
    await new Promise((next) => setTimeout(next));
  }
  isDrawing = false;
  document.body.ariaBusy = "false";
}

// Give each drawn figure the width of its place.
function fitWidths() {
  for (const plot of selectAll(".js-plotly-plot")) {
    const width = plot.clientWidth;
    if (plot.layout && width && width !== plot.layout.width) Plotly.relayout(plot, { width });
  }
}

// Show the case with this number, counted from 0, and free the figures of the others.
function showCase(number) {
  caseSelector.value = number;
  // The section that is being read stays where it is, though the parts above change in height.
  const isInView = (section) => section.getBoundingClientRect().bottom > 150;
  const current = selectAll("section").find(isInView);
  const top = current?.getBoundingClientRect().top;
  for (const part of selectAll("[data-case]")) {
    part.hidden = part.dataset.case !== caseSelector.value;
    const drawnPlots = selectAll(".js-plotly-plot", part).filter((plot) => plot.data);
    if (part.hidden) drawnPlots.forEach(Plotly.purge);
  }
  for (const plot of undrawnPlots()) {
    plot.style.height = `${readJson(plot.nextElementSibling).layout.height ?? 450}px`;
  }
  for (const row of selectAll("[data-opens]")) {
    row.ariaCurrent = row.dataset.opens === caseSelector.value;
  }
  const overview = selectAll(".js-plotly-plot").find(isOverview);
  if (overview) Plotly.relayout(overview, { shapes: caseHighlight() });
  if (current) scrollBy(0, current.getBoundingClientRect().top - top);
  drawAll();
}

// Show a case, and put it in the address.
function chooseCase(number) {
  showCase(number);
  // A link to the file can name a case. Some mail viewers forbid the change.
  try {
    history.replaceState(null, "", `#case-${Number(number) + 1}`);
  } catch {}
}

// Show a case, and scroll to its verdict.
function goToCase(number) {
  chooseCase(number);
  document.getElementById("answers").scrollIntoView({ block: "nearest" });
}

// Return the number of the case that the address names, or null.
function linkedCase() {
  const number = Number(location.hash.match(/^#case-(\d+)$/)?.[1]) - 1;
  return number >= 0 && number < caseSelector.length ? number : null;
}

// Save one of the CSV files that the page holds.
function download(name) {
  const text = readJson(selectAll("[data-file]").find((script) => script.dataset.file === name));
  const byteOrderMark = /[^\0-\x7f]/.test(text) ? "\ufeff" : ""; // without which Excel takes no UTF-8
  const href = URL.createObjectURL(new Blob([byteOrderMark, text], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

caseSelector.addEventListener("change", () => chooseCase(caseSelector.value));
for (const button of selectAll("[data-download]")) {
  button.addEventListener("click", () => download(button.dataset.download));
}
for (const row of selectAll("[data-opens]")) {
  row.querySelector("a").addEventListener("click", (event) => {
    event.preventDefault();
    goToCase(row.dataset.opens);
  });
}
// Plotly reports clicks on marks alone, and here a whole row with its label is meant.
selectAll(".plot").find(isOverview)?.addEventListener("click", (event) => {
  const ticks = selectAll(".ytick text", event.currentTarget);
  const rows = ticks.map((tick) => tick.getBoundingClientRect());
  const distances = rows.map((row) => Math.abs(row.top + row.height / 2 - event.clientY));
  const nearest = Math.min(...distances);
  if (nearest <= (rows[1].top - rows[0].top) / 2 + 1) goToCase(distances.indexOf(nearest));
});
addEventListener("hashchange", () => {
  if (linkedCase() !== null) goToCase(linkedCase());
});
addEventListener("resize", fitWidths);

// A browser lays out its paper without running scripts, so the figures take that width beforehand.
let closedDetails = [];
addEventListener("beforeprint", () => {
  document.body.classList.add("paper");
  closedDetails = selectAll("details:not([open], .schedule)");
  closedDetails.forEach((details) => (details.open = true));
  undrawnPlots().forEach(draw);
  fitWidths();
});
addEventListener("afterprint", () => {
  document.body.classList.remove("paper");
  closedDetails.forEach((details) => (details.open = false));
  fitWidths();
});
showCase(linkedCase() ?? 0);
