"use strict";
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const parsed = (script) => JSON.parse(script.textContent);
const template = parsed(document.getElementById("template"));
const choice = document.getElementById("choice");
const touch = matchMedia("(pointer: coarse)").matches;
const options = {
  displaylogo: false,
  showSendToCloud: false,
  displayModeBar: touch ? false : "hover",
  modeBarButtons: [["toImage", "resetScale2d"]],
};
const isOverview = (plot) => plot.dataset.view === "overview";
const undrawn = () => all(".plot").filter((plot) => !plot.data && !plot.closest("[hidden]"));

function openRow() {
  const row = Number(choice.value);
  const place = { xref: "paper", x0: 0, x1: 1, y0: row - 0.5, y1: row + 0.5 };
  return [{ type: "rect", layer: "below", fillcolor: "#e8edf2", line: { width: 0 }, ...place }];
}

function draw(plot) {
  const figure = parsed(plot.nextElementSibling);
  Object.assign(figure.layout, { template, width: plot.clientWidth });
  if (touch) figure.layout.dragmode = false; // or a swipe would zoom, and not scroll
  if (isOverview(plot)) figure.layout.shapes = openRow();
  plot.style.height = `${figure.layout.height ?? 450}px`;
  const config = isOverview(plot) ? { ...options, displayModeBar: false } : options;
  return Plotly.newPlot(plot, { ...figure, config });
}

// One at a time, so that the page answers while it draws.
let drawing = false;
async function drawAll() {
  if (drawing) return;
  drawing = true;
  document.body.ariaBusy = "true";
  for (let plot; (plot = undrawn()[0]); ) {
    plot.data = [];
    await Promise.resolve(plot).then(draw).catch(console.error);
    await new Promise((next) => setTimeout(next));
  }
  drawing = false;
  document.body.ariaBusy = "false";
}

function fit() {
  for (const plot of all(".js-plotly-plot")) {
    const width = plot.clientWidth;
    if (plot.layout && width && width !== plot.layout.width) Plotly.relayout(plot, { width });
  }
}

function open(number) {
  choice.value = number;
  // The section that is being read stays where it is, though the parts above change in height.
  const read = all("section").find((section) => section.getBoundingClientRect().bottom > 150);
  const top = read?.getBoundingClientRect().top;
  for (const part of all("[data-case]")) {
    part.hidden = part.dataset.case !== choice.value;
    if (part.hidden) all(".js-plotly-plot", part).filter((plot) => plot.data).forEach(Plotly.purge);
  }
  for (const plot of undrawn()) {
    plot.style.height = `${parsed(plot.nextElementSibling).layout.height ?? 450}px`;
  }
  for (const row of all("[data-opens]")) row.ariaCurrent = row.dataset.opens === choice.value;
  const overview = all(".js-plotly-plot").find(isOverview);
  if (overview) Plotly.relayout(overview, { shapes: openRow() });
  if (read) scrollBy(0, read.getBoundingClientRect().top - top);
  drawAll();
}

function choose(number) {
  open(number);
  // A link to the file can name a case. Some mail viewers forbid the change.
  try {
    history.replaceState(null, "", `#case-${Number(number) + 1}`);
  } catch {}
}

function visit(number) {
  choose(number);
  document.getElementById("answers").scrollIntoView({ block: "nearest" });
}

function linkedCase() {
  const number = Number(location.hash.match(/^#case-(\d+)$/)?.[1]) - 1;
  return number >= 0 && number < choice.length ? number : null;
}

function download(name) {
  const text = parsed(all("[data-file]").find((script) => script.dataset.file === name));
  const mark = /[^\0-\x7f]/.test(text) ? "\ufeff" : ""; // without which Excel takes no UTF-8
  const href = URL.createObjectURL(new Blob([mark, text], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

choice.addEventListener("change", () => choose(choice.value));
for (const button of all("[data-download]")) {
  button.addEventListener("click", () => download(button.dataset.download));
}
for (const row of all("[data-opens]")) {
  row.querySelector("a").addEventListener("click", (event) => {
    event.preventDefault();
    visit(row.dataset.opens);
  });
}
// Plotly reports clicks on marks alone, and here a whole row with its label is meant.
all(".plot").find(isOverview)?.addEventListener("click", (event) => {
  const rows = all(".ytick text", event.currentTarget).map((tick) => tick.getBoundingClientRect());
  const away = rows.map((row) => Math.abs(row.top + row.height / 2 - event.clientY));
  const nearest = Math.min(...away);
  if (nearest <= (rows[1].top - rows[0].top) / 2 + 1) visit(away.indexOf(nearest));
});
addEventListener("hashchange", () => linkedCase() === null || visit(linkedCase()));
addEventListener("resize", fit);

// A browser lays out its paper without running scripts, so the figures take that width beforehand.
let closed = [];
addEventListener("beforeprint", () => {
  document.body.classList.add("paper");
  closed = all("details:not([open], .schedule)");
  closed.forEach((details) => (details.open = true));
  undrawn().forEach(draw);
  fit();
});
addEventListener("afterprint", () => {
  document.body.classList.remove("paper");
  closed.forEach((details) => (details.open = false));
  fit();
});
open(linkedCase() ?? 0);
