// The `remix` command that writes what is being heard.

/** How `remix` names a dropped event: a key's stroke by its time, and any other by its stretch. */
function eventName(lane, { start, from, until }) {
  if (lane.midi === null) return `${lane.label}@${formatTime(from, 3)}-${formatTime(until, 3)}`;
  return `${lane.label.replace("#", "s")}@${formatTime(start + 0.005, 2)}`;
}

function remixCommand(mixer) {
  const flag = (name, list) => (list.length > 0 ? ` --${name} ${list.join(",")}` : "");
  const chosen = (set) => stems.filter((stem) => set.has(stem)).map((stem) => stem.name);
  const dropped = lanes.flatMap((lane) =>
    lane.events.filter((event) => mixer.dropped.has(event)).map((event) => eventName(lane, event)),
  );
  const wholeStems = mixer.soloed.size > 0 ? flag("keep", chosen(mixer.soloed)) : flag("drop", chosen(mixer.muted));
  return report.command + wholeStems + flag("drop", dropped);
}

function connectCommand(mixer) {
  const [text, button] = [byId("command"), byId("copy")];
  function show() {
    text.value = mixer.isUntouched ? "" : remixCommand(mixer);
    Object.assign(button, { disabled: mixer.isUntouched, textContent: "Copy" });
    byId("unheard").hidden = [...mixer.dropped].every((event) => event.stem.holds === 1);
  }
  for (const change of ["change", "drop"]) mixer.addEventListener(change, show);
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
