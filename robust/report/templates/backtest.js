// This script follows page.js on the page of a back-test. It moves through the hourly figures.
"use strict";
const DAY_MS = 86400000;
const hourlyPlots = () =>
  selectAll(".js-plotly-plot:is([data-view=level], [data-view=band])").filter((plot) => plot.data);

// Shade a day such as "2025-11-25", and show it with two days on either side.
function showDay(date) {
  const after = (days) => new Date(Date.parse(date) + days * DAY_MS).toISOString().slice(0, 10);
  const place = { x0: date, x1: after(1), yref: "paper", y0: 0, y1: 1 };
  const shade = { type: "rect", layer: "below", fillcolor: "#fdf5e1", line: { width: 0 }, ...place };
  for (const plot of hourlyPlots()) {
    Plotly.relayout(plot, { "xaxis.range": [after(-2), after(3)], shapes: [shade] });
  }
  hourlyPlots()[0]?.closest("figure").scrollIntoView();
}

// Fit the y axis to the highest load of the days in view. The figure holds each day's peak.
function fitHeight(plot) {
  const [first, last] = plot.layout.xaxis.range.map((time) => time.slice(0, 10));
  const peaks = Object.entries(plot.layout.meta.peaks).filter(([day]) => first <= day && day <= last);
  const top = 1.05 * Math.max(...peaks.map(([, peak]) => peak));
  if (top > 0) Plotly.relayout(plot, { "yaxis.range": [0, top] });
}

const bandPlot = document.querySelector("[data-view=band]");
bandPlot.addEventListener("drawn", () => {
  fitHeight(bandPlot);
  bandPlot.on("plotly_relayout", (change) => {
    const changes = (axis) => Object.keys(change).some((key) => key.startsWith(axis));
    if (changes("xaxis") && !changes("yaxis")) fitHeight(bandPlot);
  });
});
for (const link of selectAll("[data-day]")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    showDay(link.dataset.day);
  });
}
