// Files, dropped anywhere on the page or chosen in a dialog.

import { byId } from "./dom.js";

export function listenForFiles(onFile) {
  const [input, veil] = [byId("file"), byId("drop")];
  byId("choose").onclick = () => input.click();
  input.onchange = () => {
    if (input.files.length) onFile(input.files[0]);
    // Otherwise choosing the same file again would not be a change.
    input.value = "";
  };

  // Entering a child leaves its parent, so the pointer is outside only when the two balance.
  let depth = 0;
  const on = (type, action) =>
    addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      action(event.dataTransfer.files);
      veil.hidden = depth <= 0;
    });
  on("dragenter", () => depth++);
  on("dragleave", () => depth--);
  on("dragover", () => {});
  on("drop", ([file]) => {
    depth = 0;
    if (file) onFile(file);
  });
}
