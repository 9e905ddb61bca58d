// The newest note's envelopes, with its partials under the harmonic one; or else the spectrum.

import { byId, colour, label, stroke, surface } from "./dom.js";
import { on } from "./engine.js";

const [LOW_HZ, HIGH_HZ, RANGE_DB, TOP_DB] = [60, 20000, 90, 5];

export function startEnvelopes(gridHz) {
  let last = null;

  function read(levels, hz) {
    const above = gridHz.findIndex((point) => point > hz);
    const share = (hz - gridHz[above - 1]) / (gridHz[above] - gridHz[above - 1]);
    return levels[above - 1] + share * (levels[above] - levels[above - 1]);
  }

  on("patch", ({ voice }) => (document.body.dataset.voice = voice));
  on("voices", (voices) => {
    const { context, width, height } = surface(byId("envelopes"));
    const x = (hz) => (width * Math.log(hz / LOW_HZ)) / Math.log(HIGH_HZ / LOW_HZ);
    const y = (decibels) => (height * (TOP_DB - decibels)) / RANGE_DB;
    for (const hz of [100, 200, 500, 1000, 2000, 5000, 10000]) {
      stroke(context, [[x(hz), 0], [x(hz), height]], colour("grid"));
      label(context, hz < 1000 ? hz : `${hz / 1000}k`, x(hz) + 3, height - 9);
    }
    for (const decibels of [0, -20, -40, -60]) {
      stroke(context, [[0, y(decibels)], [width, y(decibels)]], colour("grid"));
      label(context, `${decibels} dB`, 4, y(decibels) + 9);
    }
    if (!(last = voices.tone_db || voices.spectrum_db ? voices : last)) {
      return label(context, "Play a note", width / 2, height / 2, "center");
    }
    const curve = (levels, lowest) =>
      gridHz.flatMap((hz, n) => (hz > lowest ? [[x(hz), y(levels[n])]] : []));
    if (last.spectrum_db) {
      context.globalAlpha = voices.notes.length ? 1 : 0.35;
      stroke(context, curve(last.spectrum_db, 1), colour("tone"), 2);
      return (context.globalAlpha = 1);
    }
    const partials = [];
    for (let hz = Math.max(last.hz, 20); hz < HIGH_HZ; hz += Math.max(last.hz, 20)) {
      partials.push([x(hz), height], [x(hz), y(read(last.tone_db, hz))], null);
    }
    const strength = last === voices ? 1 : 0.35;
    context.globalAlpha = 0.4 * strength;
    stroke(context, partials, colour("tone"), 1.5);
    context.globalAlpha = strength;
    stroke(context, curve(last.noise_db, 1), colour("noise"), 1.5);
    stroke(context, curve(last.tone_db, 0.9 * last.hz), colour("tone"), 2);
    context.globalAlpha = 1;
  });
}
