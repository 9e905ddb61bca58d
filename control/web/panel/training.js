/** @file The Studio view's form that trains an instrument from a folder of notes. */

import { on, refreshFiles, request, sendToPart } from "./connection.js";
import { byId, notify, setText } from "./dom.js";
import { onFilesChosen, uploadBody } from "./uploads.js";

/** Set up the form and its progress display. `maxBytes` is the largest upload that the server accepts. */
export function initTraining(maxBytes) {
  let [noteFiles, upload, previousState] = [[], null, ""];
  onFilesChosen("notes", (files, folder) => {
    noteFiles = files;
    setText(byId("notes-name"), `${folder ? `${folder}: ` : ""}${files.length} file(s)`);
    byId("instrument").value ||= folder;
  });
  byId("train").onsubmit = async (event) => {
    event.preventDefault();
    if (!noteFiles.length) return byId("notes").click();
    const query = new URLSearchParams({ name: byId("instrument").value, kind: byId("training-kind").value });
    if (byId("effort").value) query.set("steps", byId("effort").value);
    const { signal } = (upload = new AbortController());
    try {
      await request(`training?${query}`, { method: "POST", body: uploadBody(noteFiles, maxBytes), signal });
    } catch (error) {
      if (!signal.aborted) notify(error.message, true);
    }
  };
  byId("cancel").onclick = () => {
    upload?.abort();
    request("training", { method: "DELETE" }).catch((error) => notify(error.message, true));
  };
  on("stage", ({ training: { state, name, stage, percent, lines = [], error, model } }) => {
    const statusTexts = {
      running: `${stage} ${name}…`,
      done: `${name} is ready to play.`,
      failed: `${name} failed: ${error}`,
      cancelled: "Cancelled.",
    };
    setText(byId("training-status"), statusTexts[state] ?? "");
    byId("training-status").className = state === "failed" ? "error" : "";
    setText(byId("log"), lines.join("\n"));
    byId("cancel").hidden = byId("progress").hidden = !(byId("start").disabled = state === "running");
    if (percent === undefined) byId("progress").removeAttribute("value");
    else byId("progress").value = percent;
    byId("play-it").hidden = state !== "done";
    byId("play-it").onclick = () => (sendToPart("/patch/load", model), (location.hash = "play"));
    if (state === "done" && previousState === "running") refreshFiles(), notify(statusTexts.done);
    previousState = state;
  });
}
