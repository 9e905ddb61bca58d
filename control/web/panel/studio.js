/** @file The Studio view's jobs: reconstructing a recording, matching an FM patch and generating a note. */

import { on, refreshFiles, request, sendToPart } from "./connection.js";
import { byId, clamp, fillFileMenu, noteName, range, setText } from "./dom.js";
import { onFilesChosen, uploadBody } from "./uploads.js";

const COLOUR_MAP = [[13, 14, 19], [52, 24, 96], [160, 48, 112], [248, 132, 72], [255, 244, 190]];

/** Return the [red, green, blue, alpha] of a spectrogram level from 0 to 255. */
function levelToRgba(level) {
  const position = clamp((level / 255) ** 1.4 * (COLOUR_MAP.length - 1), 0, COLOUR_MAP.length - 1.001);
  const [below, above] = COLOUR_MAP.slice(Math.floor(position));
  return [...below.map((value, n) => value + (above[n] - value) * (position % 1)), 255];
}

/** Fill the figure with the id `name` from a job's reply: its audio, spectrogram and caption. */
async function showSound(name, reply, caption) {
  const [text, canvas, audio] = byId(name).children;
  URL.revokeObjectURL(audio.src);
  const [sound, height] = [reply.get(name), Number(reply.get("rows"))];
  byId(name).classList.toggle("filled", Boolean(sound));
  if (!sound) return;
  audio.src = URL.createObjectURL(sound);
  const levels = new Uint8Array(await reply.get(`${name}_picture`).arrayBuffer());
  const spectrogram = new ImageData(levels.length / height, height);
  const palette = range(256).map(levelToRgba);
  levels.forEach((level, n) => spectrogram.data.set(palette[level], 4 * n));
  Object.assign(canvas, { width: spectrogram.width, height }).getContext("2d").putImageData(spectrogram, 0, 0);
  setText(text, `${caption} · 0 to ${reply.get("top_hz") / 1000} kHz`);
}

let currentJob = null; // the AbortController of the latest job

/**
 * Post a job to the server in place of any that runs, show its sounds, and load any patch it made.
 * `fields` are the query's pairs, and `captions` are for the original and the result.
 */
async function runJob(path, fields, makeBody, captions) {
  currentJob?.abort();
  const { signal } = (currentJob = new AbortController());
  const setStatus = (textContent, className = "") => Object.assign(byId("studio-status"), { textContent, className });
  setStatus("Working…", "busy");
  try {
    const query = new URLSearchParams([...fields, ["model", byId("model").value]]);
    const reply = await (await request(`${path}?${query}`, { method: "POST", body: makeBody(), signal })).formData();
    await Promise.all(["original", "made"].map((name, n) => showSound(name, reply, captions[n])));
    setStatus(reply.get("told") ? `Done. ${reply.get("told")}.` : "Done.");
    if (reply.get("patch")) sendToPart("/patch/load", reply.get("patch")), refreshFiles();
  } catch (error) {
    if (!signal.aborted) setStatus(error.message, "error");
  }
}

/** Set up the forms that start jobs. `maxBytes` is the largest recording that the server accepts. */
export function initStudio(maxBytes) {
  let recording = null;
  const modelName = () => byId("model").selectedOptions[0].text;
  /** Reconstruct the recording through the selected model, or ask for a recording if there is none. */
  function reconstruct() {
    if (!recording) return byId("recording").click();
    const fields = Object.entries({ way: byId("way").value, pitch: byId("fixed-pitch").value });
    runJob("reconstruct", fields, () => uploadBody([recording], maxBytes), [recording.name, `Through ${modelName()}`]);
  }
  /** Match an FM patch to the uploaded recording, or to the microphone if the body is null. */
  function match(name, makeBody) {
    if (!byId("match-seconds").reportValidity()) return;
    runJob("match", [["seconds", byId("match-seconds").value]], makeBody, [name, "FM patch"]);
  }
  byId("match").onclick = () =>
    recording ? match(recording.name, () => uploadBody([recording], maxBytes)) : byId("recording").click();
  byId("match-input").onclick = () => match("The microphone's last 3 s", () => null);
  on("stage", ({ listens }) => (byId("match-input").hidden = !listens));
  for (const id of ["fixed-pitch", "note"]) {
    byId(id).append(...range(85, 24).map((pitch) => new Option(noteName(pitch), pitch, false, pitch === 69)));
  }
  onFilesChosen("recording", ([file]) => {
    setText(byId("recording-name"), (recording = file).name);
    reconstruct();
  });
  byId("way").onchange = ({ target }) => (byId("fixed-pitch").disabled = target.value !== "fixed");
  byId("reconstruct").onsubmit = (event) => (event.preventDefault(), reconstruct());
  byId("generate").onsubmit = (event) => {
    event.preventDefault();
    const caption = `${noteName(byId("note").value)} on ${modelName()}`;
    runJob("generate", new FormData(event.target), () => null, ["", caption]);
  };
  let [models, wasDecaying] = [[], false];
  byId("model").onchange = ({ target }) => {
    // A plucked or struck note has no vibrato unless it is asked for.
    const isDecaying = models.find(({ source }) => source === target.value)?.kind === "decaying";
    const depth = byId("generate").elements.vibrato_cents;
    if (isDecaying !== wasDecaying) depth.value = isDecaying ? 0 : depth.defaultValue;
    wasDecaying = isDecaying;
  };
  on("files", (files) => {
    ({ models } = files);
    const selected = byId("model").value || "violin";
    fillFileMenu(byId("model"), models);
    byId("model").value = models.some(({ source }) => source === selected) ? selected : models[0].source;
  });
}
