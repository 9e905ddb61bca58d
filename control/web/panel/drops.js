// Files from a drop or from a file input.

import { byId } from "./dom.js";

async function filesOf(entry) {
  if (entry.name.startsWith(".")) return [];
  if (entry.isFile) return [await new Promise((...ends) => entry.file(...ends))];
  const [reader, found] = [entry.createReader(), []];
  for (let some; (some = await new Promise((...ends) => reader.readEntries(...ends))).length; ) {
    for (const child of some) found.push(...(await filesOf(child)));
  }
  return found;
}

// `take` gets the files, and the name of their folder if they came in one.
export function onFiles(id, take) {
  const [input, zone] = [byId(id), byId(`${id}-drop`)];
  input.onchange = () => {
    const files = [...input.files].filter(({ name }) => !name.startsWith("."));
    input.value = "";
    if (files.length) take(files, files[0].webkitRelativePath.split("/")[0]);
  };
  zone.ondragover = () => zone.classList.add("over");
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = async ({ dataTransfer }) => {
    zone.classList.remove("over");
    const entries = [...dataTransfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
    const plain = [...dataTransfer.files];
    const files = entries.length ? (await Promise.all(entries.map(filesOf))).flat() : plain;
    if (files.length) take(files, entries[0]?.isDirectory ? entries[0].name : "");
  };
}

export function form(files, mostBytes) {
  if (files.reduce((sum, { size }) => sum + size, 0) > mostBytes) {
    throw new Error(`That is more than the ${mostBytes >> 20} MB that an upload can hold.`);
  }
  const body = new FormData();
  files.forEach((file) => body.append("file", file, file.name));
  return body;
}

// A file that missed its place would otherwise replace the page.
for (const kind of ["dragover", "drop"]) addEventListener(kind, (event) => event.preventDefault());
