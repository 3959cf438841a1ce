// The wearer's practice scores: the best, the trend and the latest.

import { byId, listPairs, say, shape } from "./widgets.js";

const LISTED = 5;
const [LEFT, RIGHT, TOP, BOTTOM] = [34, 310, 12, 98]; // of the plot, in its drawing

const day = (date) => new Date(`${date}T12:00`).toLocaleDateString("en-GB", { day: "numeric", month: "short", year: "numeric" });

function drawTrend(runs) {
  byId("trend").style.display = runs.length > 1 ? "" : "none";
  if (runs.length < 2) return;
  const most = Math.max(1, ...runs.map(({ points }) => points));
  const places = runs.map(({ points }, i) => [LEFT + 8 + ((RIGHT - LEFT - 8) * i) / (runs.length - 1), BOTTOM - ((BOTTOM - TOP) * points) / most]);
  const label = (text, x, y, anchor) => shape("text", { x, y, "text-anchor": anchor }, text);
  byId("trend").replaceChildren(
    shape("polyline", { class: "axis", points: [LEFT, TOP, LEFT, BOTTOM, RIGHT, BOTTOM] }),
    shape("polyline", { points: places.join(" ") }),
    ...places.map(([cx, cy]) => shape("circle", { cx, cy, r: 3 })),
    label(most, LEFT - 4, TOP + 4, "end"),
    label(0, LEFT - 4, BOTTOM + 4, "end"),
    label(day(runs[0].date), LEFT, BOTTOM + 16, "start"),
    label(day(runs[runs.length - 1].date), RIGHT, BOTTOM + 16, "end"),
  );
}

export function practicePanel() {
  let drawn = "";
  return ({ practice, can_learn: canLearn }) => {
    byId("learn").hidden = !canLearn;
    if (!practice || drawn === JSON.stringify(practice)) return;
    drawn = JSON.stringify(practice);
    const { runs, best, level, levels } = practice;
    say("level", `level ${level} of ${levels}`);
    say("best", best ? `Your best: ${best.points} points, on ${day(best.date)}.` : "No score yet.");
    drawTrend(runs.filter(({ points }) => points !== null));
    const result = ({ points, hits, targets }) => (points === null ? "ended early" : `${hits} of ${targets}, ${points} points`);
    listPairs(byId("scores"), runs.slice(-LISTED).reverse().map((run) => [`${day(run.date)}, level ${run.level}`, result(run)]));
  };
}
