// For whoever fits the arm: figures, the scrolling signals, and the cluster map.

import { bars, byId, colourOf, element, listPairs, span, spoken } from "./widgets.js";

const TRAIL = 6; // frames
const MARKS = "●▲■◆✚▼✖★◗"; // so that clusters differ by more than their colour
const MARGIN = 9; // pixels, so that a dot at the map's edge is whole

function canvasOf(height) {
  const canvas = element("canvas");
  canvas.style.height = `${height}px`;
  return canvas;
}

/** Clears the canvas, fits it to its box and the screen's density, and gives its pen and size. */
function blank(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return { pen, width, height };
}

/** Fills the band between each column's highest and lowest sample. The newest is at the right. */
function drawTrace(canvas, [highs, lows], columns, reach) {
  const { pen, width, height } = blank(canvas);
  const pixel = (value, i) => [width * (1 - (highs.length - i) / columns), height / 2 - (value / reach) * (height / 2 - 2)];
  pen.beginPath();
  [...highs.map(pixel), ...lows.map(pixel).reverse()].forEach((point) => pen.lineTo(...point));
  pen.fillStyle = pen.strokeStyle = "#1f6fc4";
  pen.lineJoin = "round";
  pen.fill();
  pen.stroke();
}

export function figuresPanel({ labels }) {
  const rows = bars(byId("confidence"), labels.map(spoken));
  rows.forEach(({ fill }, i) => (fill.style.background = colourOf(labels[i], i)));
  return ({ confidence, summary, has_black_box: hasBlackBox }) => {
    byId("save").hidden = !hasBlackBox;
    rows.forEach(({ fill, value }, i) => {
      span(fill, 0, confidence?.[i] ?? 0);
      value.textContent = confidence ? `${Math.round(100 * confidence[i])} %` : "–";
    });
    const figures = {
      "latency p50 / p99": `${summary.latency_p50_ms.toFixed(2)} / ${summary.latency_p99_ms.toFixed(2)} ms`,
      "latency max": `${summary.latency_max_ms.toFixed(2)} ms`,
      "deadline misses": summary.deadline_misses,
      "lost samples": summary.lost_samples,
    };
    listPairs(byId("timing"), Object.entries(figures));
  };
}

export function signalsPanel({ channels, history_s: seconds, columns }) {
  byId("history").textContent = `the last ${seconds} s`;
  byId("signals").replaceChildren();
  let reach = 0; // shared, so that the channels compare; it follows the peaks down slowly
  const rows = channels.map((name) => {
    const health = element("output", { ariaLive: "off" }), canvas = canvasOf(channels.length > 8 ? 42 : 58);
    byId("signals").append(element("div", { className: "channel" }, element("div", {}, name, health), canvas));
    return { health, canvas };
  });
  return ({ signals, health, span: range }) => {
    const centred = signals.map((edges) => {
      const mean = edges.flat().reduce((sum, value) => sum + value, 0) / edges.flat().length;
      return edges.map((values) => values.map((value) => value - mean));
    });
    reach = Math.max(0.99 * reach, (range ?? 0) / 50, ...centred.flat(2).map(Math.abs));
    rows.forEach((row, c) => {
      row.health.textContent = health[c];
      row.health.classList.toggle("ok", health[c] === "ok");
      drawTrace(row.canvas, centred[c], columns, reach || 1);
    });
  };
}

/** Each name goes on its cluster's middle. If that is taken, a line joins it to the nearest free place. */
function nameClusters(pen, labels, clusters, width, height) {
  const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];
  const written = [];
  pen.font = "12px system-ui";
  clusters.forEach((points, i) => {
    if (!points.length) return;
    const [x, y] = [0, 1].map((axis) => median(points.map((point) => point[axis])));
    const text = `${MARKS[i % MARKS.length]} ${spoken(labels[i])}`, half = pen.measureText(text).width / 2;
    const across = Math.min(Math.max(x, half), width - half);
    const isFree = (down) => down > 7 && down < height - 7 && !written.some((other) => Math.abs(other.across - across) < other.half + half && Math.abs(other.down - down) < 14);
    const down = Array.from({ length: 40 }, (_, n) => y + 7 * (n % 2 ? -1 - (n >> 1) : n >> 1)).find(isFree) ?? y;
    written.push({ across, down, half });
    Object.assign(pen, { strokeStyle: "#1c2430", lineWidth: 1, fillStyle: "#1c2430" });
    pen.beginPath();
    pen.moveTo(x, y);
    pen.lineTo(x, down);
    pen.stroke();
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3 });
    pen.strokeText(text, across, down);
    pen.fillText(text, across, down);
  });
}

export function clustersPanel({ labels, clusters }) {
  const limits = [0, 1].map((axis) => {
    const values = clusters.flat().map((point) => point[axis]);
    const low = Math.min(...values), high = Math.max(...values), margin = 0.14 * (high - low) || 1;
    return [low - margin, high + margin];
  });
  const inside = (point) => point.map((value, axis) => Math.min(Math.max(value, limits[axis][0]), limits[axis][1]));
  const share = (value, axis) => (value - limits[axis][0]) / (limits[axis][1] - limits[axis][0]);
  const canvas = canvasOf(300);
  byId("clusters").replaceChildren(canvas);
  let trail = [];

  return ({ point }) => {
    if (!canvas.clientWidth) return; // it is on the other view
    trail = point ? [...trail, inside(point)].slice(-TRAIL) : [];
    const { pen, width, height } = blank(canvas);
    const pixel = ([x, y]) => [MARGIN + share(x, 0) * (width - 2 * MARGIN), MARGIN + (1 - share(y, 1)) * (height - 2 * MARGIN)];
    const dot = (place, radius, colour) => {
      pen.fillStyle = colour;
      pen.beginPath();
      pen.arc(...pixel(place), radius, 0, 2 * Math.PI);
      pen.fill();
    };
    Object.assign(pen, { font: "7px system-ui", textAlign: "center", textBaseline: "middle", lineJoin: "round" });
    clusters.forEach((points, i) => {
      pen.fillStyle = `${colourOf(labels[i], i)}88`;
      points.forEach((place) => pen.fillText(MARKS[i % MARKS.length], ...pixel(place)));
    });
    nameClusters(pen, labels, clusters.map((points) => points.map(pixel)), width, height);
    trail.forEach((place) => dot(place, 3, "#1c243055"));
    if (point) {
      dot(inside(point), 9, "#fff");
      dot(inside(point), 7, "#1c2430");
    }
  };
}
