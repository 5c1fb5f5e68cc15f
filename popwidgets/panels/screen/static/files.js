// Files in and out of the browser.

const PIECE_BYTES = 4_000_000;

function chooseFiles(root, several, chosen) {
  root.querySelector(":scope > input[type=file]")?.remove();
  const input = element("input", { type: "file", multiple: several, hidden: true });
  input.addEventListener("change", () => input.files.length && chosen([...input.files]));
  root.append(input);
  input.click();
}

// Send each file's content in pieces, and describe the files for the message that follows.
// A file over the limit is only described, and the panel refuses it by its size.
async function sendContents(model, files) {
  const described = [];
  for (const file of files) {
    const id = uniqueId();
    described.push({ id, name: file.name, size: file.size });
    if (file.size > model.get("most_bytes")) continue;
    try {
      for (let start = 0; start < file.size; start += PIECE_BYTES) {
        const piece = await file.slice(start, start + PIECE_BYTES).arrayBuffer();
        model.send({ do: "piece", id }, undefined, [piece]);
      }
    } catch {
      // A folder, or a file that is locked. The panel finds that bytes are missing, and says so.
      described.at(-1).size = Math.max(file.size, 1);
    }
  }
  return described;
}

function acceptDrops(root, dropped) {
  const hasFiles = (event) => event.dataTransfer?.types.includes("Files");
  for (const name of ["dragover", "dragleave", "drop"]) {
    root.addEventListener(name, (event) => {
      if (!hasFiles(event)) return;
      event.preventDefault();
      event.stopPropagation();
      root.classList.toggle("pw-dropping", name === "dragover");
      if (name === "drop") dropped([...event.dataTransfer.files]);
    });
  }
}

function download(name, blob) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

async function copyText(source, button) {
  button.dataset.label ??= button.textContent;
  try {
    await navigator.clipboard.writeText(source.textContent);
    button.textContent = "Copied";
  } catch {
    // Only a secure page may write to the clipboard.
    getSelection().selectAllChildren(source);
    button.textContent = "Selected: press Ctrl-C";
  }
  setTimeout(() => (button.textContent = button.dataset.label), 2000);
}
