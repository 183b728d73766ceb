// The `remix` command, and the edits file, that make the changes on the page.

/** How `remix` names an event: a key's note by its time, and any other by its stretch. */
function eventName({ lane, start, from, until, curve }) {
  if (lane.midi === null) return `${lane.label}@${formatTime(from, 3)}-${formatTime(until, 3)}`;
  const performer = curve ? "soloist:" : lane.events.some((event) => event.curve) ? "piano:" : "";
  return `${performer}${lane.label.replace("#", "s")}@${formatTime(start + 0.005, 2)}`;
}

/** Each is a verb and what it is done to. */
function edits(mixer) {
  const chosen = (set) => stems.filter((stem) => set.has(stem)).map((stem) => stem.name);
  const events = (set) => lanes.flatMap((lane) => lane.events.filter((event) => set.has(event)));
  const move = (event) => `${eventName(event)}=${keyName(mixer.moved.get(event)).replace("#", "s")}`;
  return [
    mixer.soloed.size > 0 ? ["keep", chosen(mixer.soloed)] : ["drop", chosen(mixer.muted)],
    ["drop", events(mixer.dropped).map(eventName)],
    ["move", events(mixer.moved).map(move)],
  ].filter(([, list]) => list.length > 0);
}

function remixCommand(mixer) {
  const flag = ([verb, list]) => ` --${verb} ${report.quote}${list.join(",")}${report.quote}`;
  return report.command + edits(mixer).map(flag).join("");
}

function saveEdits(mixer) {
  const lines = edits(mixer).flatMap(([verb, list]) => list.map((item) => `${verb} ${item}\n`));
  const file = new Blob([`# ${report.command} --edits THIS_FILE\n`, "format 2\n", ...lines], { type: "text/plain" });
  const link = Object.assign(element("a"), { href: URL.createObjectURL(file), download: "edits.txt" });
  link.click();
  URL.revokeObjectURL(link.href);
}

function connectCommand(mixer) {
  const [text, button] = [byId("command"), byId("copy")];
  function show() {
    text.value = mixer.isUntouched ? "" : remixCommand(mixer);
    Object.assign(button, { disabled: mixer.isUntouched, textContent: "Copy" });
    byId("save").disabled = mixer.isUntouched;
    byId("unheard").hidden = [...mixer.dropped].every((event) => event.stem.holds === 1);
    byId("unmoved").hidden = mixer.moved.size === 0;
  }
  for (const change of ["change", "drop"]) mixer.addEventListener(change, show);
  byId("save").addEventListener("click", () => saveEdits(mixer));
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(text.value);
      button.textContent = "Copied";
    } catch {
      // The browser allows no more than this.
      text.select();
    }
  });
}

