// A hand and forearm in three dimensions, drawn from any side. The palm is pale and the back is dark.
// x runs along the forearm. With every angle at 0, y points up along the thumb, and z out of the palm.

import { shape } from "./widgets.js";

const FINGERS = [[19, [27, 17, 14]], [6.5, [30, 19, 15]], [-6.5, [28, 17, 14]], [-19, [21, 13, 12]]]; // each one's y and bones
const PALM = [[4, 15], [30, 21], [54, 20], [56, 0], [51, -20], [28, -20], [4, -14]];
const CREASES = [[[16, 2], [28, 6], [38, 19]], [[45, 12], [41, -4], [40, -19]]];
const THUMB = { open: [[10, 16, 4], [24, 36, 4], [36, 52, 2], [46, 65, 0]], closed: [[10, 16, 4], [28, 25, 20], [45, 18, 35], [52, 0, 38]] };
const FOREARM = 120;

const radians = (degrees) => (degrees * Math.PI) / 180;
export const between = (from, to, share) => from.map((value, i) => value + share * (to[i] - value));

/** Turns a point from axis a towards axis b. */
function turned(point, a, b, degrees) {
  const cos = Math.cos(radians(degrees)), sin = Math.sin(radians(degrees)), result = [...point];
  [result[a], result[b]] = [point[a] * cos - point[b] * sin, point[a] * sin + point[b] * cos];
  return result;
}

function finger([y, bones], closed) {
  let place = [54 - Math.abs(y) / 6, y, 0];
  const spread = y * 0.6 * Math.max(1 - 5 * closed, 0);
  return [place, ...bones.map((length, i) => {
    const bone = turned(turned([length, 0, 0], 0, 2, closed * [80, 175, 235][i]), 0, 1, spread);
    return (place = place.map((value, axis) => value + bone[axis]));
  })];
}

/** The strokes of a pose, with each point as [across, down, nearness] in the drawing. */
function strokes({ elbow = 0, forearm = 0, wrist = 0, deviation = 0, closures: [thumb, ...closed] }, { pitch, yaw, zoom = 1 }) {
  const seen = (point) => {
    const [x, y, z] = turned([point[0] + FOREARM, point[1], point[2]], 0, 1, elbow / 2);
    const [across, up, near] = turned(turned([x - FOREARM, y, z], 0, 2, yaw), 1, 2, pitch);
    return [150 + 1.25 * zoom * across, 112 - 1.25 * zoom * up, near];
  };
  const ofHand = (point) => seen(turned(turned(turned(point, 0, 1, deviation), 0, 2, wrist), 1, 2, forearm));
  const showsPalm = ofHand([0, 0, 1])[2] > ofHand([0, 0, 0])[2], side = showsPalm ? "palm" : "back";
  const stroke = (kind, width, points, marks = []) => ({ kind, width: 1.25 * zoom * width, points, marks });
  const creases = showsPalm ? CREASES.map((line) => line.map(([x, y]) => ofHand([x, y, 7]))) : [];
  return {
    thumb: stroke(side, 15, THUMB.open.map((point, i) => ofHand(between(point, THUMB.closed[i], thumb)))),
    palm: stroke(`${side} filled`, 16, [...PALM, PALM[0]].map(([x, y]) => ofHand([x, y, 0])), creases),
    forearm: stroke("sleeve", 36, [seen([-FOREARM, 0, 0]), seen([-14, 0, 0])]),
    ...Object.fromEntries(FINGERS.map((own, i) => [`finger${i}`, stroke(side, 12.5, finger(own, closed[i]).map(ofHand))])),
  };
}

const flat = (points) => points.map(([across, down]) => `${across.toFixed(1)},${down.toFixed(1)}`).join(" ");

export function drawHand(className, pose, camera) {
  const nearness = ({ points }) => points.reduce((sum, point) => sum + point[2], 0) / points.length;
  const lines = Object.values(strokes(pose, camera)).sort((a, b) => nearness(a) - nearness(b)).flatMap(({ kind, width, points, marks }) => [
    shape("polyline", { class: "outline", points: flat(points), "stroke-width": width + 2.5 }),
    shape("polyline", { class: kind, points: flat(points), "stroke-width": width }),
    ...marks.map((mark) => shape("polyline", { class: "outline", points: flat(mark), "stroke-width": 1.2 })),
  ]);
  return shape("g", { class: className }, ...lines);
}

/** The way that the tip of the thumb or of the middle finger takes through these poses. */
export function drawArrow(poses, camera, digit) {
  const path = poses.map((pose) => strokes(pose, camera)[digit].points[3]);
  const [[x0, y0], [x1, y1]] = path.slice(-2), heading = Math.atan2(y1 - y0, x1 - x0);
  const barb = (turn) => [x1 - 13 * Math.cos(heading + turn), y1 - 13 * Math.sin(heading + turn)];
  return shape("g", { class: "arrow" }, shape("polyline", { points: flat(path) }), shape("polyline", { points: flat([barb(0.5), [x1, y1], barb(-0.5)]) }));
}
