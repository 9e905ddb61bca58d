// What every view has: the part, patch and song, the meters, recording and panic.

import { byId, clamp, colour, listFiles, notify, range, setText, surface } from "./dom.js";
import { emit, on, refreshFiles, send, sendToPart, wanted } from "./engine.js";

const FLOOR_DB = -60;

function drawMeters(levels) {
  const { context, width, height } = surface(byId("meters"));
  const x = (decibels) => width * clamp(1 - decibels / FLOOR_DB, 0, 1);
  const pitch = height / levels.length;
  levels.forEach(([peak, rms], channel) => {
    const bar = (style, from, to) => {
      context.fillStyle = colour(style);
      context.fillRect(from, channel * pitch, to - from, 0.8 * pitch);
    };
    bar("line", 0, width);
    bar("noise", 0, x(rms));
    bar(peak > -1 ? "alarm" : "text", x(peak) - 2, x(peak));
  });
}

function startPatches() {
  let [files, name] = [{ patches: [], models: [] }, ""];
  function list() {
    const own = files.models.filter(({ folder }) => folder !== "Factory");
    listFiles(byId("patch"), [...files.patches, ...own], name);
    // Arrow keys then go on from the patch that plays.
    const same = [...byId("patch").querySelectorAll("optgroup option")].filter((o) => o.text === name);
    if (same.length === 1) same[0].selected = true;
  }
  on("files", (found) => ((files = found), list()));
  on("patch", (patch) => {
    name = patch.name;
    list();
    document.querySelectorAll(".patch-name").forEach((each) => setText(each, name));
    document.querySelectorAll(".patch-about").forEach((each) => setText(each, patch.description));
  });
  on("/error", list);
  byId("patch").onchange = ({ target }) => sendToPart("/patch/load", target.value);
  addEventListener("focus", refreshFiles);
}

export function startHeader() {
  startPatches();
  byId("part").append(...range(16, 1).map((number) => new Option(number, number)));
  byId("part").onchange = ({ target }) => (wanted.part = Number(target.value));
  byId("song").onchange = ({ target }) => sendToPart("/song", target.selectedIndex + 1);
  byId("record").onclick = ({ target }) => send(target.ariaPressed === "true" ? "/record/stop" : "/record/start");
  byId("panic").onclick = () => (send("/panic"), emit("panic"));
  addEventListener("keydown", ({ key }) => key === "Escape" && byId("panic").click());

  const warn = (text) => Object.assign(byId("trouble"), { textContent: text, hidden: !text });
  on("connection", (trouble) => {
    warn(trouble);
    document.body.dataset.connected = !trouble;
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
