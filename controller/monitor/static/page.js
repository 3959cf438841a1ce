// Asks for the newest state, draws it, and asks again. A slow phone just asks less often.

import { armPanel } from "./arm.js";
import { clustersPanel, figuresPanel, signalsPanel } from "./charts.js";
import { diaryPanel } from "./diary.js";
import { TIMEOUT_MS, ask, send } from "./link.js";
import { practicePanel } from "./practice.js";
import { promptsPanel } from "./prompts.js";
import { feelPanel } from "./settings.js";
import { selectedPanel, showOffline, statusPanel } from "./status.js";
import { confirmStop } from "./stop.js";
import { gripsPanel, tasksPanel } from "./wearer.js";
import { byId, learnNames } from "./widgets.js";

const PERIOD_MS = 66;
const DOUBLE_TAP_MS = 500, DOUBLE_TAP_PX = 40; // what browsers allow a double click, and a fingertip
const VIEWS = ["wear", "practice", "diary", "fit"];
const PANELS = [
  statusPanel, selectedPanel, promptsPanel, gripsPanel, tasksPanel, feelPanel, armPanel, practicePanel, diaryPanel,
  figuresPanel, signalsPanel, clustersPanel,
];
const NOT_RUNNING = { message: "The arm is starting, or has hung. Wait a minute, then switch it off and on.", detail: "no new state from the loop" };

async function follow() {
  let panels = [], revision = null, number = null, advanced = 0;
  for (;;) {
    const pause = new Promise((resume) => setTimeout(resume, PERIOD_MS));
    try {
      const askedAt = performance.now(), state = await ask("state");
      if (state.number !== number) [number, advanced] = [state.number, performance.now()];
      if (!number || performance.now() - advanced > TIMEOUT_MS) throw NOT_RUNNING;
      confirmStop(state, askedAt);
      if (state.revision !== revision) {
        const layout = await ask("layout");
        learnNames(layout.names);
        panels = PANELS.map((make) => make(layout, send));
        revision = layout.revision;
        continue;
      }
      panels.forEach((draw) => draw(state));
    } catch (failure) {
      showOffline(failure instanceof Error ? { message: "This page has a fault. Load it again.", detail: String(failure) } : failure);
      if (failure instanceof Error) setTimeout(() => { throw failure; }); // for the browser's console
      revision = null; // it may come back with another model
    }
    await pause;
  }
}

/** The second tap of two would land on whatever the first has put under the finger. */
function ignoreDoubleTaps() {
  let last = { timeStamp: -Infinity };
  addEventListener("click", (tap) => {
    const button = tap.target.closest("button");
    if (!button || button.matches("#stop, .step") || !tap.detail) return;
    const isNear = Math.hypot(tap.clientX - last.clientX, tap.clientY - last.clientY) < DOUBLE_TAP_PX;
    if (isNear && tap.timeStamp - last.timeStamp < DOUBLE_TAP_MS) tap.stopPropagation();
    last = tap;
  }, { capture: true });
}

function showView() {
  const view = VIEWS.find((name) => location.hash === `#${name}`) ?? VIEWS[0];
  document.body.dataset.shown = view;
  document.querySelectorAll("nav a").forEach((link) => link.setAttribute("aria-current", link.hash === `#${view}`));
  scrollTo(0, 0);
}

for (const action of ["release", "save", "cancel", "refit", "practise", "learn", "proceed"]) {
  byId(action).onclick = () => {
    send({ do: action });
    if (action !== "save") scrollTo(0, 0);
  };
}
byId("give-up").onclick = byId("cancel").onclick;
addEventListener("hashchange", showView);
ignoreDoubleTaps();
showView();
follow();
