// A control for any row of the parameter table.

import { byId, clamp, make, setText } from "./dom.js";
import { emit, on, sendToPart, values } from "./engine.js";

const STEPS = 1000;
const OWN_MS = 250; // for so long after a hand moves it, a control ignores the engine's older values
const UNITS = /_(db|ms|hz|cents|semitones|s|sd|beats)$/;

// Where a name would be unclear without its unit.
const WORDS = [
  [/^(vibrato|gamaka|mod_wheel|slide)_(cents|semitones|sd)$/, "$1_depth"],
  [/^(vibrato|lfo_\d)_hz$/, "$1_speed"],
  [/^(gamaka|lfo_\d|portamento|reverb)_(ms|beats|s)$/, "$1_length"],
  [/^(pressure|drone|velocity)_db$/, "$1_level"],
  [/^fm_(velocity|key)_db$/, "$1_brightness"],
  [/^fm_key$/, "reference_key"],
  [/^(op_\d)_cents$/, "$1_detune"],
  [/^delay_ms$/, "delay_time"],
  [/^bend_semitones$/, "bend_range"],
  [/^ensemble_cents$/, "ensemble_detune"],
  [UNITS, ""],
];

const shows = {};
let count = 0;

on("values", (changed) => {
  for (const name of Object.keys(changed)) shows[name]?.forEach((show) => show());
});

export function title({ name }) {
  const plain = WORDS.reduce((text, change) => text.replace(...change), name).replaceAll("_", " ");
  const words = plain.replace(/^(lfo|midi|fm)\b/, (word) => word.toUpperCase());
  return words[0].toUpperCase() + words.slice(1);
}

// Times and frequencies get more of the slider's travel at their low end.
function taper({ unit, lowest, highest, stepped }) {
  const power = ["ms", "s", "Hz", "ratio"].includes(unit) && highest > 20 * lowest ? 3 : 1;
  const steps = stepped ? highest - lowest : STEPS;
  return {
    steps,
    toValue: (step) => Number((lowest + (highest - lowest) * (step / steps) ** power).toPrecision(4)),
    toStep: (value) => steps * ((value - lowest) / (highest - lowest)) ** (1 / power),
  };
}

function slider(parameter, set) {
  const { steps, toValue, toStep } = taper(parameter);
  const { lowest, highest, unit } = parameter;
  const main = make("input", { type: "range", min: 0, max: steps });
  const number = make("input", { type: "number", step: "any", min: lowest, max: highest, tabIndex: -1 });
  number.ariaLabel = `${parameter.name} as a number`;
  main.oninput = () => set(toValue(main.valueAsNumber));
  main.ondblclick = () => set(parameter.default);
  main.onkeydown = (event) => {
    const way = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 }[event.key];
    const stride = parameter.stepped || event.shiftKey ? 1 : 10;
    if (way) set(toValue(clamp(main.valueAsNumber + way * stride, 0, steps)));
    else if (event.key === "Delete") set(parameter.default);
    else if (event.key === "Enter") number.select();
    else return;
    event.preventDefault();
  };
  number.onchange = () => set(number.value ? clamp(number.valueAsNumber, lowest, highest) : values[parameter.name]);
  number.onkeydown = ({ key }) => key === "Enter" && main.focus();
  function show(value) {
    main.value = toStep(value);
    main.ariaValueText = `${(number.value = Number(value.toPrecision(4)))} ${unit}`.trim();
    const ends = [toStep(lowest < 0 && highest === -lowest ? 0 : lowest), toStep(value)];
    main.style.setProperty("--from", `${(100 * Math.min(...ends)) / steps}%`);
    main.style.setProperty("--to", `${(100 * Math.max(...ends)) / steps}%`);
  }
  return { main, show, rest: [make("span", { className: "value" }, number, unit.replace("semitones", "st"))] };
}

function menu({ choices }, set) {
  const main = make("select", {}, ...choices.map((word) => new Option(word.replaceAll("_", " "), word)));
  main.onchange = () => set(main.value);
  return { main, show: (value) => (main.value = value), rest: [] };
}

function field({ name, words, suggestions }, set) {
  const main = make("input", { type: "text", placeholder: words, autocomplete: "off" });
  if (suggestions && !byId(`${name}-list`)) {
    document.body.append(make("datalist", { id: `${name}-list` }, ...suggestions.map((w) => new Option(w))));
  }
  if (suggestions) main.setAttribute("list", `${name}-list`);
  main.onfocus = () => (main.value = "");
  main.onblur = () => (main.value = main.placeholder);
  main.onchange = () => main.value && set(main.value);
  function show(value) {
    main.placeholder = typeof value === "number" ? Number(value.toPrecision(5)) : value;
    if (document.activeElement !== main || main.value) main.value = main.placeholder;
  }
  return { main, show, rest: [] };
}

export function control(parameter) {
  const { name, help } = parameter;
  let timer = null;
  const refresh = () => timer === null && name in values && show(values[name]);
  function set(value) {
    sendToPart(`/param/${name}`, value);
    show(value);
    clearTimeout(timer);
    timer = setTimeout(() => ((timer = null), refresh()), OWN_MS);
  }
  const kind = parameter.choices ? menu : parameter.words ? field : slider;
  const { main, show, rest } = kind(parameter, set);
  Object.assign(main, { id: `control-${++count}`, name, title: help });
  const badge = make("span", { className: "badge" });
  const caption = make("label", { htmlFor: main.id }, title(parameter));
  const row = make("div", { className: "control" }, make("span", {}, caption, badge), ...rest, main);
  row.onpointerenter = () => emit("help", parameter);
  row.addEventListener("focusin", () => emit("help", parameter));
  (shows[name] ??= []).push(refresh);
  on("patch", ({ mappings, routes, voice }) => {
    const sources = [...mappings, ...routes].filter(([, target]) => target === name);
    setText(badge, sources.map(([source]) => source.replaceAll("_", " ")).join(", "));
    row.classList.toggle("absent", parameter.voices.length > 0 && !parameter.voices.includes(voice));
  });
  return row;
}
