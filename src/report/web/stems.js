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

/** Returns a function that asks for a repaint. */
function paintPlot(canvas, plot) {
  const repaint = keepPainted(canvas, (...surface) => plot.paint(...surface));
  for (const source of [mixer, view]) source.addEventListener("change", repaint);
  return repaint;
}

/** Hovering over the spectrogram names the stem under the pointer, and a click solos it. */
function connectSpectrogram(canvas, spectrogram) {
  const pick = (event) => spectrogram.pick(secondsUnder(event), event.offsetY / canvas.clientHeight);
  paintPlot(canvas, spectrogram);
  canvas.addEventListener("click", (click) => {
    const { stem } = pick(click);
    if (stem) mixer[click.shiftKey ? "toggleSolo" : "toggleAlone"](stem);
  });
  canvas.addEventListener("mousemove", (event) => showTooltip(event, pick(event)));
  canvas.addEventListener("mouseleave", (event) => showTooltip(event, {}));
}

/** Gives the rows the height that suits the zoom. The row under the wheel stays there, or the middle one if the roll's top is out of sight. */
function sizeRoll(canvas, roll) {
  let pointerY;
  canvas.addEventListener("wheel", (event) => (pointerY = event.clientY), { passive: true });
  function resize() {
    const before = canvas.getBoundingClientRect();
    const share = clamp(((pointerY ?? innerHeight / 2) - before.top) / before.height, 0, 1);
    byId("timeline").style.setProperty("--least-height", `${roll.layOut(report.seconds / view.span)}px`);
    if (pointerY !== undefined || before.top < 0) scrollBy(0, share * (canvas.getBoundingClientRect().height - before.height));
    pointerY = undefined;
  }
  view.addEventListener("change", resize);
  resize();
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

const roll = new Roll(mixer, view);
const chooser = new Chooser(byId("roll"), roll);
const pointer = new RollPointer(byId("roll"), roll);

/** Cancels any drag, selection and solos. It undoes no edit. */
function backOut() {
  pointer.cancel();
  chooser.choose(undefined);
  mixer.solo([]);
}

showHeading(factsOfStems());
showPruning();
addKindSwitches(mixer);
sizeRoll(byId("roll"), roll);
roll.addEventListener("change", paintPlot(byId("roll"), roll));
connectSpectrogram(byId("spectrogram"), new Spectrogram(report.cells, mixer, view));
connectEdits();
connectReview();
playMovedNotes();
player.addEventListener("position", ({ detail: seconds }) => {
  for (const strip of strips) strip.showLevel(player.playing ? seconds : null);
});
connectTransport({ Escape: backOut, c: copyCommand });
byId("end-solo").addEventListener("click", () => mixer.solo([]));
mixer.addEventListener("change", () => (byId("end-solo").disabled = mixer.soloed.size === 0));
mixer.play(edits.list);
