/** @file The header above every view: the part, patch and song, the meters, recording and panic. */

import { emit, on, refreshFiles, selection, send, sendToPart } from "./connection.js";
import { byId, clamp, clearCanvas, fillFileMenu, notify, range, setText, themeColour } from "./dom.js";

const FLOOR_DB = -60;

/** Draw a meter for each channel, from its [peak, RMS] levels in decibels of full scale. */
function drawMeters(levelsDb) {
  const { context, width, height } = clearCanvas(byId("meters"));
  const x = (decibels) => width * clamp(1 - decibels / FLOOR_DB, 0, 1);
  const rowHeight = height / levelsDb.length;
  levelsDb.forEach(([peak, rms], channel) => {
    const drawBar = (style, from, to) => {
      context.fillStyle = themeColour(style);
      context.fillRect(from, channel * rowHeight, to - from, 0.8 * rowHeight);
    };
    drawBar("line", 0, width);
    drawBar("noise", 0, x(rms));
    drawBar(peak > -1 ? "alarm" : "text", x(peak) - 2, x(peak));
  });
}

/** Set up the patch menu, and show the current patch's name and description in every view. */
function initPatchMenu() {
  let [files, name] = [{ patches: [], models: [] }, ""];
  /** Fill the menu with all patches and the user's own models. */
  function fillMenu() {
    const userModels = files.models.filter(({ folder }) => folder !== "Factory");
    fillFileMenu(byId("patch"), [...files.patches, ...userModels], name);
    // The current patch is selected, so that the arrow keys step on from it.
    const matches = [...byId("patch").querySelectorAll("optgroup option")].filter((o) => o.text === name);
    if (matches.length === 1) matches[0].selected = true;
  }
  on("files", (latest) => ((files = latest), fillMenu()));
  on("patch", (patch) => {
    name = patch.name;
    fillMenu();
    document.querySelectorAll(".patch-name").forEach((element) => setText(element, name));
    document.querySelectorAll(".patch-about").forEach((element) => setText(element, patch.description));
  });
  on("/error", fillMenu);
  byId("patch").onchange = ({ target }) => sendToPart("/patch/load", target.value);
  addEventListener("focus", refreshFiles);
}

/** Set up the header, and the warnings and notices that every view shows. */
export function initHeader() {
  initPatchMenu();
  byId("part").append(...range(16, 1).map((number) => new Option(number, number)));
  byId("part").onchange = ({ target }) => (selection.part = Number(target.value));
  byId("song").onchange = ({ target }) => sendToPart("/song", target.selectedIndex + 1);
  byId("record").onclick = ({ target }) => send(target.ariaPressed === "true" ? "/record/stop" : "/record/start");
  byId("panic").onclick = () => (send("/panic"), emit("panic"));
  addEventListener("keydown", ({ key }) => key === "Escape" && byId("panic").click());

  const warn = (text) => Object.assign(byId("trouble"), { textContent: text, hidden: !text });
  on("connection", (warning) => {
    warn(warning);
    document.body.dataset.connected = !warning;
  });
  on("meters", drawMeters);
  on("status", ({ voices, load, xruns }) => {
    setText(byId("voices"), voices);
    setText(byId("load"), `${Math.round(100 * load)}%`);
    setText(byId("xruns"), xruns);
    byId("xruns").classList.toggle("error", xruns > 0);
  });
  on("stage", ({ parts, songs, song, recording, lost }) => {
    parts.forEach((name, n) => setText(byId("part").options[n], `${n + 1} · ${name}`));
    byId("song").replaceChildren(...songs.map((name, n) => new Option(name, n, false, n === song)));
    byId("song-label").hidden = !songs.length;
    Object.assign(byId("record"), { ariaPressed: Boolean(recording), title: recording ?? "" });
    warn(lost ? "The audio device has stopped. Waiting for it to return…" : "");
  });
  on("/error", (text) => notify(text.replace(/^\/\S+: /, ""), true));
  on("/done", (address, file) => {
    if (file && !address.endsWith("/start")) notify(`Saved ${file}`);
    refreshFiles();
  });
}
