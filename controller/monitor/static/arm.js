// The drawn arm, and a gauge for each joint. A target posture shows as a shadow and as boxes.

import { closures, handStrokes, usualShape } from "./hand.js";
import { bars, byId, element, span } from "./widgets.js";

const radians = (degrees) => (degrees * Math.PI) / 180;
const step = ([x, y], degrees, length) => [x + length * Math.cos(radians(degrees)), y + length * Math.sin(radians(degrees))];

/** Seen from the side, as [width, ...points] for each stroke. Joints with other names have only gauges. */
function strokes({ elbow = 0, wrist = 0, forearm = 0, deviation = 0 }, [thumbClosed, ...closed]) {
  const elbowAt = [52, 104], lower = -0.5 * elbow, wristAt = step(elbowAt, lower, 118);
  const heading = lower + wrist, knuckles = step(wristAt, heading, 44);
  const finger = (start, direction, bend, lengths) =>
    lengths.reduce((points, length, i) => [...points, step(points.at(-1), direction + bend * (i + 0.5), length)], [start]);
  // Turning the forearm shows more of the hand's breadth and moves a stripe; deviation fans the fingers.
  const breadth = 0.55 - 0.45 * Math.sin(radians(forearm));
  const fingers = [-1.5, -0.5, 0.5, 1.5].map((place, i) => {
    const start = step(knuckles, heading + 90, place * 9 * breadth);
    return [8, ...finger(start, heading - (deviation / 4) * (1 - place / 2), 70 * closed[i], [21, 16, 12])];
  });
  const thumb = finger(step(wristAt, heading, 10), heading + 85 - 46 * thumbClosed, -28, [24, 19]);
  const palm = [12 + 24 * breadth, step(wristAt, heading, 12), step(wristAt, heading, 34)];
  const stripe = [step(elbowAt, lower, 30), step(step(wristAt, lower, -12), lower + 90, 10 * Math.sin(radians(forearm)))];
  return [[32, [30, 26], elbowAt], ...fingers, palm, [11, ...thumb], [26, elbowAt, wristAt], [2, ...stripe]];
}

function draw(className, joints, angles, fingers = closures(joints, angles)) {
  const svg = (tag, attributes) => {
    const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
    Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
    return node;
  };
  const group = svg("g", { class: className });
  const byName = Object.fromEntries(joints.map(({ name }, i) => [name, angles[i]]));
  for (const [width, ...points] of [...strokes(byName, fingers), ...handStrokes(fingers)]) {
    group.append(
      svg("polyline", { points: points.join(" "), "stroke-width": width + 2, class: "outline" }),
      svg("polyline", { points: points.join(" "), "stroke-width": width - 1 }),
    );
  }
  return group;
}

export function armPanel({ joints }) {
  const gauges = bars(byId("joints"), joints.map(({ name }) => name));
  const zones = gauges.map(({ track }) => track.appendChild(element("div", { className: "zone" })));
  return ({ angles, cue, shown_deg: shown }) => {
    const neutral = joints.map(() => 0);
    const target = cue?.target_deg, asked = (cue?.motion === "rest" ? cue.coming : cue?.motion) ?? "rest";
    const now = () => [...(target ? [draw("target", joints, target)] : []), draw("arm", joints, angles)];
    const prompt = () => [...(shown && !usualShape(asked) ? [draw("target", joints, neutral)] : []), draw("arm", joints, shown ?? neutral, usualShape(asked))];
    if (cue) byId("asked").replaceChildren(...(target ? now() : prompt()));
    byId("drawing").replaceChildren(...now());
    joints.forEach(({ min, max }, i) => {
      const place = (degrees) => Math.min(Math.max((degrees - min) / (max - min), 0), 1);
      span(gauges[i].fill, place(0), place(angles[i]));
      gauges[i].value.textContent = `${Math.round(angles[i])}°`;
      zones[i].hidden = !target;
      if (target) {
        const tolerance = cue.tolerance_deg;
        span(zones[i], place(target[i] - tolerance), place(target[i] + tolerance));
        zones[i].classList.toggle("reached", Math.abs(angles[i] - target[i]) <= tolerance);
      }
    });
  };
}
