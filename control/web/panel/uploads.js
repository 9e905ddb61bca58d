/** @file Getting files from a drop or a file input, and packing them for upload. */

import { byId } from "./dom.js";

const droppedPaths = new WeakMap(); // the path of each dropped file, within what was dropped

/** Return the files in a dropped file or folder, at any depth, except hidden ones. */
async function readFiles(entry) {
  if (entry.name.startsWith(".")) return [];
  if (entry.isFile) {
    const file = await new Promise((...callbacks) => entry.file(...callbacks));
    droppedPaths.set(file, entry.fullPath);
    return [file];
  }
  const [reader, files] = [entry.createReader(), []];
  for (let children; (children = await new Promise((...callbacks) => reader.readEntries(...callbacks))).length; ) {
    for (const child of children) files.push(...(await readFiles(child)));
  }
  return files;
}

/**
 * Call `callback` when files are chosen in the input `id`, or dropped on the element "`id`-drop".
 * It gets the files, and the name of their folder if they came in one.
 */
export function onFilesChosen(id, callback) {
  const [input, zone] = [byId(id), byId(`${id}-drop`)];
  input.onchange = () => {
    const files = [...input.files].filter(({ name }) => !name.startsWith("."));
    input.value = "";
    if (files.length) callback(files, files[0].webkitRelativePath.split("/")[0]);
  };
  zone.ondragover = () => zone.classList.add("over");
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = async ({ dataTransfer }) => {
    zone.classList.remove("over");
    const entries = [...dataTransfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
    const droppedFiles = [...dataTransfer.files];
    const files = entries.length ? (await Promise.all(entries.map(readFiles))).flat() : droppedFiles;
    if (files.length) callback(files, entries[0]?.isDirectory ? entries[0].name : "");
  };
}

/** Return a form that holds the files. Throw if they have more than `maxBytes` in all. */
export function uploadBody(files, maxBytes) {
  if (files.reduce((sum, { size }) => sum + size, 0) > maxBytes) {
    throw new Error(`That is more than the ${maxBytes >> 20} MB that an upload can hold.`);
  }
  const body = new FormData();
  for (const file of files) {
    // A field is named after its file's folder, which may name an articulation.
    const folder = (droppedPaths.get(file) ?? file.webkitRelativePath).split("/").at(-2);
    body.append(encodeURIComponent(folder || "file"), file, file.name);
  }
  return body;
}

// A file that is dropped outside a drop zone would otherwise replace the page.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());
