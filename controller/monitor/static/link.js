// Talking to the arm. A failure becomes words for the wearer, and a detail for the fitter.

import { byId, say } from "./widgets.js";

export const TIMEOUT_MS = 1500;
const CALIBRATE_MS = 60000; // the arm first loads its training code, which a Pi is slow to do
const READING_MS = 6000;
const NO_ANSWER = "The arm did not answer. Check that it is on, and that this phone is on its Wi-Fi.";
const WRONG_LINK = "The arm does not know this link. Ask whoever fitted it for a new one.";
let fading;

export const latestRefusal = { detail: "" };

export async function ask(route, options = {}, timeoutMs = TIMEOUT_MS) {
  const abort = new AbortController(), timer = setTimeout(() => abort.abort(), timeoutMs);
  let refusal;
  try {
    const response = await fetch(route + location.search, { signal: abort.signal, ...options });
    if (response.ok) return await response.json();
    refusal = response.status === 403 ? { message: WRONG_LINK, detail: await response.text() } : await response.json();
  } catch (error) {
    refusal = { message: NO_ANSWER, detail: String(error) };
  } finally {
    clearTimeout(timer);
  }
  throw refusal;
}

export function post(command) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(command) };
  return ask("command", options, command.do === "calibrate" ? CALIBRATE_MS : TIMEOUT_MS);
}

/** Whether the arm took it. If not, the page says why: to a fitter, in all its detail. */
export async function send(command) {
  clearTimeout(fading);
  try {
    await post(command);
    latestRefusal.detail = "";
    byId("error").hidden = true;
    return true;
  } catch ({ message, detail }) {
    latestRefusal.detail = detail;
    say("error", (command.do === "calibrate" && message !== NO_ANSWER && detail) || message);
    byId("error").hidden = false;
    fading = setTimeout(() => (byId("error").hidden = true), READING_MS);
    return false;
  }
}
