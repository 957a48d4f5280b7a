const common = {
  font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1c2733" },
  margin: { l: 10, r: 10, t: 10, b: 10 },
  legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
  hovermode: "closest",
};
const charts = [...document.querySelectorAll(".chart")];
const waiting = [...charts];

function draw(chart) {
  const figure = JSON.parse(chart.nextElementSibling.textContent);
  const layout = { ...structuredClone(common), ...figure.layout };
  Plotly.newPlot(chart, figure.data, layout, { responsive: true, displayModeBar: false });
}

// One at a time, so that the answers can be read meanwhile.
function drawNext() {
  if (!waiting.length) return document.body.classList.add("drawn");
  setTimeout(drawNext);
  draw(waiting.shift());
}
drawNext();

// Paper is narrower than the screen, and printing does not wait for a redraw.
const resize = (width, height) => charts.forEach((chart) => Plotly.relayout(chart, { width, height, autosize: !width }));
addEventListener("beforeprint", () => {
  document.querySelector(".more")?.setAttribute("open", "");
  waiting.splice(0).forEach(draw);
  resize(340, 250);
});
addEventListener("afterprint", () => resize(null, null));
