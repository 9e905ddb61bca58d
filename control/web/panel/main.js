/** @file The panel's entry point, which builds every view and connects to the engine. */

import { connect, request, selection } from "./connection.js";
import { createControl } from "./controls.js";
import { byId } from "./dom.js";
import { initEdit } from "./edit.js";
import { initEnvelopes } from "./envelopes.js";
import { initHeader } from "./header.js";
import { initKeyboard } from "./keyboard.js";
import { initMap } from "./map.js";
import { initSing } from "./sing.js";
import { initStudio } from "./studio.js";
import { initTraining } from "./training.js";

const VIEWS = ["play", "edit", "sing", "studio"];
// These parameters get a control outside the Edit view too, in the element with the given id.
const FEATURED_PARAMETERS = {
  quick: [
    ...["gain_db", "reverb", "noise_db", "lowpass_hz", "vibrato_cents", "walk_distance", "lowpass_resonance"],
    ...["attack_ms", "release_ms", "legato"],
  ],
  accompanist: ["accompany", "tonic", "scale", "drone", "interval_semitones", "dynamics", "gain_db", "gate_db"],
};

/** Show the view that the URL's fragment names, by default Play. */
function showView() {
  selection.view = VIEWS.find((view) => location.hash === `#${view}`) ?? "play";
  for (const view of VIEWS) {
    byId(`${view}-view`).hidden = view !== selection.view;
    document.querySelector(`nav [href="#${view}"]`).ariaCurrent = view === selection.view ? "page" : null;
  }
  byId("keyboard").hidden = !["play", "edit"].includes(selection.view);
  // The accompanist plays part 1.
  if ((byId("part").disabled = selection.view === "sing")) byId("part").value = selection.part = 1;
}

const table = await (await request("table")).json();
for (const [id, names] of Object.entries(FEATURED_PARAMETERS)) {
  byId(id).append(...names.map((name) => createControl(table.parameters.find((p) => p.name === name))));
}
initHeader();
initKeyboard();
initMap(table.map_axes);
initEnvelopes(table.grid_hz);
initEdit(table.parameters);
initSing();
initStudio(table.recording_bytes);
initTraining(table.folder_bytes);
addEventListener("hashchange", showView);
showView();
connect();
