/** @file The Edit view: every parameter by its group, the file menus, saving and MIDI learn. */

import { on, send, sendToPart } from "./connection.js";
import { createControl, parameterTitle } from "./controls.js";
import { byId, createElement, fillFileMenu, notify, setText } from "./dom.js";

const MIN_ROWS_TO_COLLAPSE = 17; // A group with this many controls starts collapsed.

/** Return a name as the engine writes it, with what a file name cannot hold percent-encoded. */
const toFileName = (name) =>
  name.trim().replace(/^[.~]|[%<>:"/\\|?*]/g, (c) => `%${c.charCodeAt(0).toString(16).toUpperCase()}`);

/** Return a button that starts or cancels MIDI learn for a parameter, or removes its mapping. */
function createLearnButton(parameter) {
  const button = createElement("button", { className: "learner" });
  let [isMapped, isLearning] = [false, false];
  /** Label the button with what it will do, or with what it waits for. */
  function refresh() {
    setText(button, isLearning ? "Move a knob…" : isMapped ? "Forget" : "Learn");
    Object.assign(button, { ariaLabel: `${button.textContent} ${parameterTitle(parameter)}`, ariaPressed: isLearning });
  }
  on("patch", ({ mappings }) => ((isMapped = mappings.some(([, to]) => to === parameter.name)), refresh()));
  on("stage", ({ learning }) => ((isLearning = learning === parameter.name), refresh()));
  button.onclick = () =>
    isLearning ? sendToPart("/learn") : sendToPart(isMapped ? "/forget" : "/learn", parameter.name);
  return button;
}

/** Build a collapsible card of controls for each group of parameters, with search and help. */
function initGroups(parameters) {
  const groups = new Map();
  for (const parameter of parameters) {
    const row = createControl(parameter);
    const searchText = `${parameter.name} ${parameterTitle(parameter)} ${parameter.group} ${parameter.help}`;
    row.dataset.words = searchText.toLowerCase();
    if (!parameter.words || parameter.choices) row.append(createLearnButton(parameter));
    groups.set(parameter.group, [...(groups.get(parameter.group) ?? []), row]);
  }
  for (const [name, rows] of groups) {
    const open = rows.length < MIN_ROWS_TO_COLLAPSE;
    const summary = createElement("summary", {}, name);
    byId("groups").append(createElement("details", { className: "card", open }, summary, ...rows));
  }
  byId("find").oninput = ({ target }) => {
    for (const row of [...groups.values()].flat()) {
      row.hidden = !row.dataset.words.includes(target.value.trim().toLowerCase());
      if (target.value && !row.hidden) row.parentElement.open = true;
    }
  };
  on("help", (p) => setText(byId("help"), `${p.name}: ${p.help}${p.words ? ` It takes ${p.words}.` : ""}`));
}

/** Set up the menus that load morph models, effects, tunings and states, and the form that saves. */
function initFileMenus() {
  let [files, patch] = [null, null];
  /** Fill the menus, once both the list of files and the patch are known. */
  function fillMenus() {
    if (!files || !patch) return;
    fillFileMenu(byId("morph-model"), files.models, patch.files.morph_model ?? "nothing");
    fillFileMenu(byId("effect"), files.effects, patch.files.effect ?? "none");
    byId("effect").append(new Option("off"));
    fillFileMenu(byId("scala"), files.tunings, patch.files.scl ?? "none");
    fillFileMenu(byId("state"), files.states, files.states.length ? "choose…" : "none saved");
  }
  on("files", (latest) => ((files = latest), fillMenus()));
  on("patch", (latest) => ((patch = latest), fillMenus(), setText(byId("credits"), patch.credits)));
  byId("morph-model").onchange = ({ target }) => sendToPart("/morph/load", target.value);
  byId("effect").onchange = ({ target }) => sendToPart("/effect/load", target.value);
  byId("scala").onchange = ({ target }) => sendToPart("/tuning/load", target.value);
  byId("state").onchange = ({ target }) => send("/state/load", target.value);
  byId("save").onsubmit = (event) => {
    event.preventDefault();
    const [name, kind] = [byId("save-name").value.trim(), event.submitter.value];
    const userFiles = files[kind === "patch" ? "patches" : "states"].filter((f) => f.folder !== "Factory");
    if (userFiles.some((file) => file.name === name) && !confirm(`Replace ${name}?`)) return;
    (kind === "patch" ? sendToPart : send)(`/${kind}/save`, `${toFileName(name)}.yaml`);
  };
  // A saved patch is loaded back, so that the part takes its name and follows edits to its file.
  on("/done", (address, file) => address.endsWith("/patch/save") && send(address.replace(/save$/, "load"), file));
}

/** Set up the Edit view from the parameter table. */
export function initEdit(parameters) {
  initGroups(parameters);
  initFileMenus();
  byId("learn").onclick = ({ target }) => {
    target.ariaPressed = byId("groups").classList.toggle("learning");
    sendToPart("/learn");
  };
  on("/learned", (_, source, name) => notify(`${source} now moves ${name}. Save the patch to keep it.`));
}
