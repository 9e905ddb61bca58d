import { control } from "./controls.js";
import { byId } from "./dom.js";
import { startEdit } from "./edit.js";
import { connect, request, wanted } from "./engine.js";
import { startEnvelopes } from "./envelopes.js";
import { startHeader } from "./header.js";
import { startKeyboard } from "./keyboard.js";
import { startMap } from "./map.js";
import { startSing } from "./sing.js";
import { startStudio } from "./studio.js";
import { startTraining } from "./training.js";

const VIEWS = ["play", "edit", "sing", "studio"];
const AT_HAND = {
  quick: [
    ...["gain_db", "reverb", "noise_db", "lowpass_hz", "vibrato_cents", "walk_distance", "lowpass_resonance"],
    ...["attack_ms", "release_ms", "legato"],
  ],
  accompanist: ["accompany", "tonic", "scale", "drone", "interval_semitones", "dynamics", "gain_db", "gate_db"],
};

function showView() {
  wanted.view = VIEWS.find((view) => location.hash === `#${view}`) ?? "play";
  for (const view of VIEWS) {
    byId(`${view}-view`).hidden = view !== wanted.view;
    document.querySelector(`nav [href="#${view}"]`).ariaCurrent = view === wanted.view ? "page" : null;
  }
  byId("keyboard").hidden = !["play", "edit"].includes(wanted.view);
  // The accompanist plays part 1.
  if ((byId("part").disabled = wanted.view === "sing")) byId("part").value = wanted.part = 1;
}

const table = await (await request("table")).json();
for (const [id, names] of Object.entries(AT_HAND)) {
  byId(id).append(...names.map((name) => control(table.parameters.find((p) => p.name === name))));
}
startHeader();
startKeyboard();
startMap(table.map_axes);
startEnvelopes(table.grid_hz);
startEdit(table.parameters);
startSing();
startStudio(table.recording_bytes);
startTraining(table.folder_bytes);
addEventListener("hashchange", showView);
showView();
connect();
