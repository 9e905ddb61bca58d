/**
 * @file The slider, menu or text field for any row of the parameter table.
 *
 * Each kind of widget is built from a parameter and a function that sets its value. The builder
 * returns the `input` element, a function `show` that displays a value, and any `extras` elements.
 */

import { emit, on, sendToPart, values } from "./connection.js";
import { byId, clamp, createElement, setText } from "./dom.js";

const SLIDER_STEPS = 1000;
// For this long after the user moves a control, it ignores the engine's values, which are older.
const HOLD_OFF_MS = 250;
const UNIT_SUFFIX = /_(db|ms|hz|cents|semitones|s|sd|beats)$/;

// A title drops the unit from a name. Where that would be unclear, a word replaces the unit.
const TITLE_RULES = [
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
  [UNIT_SUFFIX, ""],
];

const refreshers = {}; // by parameter name, a function for each control that shows the parameter
let controlCount = 0;

on("values", (changed) => {
  for (const name of Object.keys(changed)) refreshers[name]?.forEach((refresh) => refresh());
});

/** Return the title under which a parameter is shown. */
export function parameterTitle({ name }) {
  const plain = TITLE_RULES.reduce((text, rule) => text.replace(...rule), name).replaceAll("_", " ");
  const words = plain.replace(/^(lfo|midi|fm)\b/, (word) => word.toUpperCase());
  return words[0].toUpperCase() + words.slice(1);
}

/**
 * Return a slider's number of steps, and the conversions between a step and a value.
 * Times, frequencies and ratios with a wide range get more of the travel at their low end.
 */
function taper({ unit, lowest, highest, stepped }) {
  const power = ["ms", "s", "Hz", "ratio"].includes(unit) && highest > 20 * lowest ? 3 : 1;
  const steps = stepped ? highest - lowest : SLIDER_STEPS;
  return {
    steps,
    toValue: (step) => Number((lowest + (highest - lowest) * (step / steps) ** power).toPrecision(4)),
    toStep: (value) => steps * ((value - lowest) / (highest - lowest)) ** (1 / power),
  };
}

/** Build a slider with a number box, for a numeric parameter. */
function createSlider(parameter, set) {
  const { steps, toValue, toStep } = taper(parameter);
  const { lowest, highest, unit } = parameter;
  const input = createElement("input", { type: "range", min: 0, max: steps });
  const number = createElement("input", { type: "number", step: "any", min: lowest, max: highest, tabIndex: -1 });
  number.ariaLabel = `${parameter.name} as a number`;
  input.oninput = () => set(toValue(input.valueAsNumber));
  input.ondblclick = () => set(parameter.default);
  input.onkeydown = (event) => {
    const direction = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 }[event.key];
    const stride = parameter.stepped || event.shiftKey ? 1 : 10;
    if (direction) set(toValue(clamp(input.valueAsNumber + direction * stride, 0, steps)));
    else if (event.key === "Delete") set(parameter.default);
    else if (event.key === "Enter") number.select();
    else return;
    event.preventDefault();
  };
  number.onchange = () => set(number.value ? clamp(number.valueAsNumber, lowest, highest) : values[parameter.name]);
  number.onkeydown = ({ key }) => key === "Enter" && input.focus();
  /** Display a value. The track is filled from its low end, or from 0 if the range is symmetric. */
  function show(value) {
    input.value = toStep(value);
    input.ariaValueText = `${(number.value = Number(value.toPrecision(4)))} ${unit}`.trim();
    const fillEnds = [toStep(lowest < 0 && highest === -lowest ? 0 : lowest), toStep(value)];
    input.style.setProperty("--from", `${(100 * Math.min(...fillEnds)) / steps}%`);
    input.style.setProperty("--to", `${(100 * Math.max(...fillEnds)) / steps}%`);
  }
  const readout = createElement("span", { className: "value" }, number, unit.replace("semitones", "st"));
  return { input, show, extras: [readout] };
}

/** Build a menu, for a parameter with a fixed list of choices. */
function createMenu({ choices }, set) {
  const input = createElement("select", {}, ...choices.map((word) => new Option(word.replaceAll("_", " "), word)));
  input.onchange = () => set(input.value);
  return { input, show: (value) => (input.value = value), extras: [] };
}

/** Build a text field, for a parameter that takes words. It empties on focus, to list every suggestion. */
function createTextField({ name, words, suggestions }, set) {
  const input = createElement("input", { type: "text", placeholder: words, autocomplete: "off" });
  if (suggestions && !byId(`${name}-list`)) {
    document.body.append(createElement("datalist", { id: `${name}-list` }, ...suggestions.map((w) => new Option(w))));
  }
  if (suggestions) input.setAttribute("list", `${name}-list`);
  input.onfocus = () => (input.value = "");
  input.onblur = () => (input.value = input.placeholder);
  input.onchange = () => input.value && set(input.value);
  /** Display a value. A field that is focused and empty shows it only as the placeholder. */
  function show(value) {
    input.placeholder = typeof value === "number" ? Number(value.toPrecision(5)) : value;
    if (document.activeElement !== input || input.value) input.value = input.placeholder;
  }
  return { input, show, extras: [] };
}

/** Return a row with a parameter's title, its widget, and a badge that lists what modulates it. */
export function createControl(parameter) {
  const { name, help } = parameter;
  let holdOffTimer = null;
  const refresh = () => holdOffTimer === null && name in values && show(values[name]);
  /** Send the user's value to the engine, and display it at once. */
  function set(value) {
    sendToPart(`/param/${name}`, value);
    show(value);
    clearTimeout(holdOffTimer);
    holdOffTimer = setTimeout(() => ((holdOffTimer = null), refresh()), HOLD_OFF_MS);
  }
  const createWidget = parameter.choices ? createMenu : parameter.words ? createTextField : createSlider;
  const { input, show, extras } = createWidget(parameter, set);
  Object.assign(input, { id: `control-${++controlCount}`, name, title: help });
  const badge = createElement("span", { className: "badge" });
  const caption = createElement("label", { htmlFor: input.id }, parameterTitle(parameter));
  const heading = createElement("span", {}, caption, badge);
  const row = createElement("div", { className: "control" }, heading, ...extras, input);
  row.onpointerenter = () => emit("help", parameter);
  row.addEventListener("focusin", () => emit("help", parameter));
  (refreshers[name] ??= []).push(refresh);
  on("patch", ({ mappings, routes, voice }) => {
    const sources = [...mappings, ...routes].filter(([, target]) => target === name);
    setText(badge, sources.map(([source]) => source.replaceAll("_", " ")).join(", "));
    row.classList.toggle("absent", parameter.voices.length > 0 && !parameter.voices.includes(voice));
  });
  return row;
}
