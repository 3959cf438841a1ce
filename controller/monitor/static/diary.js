// The diary of use, by week, and the downloads.

import { ask } from "./link.js";
import { askFirst, byId, element, listPairs, say } from "./widgets.js";

const REFRESH_MS = 10000, TIMEOUT_MS = 10000;
const FULL_HOURS = 12; // of a bar, unless a day has more

function weekSection({ title, summary, hours, sections }, weekdays, isOpen) {
  const most = Math.max(FULL_HOURS, ...hours);
  const days = hours.map((own, i) => {
    const bar = element("i");
    bar.style.height = `${own ? Math.max((60 * own) / most, 2) : 0}px`;
    return element("div", {}, own ? `${own.toFixed(1)} h` : "–", bar, weekdays[i]);
  });
  const lists = sections.flatMap(([heading, rows]) => [element("h3", {}, heading), listPairs(element("dl"), rows)]);
  const more = element("details", { open: isOpen }, element("summary", {}, "More about this week"), ...lists);
  return element("section", {}, element("h2", {}, title), element("p", {}, summary), element("div", { className: "days" }, ...days), more);
}

export function diaryPanel({ motions }, send) {
  let askedAt = -Infinity, drawn = "", isOn = true;
  const change = async (order) => {
    await send({ do: order });
    askedAt = -Infinity;
  };
  const showErase = askFirst("erase", "Erase", "Tap again to erase it, and your scores", () => change("erase"));
  byId("diary-switch").onclick = () => change(isOn ? "diary-off" : "diary-on");
  document.querySelectorAll("[data-route]").forEach((link) => (link.href = link.dataset.route + location.search));

  function draw({ weeks, weekdays, is_on: on }) {
    isOn = on;
    say("diary-state", isOn ? "is on, and up to a minute behind" : "is off");
    say("diary-switch", isOn ? "Switch it off" : "Switch it on");
    if (drawn === JSON.stringify(weeks)) return;
    drawn = JSON.stringify(weeks);
    const open = [...byId("weeks").querySelectorAll("details")].map((details) => details.open);
    const empty = element("section", { className: "wide" }, element("h2", {}, "The diary is empty"));
    byId("weeks").replaceChildren(...(weeks.length ? weeks.map((week, i) => weekSection(week, weekdays, open[i] ?? false)) : [empty]));
  }

  return () => {
    if (!motions || document.body.dataset.shown !== "diary") {
      askedAt = -Infinity;
    } else if (performance.now() - askedAt > REFRESH_MS) {
      askedAt = performance.now();
      ask("diary", {}, TIMEOUT_MS).then(draw, () => say("diary-state", "could not be read just now"));
    }
    showErase();
  };
}
