/** @file The Sing view: the singer's and the accompanist's pitch, scrolling over the scale's degrees. */

import { on } from "./connection.js";
import { byId, clearCanvas, drawLine, drawText, noteName, pitchClass, range, setText, themeColour } from "./dom.js";

const HISTORY_S = 12;
const MARGIN_PX = 44; // for the degrees' names
const MIN_RANGE_SEMITONES = 16;
const FIRST_DRONE_COLUMN = 5;

// Each row holds the pitches at one time: the singer's, then each accompanist line's. 0 is silence.
let rows = [];
let pitchRange = [52, 72];

/** Ease the plot's range towards the pitches that were sung and played, except the drone's. */
function updatePitchRange() {
  const pitches = rows.flatMap((row) => row.slice(0, FIRST_DRONE_COLUMN)).filter(Boolean);
  if (!pitches.length) return;
  const [low, high] = [Math.min(...pitches) - 2, Math.max(...pitches) + 2];
  const padding = Math.max(MIN_RANGE_SEMITONES - (high - low), 0) / 2;
  pitchRange = [low - padding, high + padding].map((target, n) => pitchRange[n] + 0.12 * (target - pitchRange[n]));
}

/** Draw the scale's degrees, or every semitone if the key is unknown, and each pitch contour. */
function draw({ row_s, tonic, degrees }) {
  const { context, width, height } = clearCanvas(byId("contours"));
  const y = (pitch) => (height * (pitchRange[1] - pitch)) / (pitchRange[1] - pitchRange[0]);
  const x = (n) => width - 12 - ((width - MARGIN_PX - 12) * (rows.length - n) * row_s) / HISTORY_S;
  for (const octave of range(11)) {
    for (const degree of tonic ? degrees : range(12)) {
      const pitch = (tonic % 12) + 12 * octave + degree;
      const isTonic = tonic && !degree;
      drawLine(context, [[MARGIN_PX, y(pitch)], [width, y(pitch)]], themeColour(isTonic ? "faint" : "line"));
      drawText(context, noteName(pitch), MARGIN_PX - 8, y(pitch), "right", themeColour(isTonic ? "text" : "faint"));
    }
  }
  for (const column of range(rows[0]?.length ?? 0)) {
    const points = rows.map((row, n) => (row[column] ? [x(n), y(row[column])] : null));
    const style = themeColour(column >= FIRST_DRONE_COLUMN ? "noise" : column ? "tone" : "singer");
    drawLine(context, points, style, column ? 2 : 6);
  }
}

/** Set up the Sing view. */
export function initSing() {
  on("connection", () => (rows = []));
  on("frame", ({ singing }) => {
    if (singing || byId("sing-view").hidden || byId("sing-view").dataset.follows === "true") return;
    const { context, width, height } = clearCanvas(byId("contours"));
    context.font = "15px system-ui, sans-serif";
    const hint = "Start Vapar with “vapar play --follow --panel” to sing with it.";
    drawText(context, hint, width / 2, height / 2, "center");
  });
  on("stage", ({ follows }) => (byId("sing-view").dataset.follows = follows));
  on("singing", (singing) => {
    const { tonic, scale, level_db, lost, row_s } = singing;
    rows = [...rows, ...singing.rows].slice(-Math.round(HISTORY_S / row_s));
    const key = tonic ? `${pitchClass(tonic)} ${scale.replaceAll("_", " ")}` : "Listening for the key…";
    setText(byId("key"), lost ? "The input device has stopped" : key);
    byId("input").value = level_db;
    const pitch = rows.at(-1)?.[0];
    const cents = Math.round(100 * (pitch - Math.round(pitch)));
    setText(byId("sung"), pitch ? `${noteName(pitch)} ${cents < 0 ? "−" : "+"}${Math.abs(cents)}` : "–");
    updatePitchRange();
    draw(singing);
  });
}
