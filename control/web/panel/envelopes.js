/** @file The plot of the newest note's envelopes and partials, or of the spectrum if it has none. */

import { on } from "./connection.js";
import { byId, clearCanvas, drawLine, drawText, themeColour } from "./dom.js";

const [LOW_HZ, HIGH_HZ, RANGE_DB, TOP_DB] = [60, 20000, 90, 5];

/** Set up the plot. `gridHz` holds the frequency of each point of an envelope. */
export function initEnvelopes(gridHz) {
  let shown = null; // the latest data with a curve, which stays on, dimmed, after the note ends

  /** Return an envelope's level in decibels at a frequency, by linear interpolation. */
  function levelAt(levelsDb, hz) {
    const above = gridHz.findIndex((point) => point > hz);
    const fraction = (hz - gridHz[above - 1]) / (gridHz[above] - gridHz[above - 1]);
    return levelsDb[above - 1] + fraction * (levelsDb[above] - levelsDb[above - 1]);
  }

  const showTitle = (hasEnvelopes) => document.body.classList.toggle("has-envelopes", hasEnvelopes);
  on("patch", ({ voice }) => {
    if (voice !== document.body.dataset.voice) (shown = null), showTitle(voice === "learned");
    document.body.dataset.voice = voice;
  });
  on("voices", (voices) => {
    const { context, width, height } = clearCanvas(byId("envelopes"));
    const x = (hz) => (width * Math.log(hz / LOW_HZ)) / Math.log(HIGH_HZ / LOW_HZ);
    const y = (decibels) => (height * (TOP_DB - decibels)) / RANGE_DB;
    for (const hz of [100, 200, 500, 1000, 2000, 5000, 10000]) {
      drawLine(context, [[x(hz), 0], [x(hz), height]], themeColour("grid"));
      drawText(context, hz < 1000 ? hz : `${hz / 1000}k`, x(hz) + 3, height - 9);
    }
    for (const decibels of [0, -20, -40, -60]) {
      drawLine(context, [[0, y(decibels)], [width, y(decibels)]], themeColour("grid"));
      drawText(context, `${decibels} dB`, 4, y(decibels) + 9);
    }
    if (!(shown = voices.tone_db || voices.spectrum_db ? voices : shown)) {
      return drawText(context, "Play a note", width / 2, height / 2, "center");
    }
    showTitle(!shown.spectrum_db); // A learned patch may have decaying articulations.
    const curve = (levelsDb, lowestHz) =>
      gridHz.flatMap((hz, n) => (hz > lowestHz ? [[x(hz), y(levelsDb[n])]] : []));
    if (shown.spectrum_db) {
      context.globalAlpha = voices.notes.length ? 1 : 0.35;
      drawLine(context, curve(shown.spectrum_db, 1), themeColour("tone"), 2);
      return (context.globalAlpha = 1);
    }
    const partials = [];
    for (let hz = Math.max(shown.hz, 20); hz < HIGH_HZ; hz += Math.max(shown.hz, 20)) {
      partials.push([x(hz), height], [x(hz), y(levelAt(shown.tone_db, hz))], null);
    }
    const opacity = shown === voices ? 1 : 0.35;
    context.globalAlpha = 0.4 * opacity;
    drawLine(context, partials, themeColour("tone"), 1.5);
    context.globalAlpha = opacity;
    drawLine(context, curve(shown.noise_db, 1), themeColour("noise"), 1.5);
    drawLine(context, curve(shown.tone_db, 0.9 * shown.hz), themeColour("tone"), 2);
    context.globalAlpha = 1;
  });
}
