// Learning an instrument from a folder of notes.

import { byId, notify, setText } from "./dom.js";
import { form, onFiles } from "./drops.js";
import { on, refreshFiles, request, sendToPart } from "./engine.js";

export function startTraining(mostBytes) {
  let [notes, upload, last] = [[], null, ""];
  onFiles("notes", (files, folder) => {
    notes = files;
    setText(byId("notes-name"), `${folder ? `${folder}: ` : ""}${files.length} file(s)`);
    byId("instrument").value ||= folder;
  });
  byId("train").onsubmit = async (event) => {
    event.preventDefault();
    if (!notes.length) return byId("notes").click();
    const query = new URLSearchParams({ name: byId("instrument").value });
    if (byId("effort").value) query.set("steps", byId("effort").value);
    const { signal } = (upload = new AbortController());
    try {
      await request(`training?${query}`, { method: "POST", body: form(notes, mostBytes), signal });
    } catch (error) {
      if (!signal.aborted) notify(error.message, true);
    }
  };
  byId("cancel").onclick = () => {
    upload?.abort();
    request("training", { method: "DELETE" }).catch((error) => notify(error.message, true));
  };
  on("stage", ({ training: { state, name, stage, percent, lines = [], error, model } }) => {
    const texts = {
      running: `${stage} ${name}…`,
      done: `${name} is ready to play.`,
      failed: `${name} failed: ${error}`,
      cancelled: "Cancelled.",
    };
    setText(byId("training-status"), texts[state] ?? "");
    byId("training-status").className = state === "failed" ? "error" : "";
    setText(byId("log"), lines.join("\n"));
    byId("cancel").hidden = byId("progress").hidden = !(byId("start").disabled = state === "running");
    if (percent === undefined) byId("progress").removeAttribute("value");
    else byId("progress").value = percent;
    byId("play-it").hidden = state !== "done";
    byId("play-it").onclick = () => (sendToPart("/patch/load", model), (location.hash = "play"));
    if (state === "done" && last === "running") refreshFiles(), notify(texts.done);
    last = state;
  });
}
