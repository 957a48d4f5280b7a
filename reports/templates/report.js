const common = {
  font: { family: "system-ui, sans-serif", size: 12, color: "#1c2733" },
  margin: { l: 10, r: 10, t: 10, b: 10 },
  legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
  hovermode: "closest",
};
const charts = [...document.querySelectorAll(".chart")];
for (const chart of charts) {
  const figure = JSON.parse(chart.nextElementSibling.textContent);
  const layout = { ...structuredClone(common), ...figure.layout };
  Plotly.newPlot(chart, figure.data, layout, { responsive: true, displayModeBar: false });
}
// Paper is narrower than the screen, and printing does not wait for a redraw.
const resize = (width, height) => charts.forEach((chart) => Plotly.relayout(chart, { width, height, autosize: !width }));
addEventListener("beforeprint", () => resize(340, 250));
addEventListener("afterprint", () => resize(null, null));
