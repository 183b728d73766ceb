// The panel of the edits: their list, their file, and the `remix` command that makes them.

/** Six hexadecimal digits of a hash of `text`: FNV-1a, by Fowler, Noll and Vo. */
function fingerprint(text) {
  const hash = [...text].reduce((hash, letter) => Math.imul(hash ^ letter.codePointAt(0), 16777619), 2166136261);
  return (hash >>> 8).toString(16).padStart(6, "0");
}

/** The output is named by a hash of the edits, so `--force` can only replace a file that has the same sound. */
function remixCommand() {
  const flag = (verb, values) => {
    const quote = /[ #]/.test(values.join()) ? '"' : report.quote;
    return values.length > 0 ? ` --${verb} ${quote}${values.join(",")}${quote}` : "";
  };
  // After a comma, a name such as 1st would be read as the decimals of a time.
  const flagsOf = (verb) => {
    const values = edits.list.filter((edit) => edit.verb === verb).map((edit) => edit.value);
    const isApart = (value) => /^\d/.test(value);
    return [values.filter((value) => !isApart(value)), ...values.filter(isApart).map((value) => [value])].map((list) => flag(verb, list));
  };
  const flags = VERBS.flatMap(flagsOf).join("");
  return `${report.command} --force -o ${report.output.join(fingerprint(report.command + flags))}${flags}`;
}

function saveEdits() {
  const heading = [`# ${report.command} -o ${report.output.join("1")} --edits THIS_FILE`, `format ${report.editsFormat}`];
  const lines = [...heading, ...edits.list.map((edit) => edit.line)].map((line) => `${line}\n`);
  const link = Object.assign(element("a"), { href: URL.createObjectURL(new Blob(lines, { type: "text/plain" })), download: "edits.txt" });
  link.click();
  URL.revokeObjectURL(link.href);
}

async function loadEdits(file) {
  try {
    const lines = linesOfFile(await file.text());
    if (lines.length === 0) throw new Error("it has no edits");
    edits.load(lines);
    byId("unloaded").textContent = "";
  } catch (error) {
    byId("unloaded").textContent = `${file.name}: ${error.message}. Nothing was loaded.`;
  }
}

async function copyCommand() {
  if (edits.list.length === 0) return;
  try {
    await navigator.clipboard.writeText(byId("command").textContent);
    byId("copy").textContent = "Copied";
  } catch {
    // The browser refused the clipboard, so select the text for the user to copy.
    getSelection().selectAllChildren(byId("command"));
  }
}

/** Whether an edit can be heard on this page. One note cannot be taken out of a file that holds other keys too. */
const isPlayed = ({ stem, event }) => Boolean(stem) || event?.stem.holds === 1;

function editRow(edit) {
  const [row, name, remove] = [element("li"), element("button", edit.line), element("button", "×")];
  if (!isPlayed(edit)) name.append(element("small", " not heard here"));
  name.disabled = !edit.event;
  name.addEventListener("click", () => chooser.visit(edit.event));
  remove.ariaLabel = remove.title = `Remove ${edit.line}`;
  remove.addEventListener("click", () => {
    edits.amend((other) => other === edit);
    byId("undo").focus({ preventScroll: true });
  });
  row.append(name, remove);
  return row;
}

function showEdits() {
  const count = edits.list.length;
  byId("edit-count").textContent = count || "";
  byId("edits").replaceChildren(...edits.list.toReversed().map(editRow));
  byId("command").textContent = count > 0 ? remixCommand() : "";
  byId("copy").textContent = "Copy";
  for (const id of ["copy", "save", "clear"]) byId(id).disabled = count === 0;
  byId("undo").disabled = edits.past.length === 0;
  byId("redo").disabled = edits.undone.length === 0;
  byId("unstored").hidden = edits.isStored || count === 0;
}

/** Updates the panel, and scrolls so that a stem's button under the pointer stays there although the panel's height changes. */
function showEditsInPlace() {
  const under = document.querySelector(".stems:hover");
  const top = () => under?.getBoundingClientRect().top ?? 0;
  const before = top();
  showEdits();
  for (const scroller of [document.querySelector("aside"), window]) scroller.scrollBy(0, top() - before);
}

function connectEdits() {
  const actions = {
    copy: copyCommand,
    save: saveEdits,
    load: () => byId("file").click(),
    clear: () => edits.amend(() => true),
    undo: () => edits.undo(),
    redo: () => edits.redo(),
  };
  for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
  byId("file").addEventListener("change", async ({ target }) => {
    for (const file of target.files) await loadEdits(file);
    target.value = "";
  });
  addEventListener("keydown", (event) => {
    const action = (event.ctrlKey || event.metaKey) && { z: event.shiftKey ? "redo" : "undo", y: "redo" }[event.key.toLowerCase()];
    if (!action) return;
    event.preventDefault();
    actions[action]();
  });
  edits.addEventListener("change", showEditsInPlace);
  showEdits();
}
