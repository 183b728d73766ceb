// Builds the page of a separation.

const strips = stems.map((stem) => new Strip(stem, mixer));

function factsOfStems() {
  const facts = [[stems.length, plural(stems.length, "stem")]];
  if (lanes.some((lane) => lane.midi !== null)) facts.push([report.tuningHz.toFixed(1), "Hz tuning"]);
  for (const [kind, name] of [["note", "note"], ["pedal", "pedal event"], ["other", "other noise"]]) {
    const count = lanes.reduce((sum, lane) => sum + (lane.kind === kind ? lane.events.length : 0), 0);
    if (count > 0) facts.push([count, plural(count, name)]);
  }
  const solos = lanes.flatMap((lane) => lane.events).filter((event) => event.curve).length;
  if (solos > 0) facts.push([solos, `${plural(solos, "note")} of the soloist`]);
  return facts;
}

/** Paints a plot of stems against time, and lets the pointer name and solo them, and mute their events. */
function connectPlot(canvas, plot) {
  const repaint = keepPainted(canvas, (...surface) => plot.paint(...surface));
  for (const source of [mixer, view]) source.addEventListener("change", repaint);
  mixer.addEventListener("drop", repaint);
  const pick = (event) => plot.pick(secondsUnder(event), event.offsetY / canvas.clientHeight);
  const drag = plot instanceof Roll ? new Drag(canvas, plot, pick) : {};
  canvas.addEventListener("click", (click) => {
    if (drag.hasMoved) return;
    const { stem, event } = pick(click);
    if (event) mixer.toggleDropped(event);
    else if (stem) mixer[click.shiftKey ? "toggleSolo" : "toggleAlone"](stem);
    showTooltip(click, pick(click));
  });
  canvas.addEventListener("mousemove", (event) => showTooltip(event, drag.held ?? pick(event)));
  canvas.addEventListener("mouseleave", (event) => showTooltip(event, {}));
}

function showTooltip(event, { stem, label = stem?.label, detail }) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !stem;
  if (!stem) return;
  tooltip.textContent = `${label}  ·  ${detail}  ·  ${formatTime(Math.max(0, secondsUnder(event)), 1)}`;
  tooltip.style.setProperty("--stem", tint(stem));
  tooltip.style.left = `${Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 20)}px`;
  tooltip.style.top = `${event.clientY + 16}px`;
}

function connectTimeline() {
  const roll = new Roll(mixer, view);
  byId("timeline").style.setProperty("--least-height", `${roll.leastHeight}px`);
  connectPlot(byId("roll"), roll);
  connectPlot(byId("spectrogram"), new Spectrogram(report.cells, mixer, view));
}

showHeading(factsOfStems());
showPruning();
addKindSwitches(mixer);
connectTimeline();
connectCommand(mixer);
connectReview(mixer);
player.addEventListener("position", ({ detail: seconds }) => {
  for (const strip of strips) strip.showLevel(player.playing ? seconds : null);
});
connectTransport({ Escape: () => mixer.hearAll() });
byId("hear-all").addEventListener("click", () => mixer.hearAll());
for (const change of ["change", "drop"]) {
  mixer.addEventListener(change, () => (byId("hear-all").disabled = mixer.isUntouched));
}
mixer.hearAll();
