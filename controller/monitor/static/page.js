// Asks for the newest state, draws it, and asks again. A slow phone just asks less often.

import { armPanel } from "./arm.js";
import { clustersPanel, figuresPanel, signalsPanel } from "./charts.js";
import { promptsPanel } from "./prompts.js";
import { selectedPanel, showState, statusPanel } from "./status.js";
import { feelPanel, gripsPanel, tasksPanel } from "./wearer.js";
import { byId, say } from "./widgets.js";

const PERIOD_MS = 66, TIMEOUT_MS = 1500, REFUSAL_MS = 5000;
const PANELS = [statusPanel, selectedPanel, promptsPanel, gripsPanel, tasksPanel, feelPanel, armPanel, figuresPanel, signalsPanel, clustersPanel];
let fading;

async function ask(route, options) {
  const response = await fetch(route + location.search, { signal: AbortSignal.timeout(TIMEOUT_MS), ...options });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

async function send(command) {
  try {
    await ask("command", { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(command) });
    byId("error").hidden = true;
  } catch (error) {
    const failure = command.do === "stop" ? "Stop did not get through. Cut the motors' power" : "That did not work";
    Object.assign(byId("error"), { hidden: false, textContent: `${failure}: ${error.message}` });
    clearTimeout(fading);
    if (command.do !== "stop") fading = setTimeout(() => (byId("error").hidden = true), REFUSAL_MS);
  }
}

async function follow() {
  let panels = [], revision = null, number = null, advanced = 0;
  for (;;) {
    const pause = new Promise((resume) => setTimeout(resume, PERIOD_MS));
    try {
      const state = await ask("state");
      if (state.revision !== revision) {
        const layout = await ask("layout");
        panels = PANELS.map((make) => make(layout, send));
        revision = layout.revision;
        continue;
      }
      if (state.number !== number) [number, advanced] = [state.number, performance.now()];
      if (!number || performance.now() - advanced > TIMEOUT_MS) throw new Error("the controller is not running");
      panels.forEach((draw) => draw(state));
    } catch (error) {
      showState("offline", "No connection", `Stop may not work from here (${error.message}).`);
      say("reason", "");
      revision = null; // it may come back with another model
    }
    await pause;
  }
}

// On the press, not the lift: a finger that slides off must still stop the arm.
byId("stop").onpointerdown = byId("stop").onclick = () => send({ do: "stop" });
for (const action of ["release", "save", "cancel", "refit", "practise", "learn"]) {
  byId(action).onclick = () => {
    send({ do: action });
    if (action !== "save") scrollTo(0, 0);
  };
}

function showView() {
  const fitting = location.hash === "#fit";
  document.body.dataset.shown = fitting ? "fit" : "wear";
  Object.assign(byId("other-view"), fitting ? { href: "#", textContent: "Wearing" } : { href: "#fit", textContent: "Fitting" });
  scrollTo(0, 0);
}
addEventListener("hashchange", showView);
showView();
follow();
