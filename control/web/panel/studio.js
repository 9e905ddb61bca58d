// A recording beside its reconstruction or its FM patch, and generated notes.

import { byId, clamp, listFiles, noteName, range, setText } from "./dom.js";
import { form, onFiles } from "./drops.js";
import { on, refreshFiles, request, sendToPart } from "./engine.js";

const RAMP = [[13, 14, 19], [52, 24, 96], [160, 48, 112], [248, 132, 72], [255, 244, 190]];

function shade(level) {
  const place = clamp((level / 255) ** 1.4 * (RAMP.length - 1), 0, RAMP.length - 1.001);
  const [below, above] = RAMP.slice(Math.floor(place));
  return [...below.map((value, n) => value + (above[n] - value) * (place % 1)), 255];
}

async function show(name, reply, caption) {
  const [text, canvas, audio] = byId(name).children;
  URL.revokeObjectURL(audio.src);
  const [sound, height] = [reply.get(name), Number(reply.get("rows"))];
  byId(name).classList.toggle("filled", Boolean(sound));
  if (!sound) return;
  audio.src = URL.createObjectURL(sound);
  const levels = new Uint8Array(await reply.get(`${name}_picture`).arrayBuffer());
  const picture = new ImageData(levels.length / height, height);
  const shades = range(256).map(shade);
  levels.forEach((level, n) => picture.data.set(shades[level], 4 * n));
  Object.assign(canvas, { width: picture.width, height }).getContext("2d").putImageData(picture, 0, 0);
  setText(text, `${caption} · 0 to ${reply.get("top_hz") / 1000} kHz`);
}

let running = null;

async function work(path, fields, makeBody, captions) {
  running?.abort();
  const { signal } = (running = new AbortController());
  const say = (textContent, className = "") => Object.assign(byId("studio-status"), { textContent, className });
  say("Working…", "busy");
  try {
    const query = new URLSearchParams([...fields, ["model", byId("model").value]]);
    const reply = await (await request(`${path}?${query}`, { method: "POST", body: makeBody(), signal })).formData();
    await Promise.all(["original", "made"].map((name, n) => show(name, reply, captions[n])));
    say(reply.get("told") ? `Done. ${reply.get("told")}.` : "Done.");
    if (reply.get("patch")) sendToPart("/patch/load", reply.get("patch")), refreshFiles();
  } catch (error) {
    if (!signal.aborted) say(error.message, "error");
  }
}

export function startStudio(mostBytes) {
  let recording = null;
  const model = () => byId("model").selectedOptions[0].text;
  function reconstruct() {
    if (!recording) return byId("recording").click();
    const fields = Object.entries({ way: byId("way").value, pitch: byId("fixed-pitch").value });
    work("reconstruct", fields, () => form([recording], mostBytes), [recording.name, `Through ${model()}`]);
  }
  function match(name, makeBody) {
    if (!byId("match-seconds").reportValidity()) return;
    work("match", [["seconds", byId("match-seconds").value]], makeBody, [name, "FM patch"]);
  }
  byId("match").onclick = () =>
    recording ? match(recording.name, () => form([recording], mostBytes)) : byId("recording").click();
  byId("match-input").onclick = () => match("The microphone's last 3 s", () => null);
  on("stage", ({ listens }) => (byId("match-input").hidden = !listens));
  for (const id of ["fixed-pitch", "note"]) {
    byId(id).append(...range(85, 24).map((pitch) => new Option(noteName(pitch), pitch, false, pitch === 69)));
  }
  onFiles("recording", ([file]) => {
    setText(byId("recording-name"), (recording = file).name);
    reconstruct();
  });
  byId("way").onchange = ({ target }) => (byId("fixed-pitch").disabled = target.value !== "fixed");
  byId("reconstruct").onsubmit = (event) => (event.preventDefault(), reconstruct());
  byId("generate").onsubmit = (event) => {
    event.preventDefault();
    work("generate", new FormData(event.target), () => null, ["", `${noteName(byId("note").value)} on ${model()}`]);
  };
  on("files", ({ models }) => {
    const chosen = byId("model").value || "violin";
    listFiles(byId("model"), models);
    byId("model").value = models.some(({ source }) => source === chosen) ? chosen : models[0].source;
  });
}
