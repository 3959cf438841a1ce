// The scrolling signals and the cluster map, with uPlot.

import { byId, colourOf, element, spoken } from "./widgets.js";

const TRAIL = 6; // frames
const BARE = { legend: { show: false }, cursor: { show: false }, axes: [{ show: false }, { show: false }] };
const plots = [];

function plot(container, height, options, data) {
  const chart = new uPlot({ ...BARE, width: container.clientWidth, height, ...options }, data, container);
  plots.push(chart);
  return chart;
}

export function clearCharts() {
  plots.splice(0).forEach((chart) => chart.destroy());
}

export function fitCharts() {
  for (const chart of plots) {
    const width = chart.root.parentElement.clientWidth;
    if (width !== chart.width) chart.setSize({ width, height: chart.height });
  }
}

export function signalsPanel({ channels, history_s: seconds, columns }) {
  byId("history").textContent = `the last ${seconds} s`;
  byId("signals").replaceChildren();
  let reach = 0; // shared, so that the channels compare; it follows the peaks down slowly
  const rows = channels.map((name) => {
    const health = element("output"), area = element("div");
    byId("signals").append(element("div", { className: "channel" }, element("div", {}, name, health), area));
    const scales = { x: { time: false, range: () => [-columns, 0] }, y: { range: () => [-reach || -1, reach || 1] } };
    const edge = { stroke: "#1f6fc4", width: 1, points: { show: false } };
    const options = { scales, series: [{}, { ...edge }, { ...edge }], bands: [{ series: [1, 2], fill: "#1f6fc4" }], padding: [2, 0, 2, 0] };
    return { health, chart: plot(area, channels.length > 8 ? 42 : 58, options, [[], [], []]) };
  });
  return ({ signals, health, span }) => {
    const centred = signals.map((edges) => {
      const mean = edges.flat().reduce((sum, value) => sum + value, 0) / edges.flat().length;
      return edges.map((values) => values.map((value) => value - mean));
    });
    reach = Math.max(0.99 * reach, (span ?? 0) / 50, ...centred.flat(2).map(Math.abs));
    rows.forEach((row, c) => {
      row.health.textContent = health[c];
      row.health.classList.toggle("ok", health[c] === "ok");
      row.chart.setData([centred[c][0].map((_, i, all) => i - all.length), ...centred[c]]);
    });
  };
}

export function clustersPanel({ labels, clusters }) {
  const limits = [0, 1].map((axis) => {
    const values = clusters.flat().map((point) => point[axis]);
    const low = Math.min(...values), high = Math.max(...values), margin = 0.14 * (high - low) || 1;
    return [low - margin, high + margin];
  });
  const inside = (point) => point.map((value, axis) => Math.min(Math.max(value, limits[axis][0]), limits[axis][1]));
  let trail = [];

  function paint(chart) {
    const { ctx } = chart, unit = devicePixelRatio;
    const pixel = ([x, y]) => [chart.valToPos(x, "x", true), chart.valToPos(y, "y", true)];
    const dot = (point, radius, colour) => {
      ctx.fillStyle = colour;
      ctx.beginPath();
      ctx.arc(...pixel(point), radius * unit, 0, 2 * Math.PI);
      ctx.fill();
    };
    clusters.forEach((points, i) => points.forEach((point) => dot(point, 2.5, `${colourOf(labels[i], i)}66`)));
    Object.assign(ctx, { font: `${12 * unit}px system-ui`, textAlign: "center", strokeStyle: "#fff", lineWidth: 3 * unit, lineJoin: "round" });
    clusters.forEach((points, i) => {
      const [x, y] = pixel([0, 1].map((axis) => points.reduce((sum, p) => sum + p[axis], 0) / points.length));
      const text = spoken(labels[i]), half = ctx.measureText(text).width / 2;
      const place = [Math.min(Math.max(x, half), ctx.canvas.width - half), y - 14 * unit];
      ctx.fillStyle = colourOf(labels[i], i);
      ctx.strokeText(text, ...place);
      ctx.fillText(text, ...place);
    });
    trail.forEach((point) => dot(point, 3, "#1c243055"));
    trail.slice(-1).forEach((point) => [dot(point, 9, "#fff"), dot(point, 7, "#1c2430")]);
  }

  const scales = { x: { time: false, range: () => limits[0] }, y: { range: () => limits[1] } };
  const series = [{}, { paths: () => null, points: { show: false } }];
  const chart = plot(byId("clusters"), 300, { scales, series, padding: [9, 9, 9, 9], hooks: { draw: [paint] } }, limits);
  return ({ point }) => {
    trail = point ? [...trail, inside(point)].slice(-TRAIL) : [];
    chart.redraw(false);
  };
}
