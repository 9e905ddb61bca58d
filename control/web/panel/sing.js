// The singer's contour and the accompanist's, scrolling over the scale's degrees.

import { byId, colour, label, noteName, pitchClass, range, setText, stroke, surface } from "./dom.js";
import { on } from "./engine.js";

const SECONDS = 12;
const MARGIN = 44; // for the degrees' names
const FEWEST_SEMITONES = 16;
const FIRST_DRONE = 5; // among a row's pitches, of which the singer's is the first

let rows = [];
let ends = [52, 72];

// The view eases towards what was sung and played. The drone may lie outside it.
function follow() {
  const pitches = rows.flatMap((row) => row.slice(0, FIRST_DRONE)).filter(Boolean);
  if (!pitches.length) return;
  const [low, high] = [Math.min(...pitches) - 2, Math.max(...pitches) + 2];
  const spare = Math.max(FEWEST_SEMITONES - (high - low), 0) / 2;
  ends = [low - spare, high + spare].map((goal, n) => ends[n] + 0.12 * (goal - ends[n]));
}

function draw({ row_s, tonic, degrees }) {
  const { context, width, height } = surface(byId("contours"));
  const y = (pitch) => (height * (ends[1] - pitch)) / (ends[1] - ends[0]);
  const x = (n) => width - 12 - ((width - MARGIN - 12) * (rows.length - n) * row_s) / SECONDS;
  for (const octave of range(11)) {
    for (const degree of tonic ? degrees : range(12)) {
      const pitch = (tonic % 12) + 12 * octave + degree;
      const strong = tonic && !degree;
      stroke(context, [[MARGIN, y(pitch)], [width, y(pitch)]], colour(strong ? "faint" : "line"));
      label(context, noteName(pitch), MARGIN - 8, y(pitch), "right", colour(strong ? "text" : "faint"));
    }
  }
  for (const line of range(rows[0]?.length ?? 0)) {
    const points = rows.map((row, n) => (row[line] ? [x(n), y(row[line])] : null));
    stroke(context, points, colour(line >= FIRST_DRONE ? "noise" : line ? "tone" : "singer"), line ? 2 : 6);
  }
}

export function startSing() {
  on("connection", () => (rows = []));
  on("frame", ({ singing }) => {
    if (singing || byId("sing-view").hidden || byId("sing-view").dataset.follows === "true") return;
    const { context, width, height } = surface(byId("contours"));
    context.font = "15px system-ui, sans-serif";
    label(context, "Start Vapar with “vapar play --follow --panel” to sing with it.", width / 2, height / 2, "center");
  });
  on("stage", ({ follows }) => (byId("sing-view").dataset.follows = follows));
  on("singing", (singing) => {
    const { tonic, scale, level_db, lost, row_s } = singing;
    rows = [...rows, ...singing.rows].slice(-Math.round(SECONDS / row_s));
    const key = tonic ? `${pitchClass(tonic)} ${scale.replaceAll("_", " ")}` : "Listening for the key…";
    setText(byId("key"), lost ? "The input device has stopped" : key);
    byId("input").value = level_db;
    const pitch = rows.at(-1)?.[0];
    const cents = Math.round(100 * (pitch - Math.round(pitch)));
    setText(byId("sung"), pitch ? `${noteName(pitch)} ${cents < 0 ? "−" : "+"}${Math.abs(cents)}` : "–");
    follow();
    draw(singing);
  });
}
