// Draws each figure.chart from the JSON inside it.
"use strict";

const DAY = 86400;
// core/charts.py sends every day of these periods, and only the outline of what is older.
const PERIODS = { "1 month": 31, "6 months": 183, "1 year": 365, All: Infinity };
const isoDay = (seconds) => new Date(seconds * 1000).toISOString().slice(0, 10);

function colour(name) {
  // A variable's own value is both themes' colours; only an element resolves it.
  const probe = document.body.appendChild(document.createElement("i"));
  probe.style.color = `var(--${name})`;
  const resolved = getComputedStyle(probe).color;
  probe.remove();
  return resolved;
}

function shadeUntil(day) {
  return (plot) => {
    const { left, top, width, height } = plot.bbox;
    plot.ctx.save();
    plot.ctx.fillStyle = colour("tint");
    plot.ctx.fillRect(left, top, Math.max(0, Math.min(width, plot.valToPos(Date.parse(day) / 1000, "x", true) - left)), height);
    plot.ctx.restore();
  };
}

function periodButtons(plot, times) {
  const group = Object.assign(document.createElement("div"), { className: "periods" });
  const last = times.at(-1);
  for (const [label, days] of Object.entries(PERIODS)) {
    if (days !== Infinity && last - days * DAY < times[0]) continue;
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: label, ariaPressed: days === Infinity });
    button.addEventListener("click", () => {
      for (const other of group.children) other.ariaPressed = other === button;
      plot.setScale("x", { min: Math.max(times[0], last - days * DAY), max: last });
    });
    group.append(button);
  }
  return group;
}

function draw(figure) {
  const chart = JSON.parse(figure.querySelector("script").textContent);
  const times = chart.days.map((day) => day * DAY);
  const line = { stroke: () => colour("rule"), width: 1 };
  const axis = { stroke: () => colour("muted"), grid: line, ticks: { show: false }, font: `12px ${getComputedStyle(figure).fontFamily}` };
  const size = () => ({ width: figure.clientWidth, height: 280 });
  // With no pointer on the chart, the legend shows the last day.
  const at = (plot, series, index) => plot.data[series][index ?? times.length - 1];
  const format = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 6 });
  const plot = new uPlot(
    {
      ...size(),
      padding: [null, 36, null, null], // room for half of the last date
      tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC"),
      cursor: { y: false, drag: { x: false } },
      legend: { markers: { width: 0, fill: (_, series) => `var(--series-${series})` } },
      axes: [
        {
          ...axis,
          grid: { show: false },
          space: 90,
          size: 28,
          incrs: [1, 2, 7, 14, 30, 60, 90, 180, 365, 730, 1825].map((days) => days * DAY),
          values: (_, ticks, __, ___, step) => ticks.map((tick) => isoDay(tick).slice(0, step >= 365 * DAY ? 4 : step >= 28 * DAY ? 7 : 10)),
        },
        { ...axis, size: 58 },
      ],
      series: [
        { label: "Day", value: (plot, _, series, index) => isoDay(at(plot, series, index)) },
        ...chart.series.map(({ label }, number) => ({
          label,
          width: 1.6,
          spanGaps: true,
          stroke: () => colour(`series-${number + 1}`),
          value: (plot, _, series, index) => (at(plot, series, index) == null ? "" : format.format(at(plot, series, index))),
        })),
      ],
      hooks: { drawClear: chart.backtestedUntil ? [shadeUntil(chart.backtestedUntil)] : [] },
    },
    [times, ...chart.series.map(({ values }) => values)],
    figure,
  );
  figure.prepend(periodButtons(plot, times));
  if (chart.link) {
    figure.classList.add("linked");
    plot.over.addEventListener("click", () => {
      if (plot.cursor.idx != null) location.assign(chart.link.replace("1970-01-01", isoDay(times[plot.cursor.idx])));
    });
  }
  new ResizeObserver(() => plot.setSize(size())).observe(figure);
  document.addEventListener("themechange", () => plot.redraw());
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => plot.redraw());
}

htmx.onLoad((content) => content.querySelectorAll("figure.chart").forEach(draw));
