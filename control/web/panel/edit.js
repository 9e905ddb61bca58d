// Every parameter by its group, saving, and MIDI learn.

import { control, title } from "./controls.js";
import { byId, listFiles, make, notify, setText } from "./dom.js";
import { on, send, sendToPart } from "./engine.js";

const FOLDED_FROM = 17; // controls in a group

// As the engine names files: what a file's name cannot hold is percent-encoded.
const fileName = (name) =>
  name.trim().replace(/^[.~]|[%<>:"/\\|?*]/g, (c) => `%${c.charCodeAt(0).toString(16).toUpperCase()}`);

function learner(parameter) {
  const button = make("button", { className: "learner" });
  let [mapped, waits] = [false, false];
  function show() {
    setText(button, waits ? "Move a knob…" : mapped ? "Forget" : "Learn");
    Object.assign(button, { ariaLabel: `${button.textContent} ${title(parameter)}`, ariaPressed: waits });
  }
  on("patch", ({ mappings }) => ((mapped = mappings.some(([, to]) => to === parameter.name)), show()));
  on("stage", ({ learning }) => ((waits = learning === parameter.name), show()));
  button.onclick = () => (waits ? sendToPart("/learn") : sendToPart(mapped ? "/forget" : "/learn", parameter.name));
  return button;
}

function startGroups(parameters) {
  const groups = new Map();
  for (const parameter of parameters) {
    const row = control(parameter);
    row.dataset.words = `${parameter.name} ${title(parameter)} ${parameter.group} ${parameter.help}`.toLowerCase();
    if (!parameter.words || parameter.choices) row.append(learner(parameter));
    groups.set(parameter.group, [...(groups.get(parameter.group) ?? []), row]);
  }
  for (const [name, rows] of groups) {
    const open = rows.length < FOLDED_FROM;
    byId("groups").append(make("details", { className: "card", open }, make("summary", {}, name), ...rows));
  }
  byId("find").oninput = ({ target }) => {
    for (const row of [...groups.values()].flat()) {
      row.hidden = !row.dataset.words.includes(target.value.trim().toLowerCase());
      if (target.value && !row.hidden) row.parentElement.open = true;
    }
  };
  on("help", (p) => setText(byId("help"), `${p.name}: ${p.help}${p.words ? ` It takes ${p.words}.` : ""}`));
}

function startFiles() {
  let [files, patch] = [null, null];
  function list() {
    if (!files || !patch) return;
    listFiles(byId("morph-model"), files.models, patch.files.morph_model ?? "nothing");
    listFiles(byId("effect"), files.effects, patch.files.effect ?? "none");
    byId("effect").append(new Option("off"));
    listFiles(byId("scala"), files.tunings, patch.files.scl ?? "none");
    listFiles(byId("state"), files.states, files.states.length ? "choose…" : "none saved");
  }
  on("files", (found) => ((files = found), list()));
  on("patch", (found) => ((patch = found), list(), setText(byId("credits"), patch.credits)));
  byId("morph-model").onchange = ({ target }) => sendToPart("/morph/load", target.value);
  byId("effect").onchange = ({ target }) => sendToPart("/effect/load", target.value);
  byId("scala").onchange = ({ target }) => sendToPart("/tuning/load", target.value);
  byId("state").onchange = ({ target }) => send("/state/load", target.value);
  byId("save").onsubmit = (event) => {
    event.preventDefault();
    const [name, kind] = [byId("save-name").value.trim(), event.submitter.value];
    const others = files[kind === "patch" ? "patches" : "states"].filter((f) => f.folder !== "Factory");
    if (others.some((file) => file.name === name) && !confirm(`Replace ${name}?`)) return;
    (kind === "patch" ? sendToPart : send)(`/${kind}/save`, `${fileName(name)}.yaml`);
  };
  // The part then goes by the new name, and follows edits to the new file.
  on("/done", (address, file) => address.endsWith("/patch/save") && send(address.replace(/save$/, "load"), file));
}

export function startEdit(parameters) {
  startGroups(parameters);
  startFiles();
  byId("learn").onclick = ({ target }) => {
    target.ariaPressed = byId("groups").classList.toggle("learning");
    sendToPart("/learn");
  };
  on("/learned", (_, source, name) => notify(`${source} now moves ${name}. Save the patch to keep it.`));
}
