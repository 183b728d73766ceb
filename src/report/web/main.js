// Builds the page, and connects its controls to the mixer, the player and the view.

const ZOOM_STEP = 2;
const SKIP_SECONDS = 5;

const mixer = new Mixer();
const view = new View();
const player = new Player(mixer);
const strips = stems.map((stem) => new Strip(stem, mixer));

function showHeading() {
  document.title = `${report.name} · Unbraid`;
  byId("name").textContent = byId("name").title = report.name;
  byId("duration").textContent = `/ ${formatTime(report.seconds, 1)}`;
  const facts = [
    [stems.length, plural(stems.length, "stem")],
    [report.rate / 1000, `kHz ${["mono", "stereo"][report.channels - 1] ?? `× ${report.channels} channels`}`],
  ];
  if (stems.some((stem) => stem.midi !== null)) facts.push([report.tuningHz.toFixed(1), "Hz tuning"]);
  for (const [kind, one, many] of [["note", "stroke", "strokes"], ["pedal", "pedal press", "pedal presses"]]) {
    const count = stems.reduce((sum, stem) => sum + (stem.kind === kind ? stem.events.length : 0), 0);
    if (count > 0) facts.push([count, count === 1 ? one : many]);
  }
  for (const [value, unit] of facts) {
    const figure = Object.assign(document.createElement("b"), { textContent: value });
    byId("facts").appendChild(document.createElement("li")).append(figure, ` ${unit}`);
  }
}

const secondsUnder = (event) => view.secondsAt(event.offsetX, event.target.clientWidth);

/** Paints a plot of stems against time, and lets the pointer name and solo them. */
function connectPlot(canvas, plot) {
  const repaint = keepPainted(canvas, (...surface) => plot.paint(...surface));
  for (const source of [mixer, view]) source.addEventListener("change", repaint);
  const pick = (event) => plot.pick(secondsUnder(event), event.offsetY / canvas.clientHeight);
  canvas.addEventListener("click", (event) => {
    const { stem } = pick(event);
    if (stem) mixer[event.shiftKey ? "toggleSolo" : "toggleAlone"](stem);
  });
  canvas.addEventListener("mousemove", (event) => showTooltip(event, pick(event)));
  canvas.addEventListener("mouseleave", (event) => showTooltip(event, {}));
}

function showTooltip(event, { stem, detail }) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !stem;
  if (!stem) return;
  tooltip.textContent = `${stem.label}  ·  ${detail}  ·  ${formatTime(Math.max(0, secondsUnder(event)), 1)}`;
  tooltip.style.setProperty("--stem", tint(stem));
  tooltip.style.left = `${Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 20)}px`;
  tooltip.style.top = `${event.clientY + 16}px`;
}

function connectTimeline() {
  const roll = new Roll(mixer, view);
  byId("timeline").style.setProperty("--least-height", `${roll.leastHeight}px`);
  connectPlot(byId("roll"), roll);
  connectPlot(byId("spectrogram"), new Spectrogram(mixer, view));
  view.addEventListener("change", keepPainted(byId("ruler"), (...surface) => paintRuler(...surface, view)));
  byId("ruler").addEventListener("click", (event) => player.seek(secondsUnder(event)));
  byId("timeline").addEventListener("wheel", turnWheel, { passive: false });
}

function turnWheel(event) {
  const sideways = event.shiftKey ? event.deltaX + event.deltaY : event.deltaX;
  if (!(event.target instanceof HTMLCanvasElement)) return;
  if (event.ctrlKey || event.metaKey) view.zoom(ZOOM_STEP ** (-event.deltaY / 200), secondsUnder(event));
  else if (Math.abs(sideways) >= Math.abs(event.deltaY)) view.moveTo(view.start + (sideways / 1000) * view.span);
  else return;
  event.preventDefault();
}

function connectTransport() {
  mixer.addEventListener("change", keepPainted(byId("overview"), (...surface) => paintOverview(...surface, mixer)));
  byId("seek").max = report.seconds;
  byId("seek").addEventListener("input", (event) => player.seek(event.target.valueAsNumber));
  const actions = {
    " ": () => player.toggle(),
    "+": () => view.zoom(ZOOM_STEP, player.seconds),
    "-": () => view.zoom(1 / ZOOM_STEP, player.seconds),
    ArrowLeft: () => player.seek(player.seconds - SKIP_SECONDS),
    ArrowRight: () => player.seek(player.seconds + SKIP_SECONDS),
    Home: () => player.seek(0),
    Escape: () => mixer.hearAll(),
  };
  const keyOfButton = { play: " ", "zoom-in": "+", "zoom-out": "-", "hear-all": "Escape" };
  for (const [id, key] of Object.entries(keyOfButton)) byId(id).addEventListener("click", actions[key]);
  // Space plays, unless it is pressing a button that was reached by keyboard.
  addEventListener("click", (event) => event.detail > 0 && event.target.closest("button")?.blur());
  addEventListener("keydown", (event) => {
    const isTaken = event.ctrlKey || event.metaKey || event.altKey || (event.key === " " && event.target.matches("button"));
    if (isTaken || !Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    actions[event.key]();
  });
}

function showView() {
  const isWhole = view.span >= report.seconds;
  byId("zoom-out").disabled = byId("shown").hidden = isWhole;
  byId("zoom-in").disabled = view.span <= LEAST_SPAN_SECONDS;
  byId("shown").style.left = `${(100 * view.start) / report.seconds}%`;
  byId("shown").style.width = `${(100 * view.span) / report.seconds}%`;
  showPosition();
}

function showPosition() {
  const seconds = player.seconds;
  const share = view.shareAt(seconds);
  byId("now").textContent = formatTime(seconds, 1);
  byId("seek").value = seconds;
  for (const playhead of document.querySelectorAll(".playhead")) {
    playhead.hidden = share < 0 || share > 1;
    playhead.style.setProperty("--played", share);
  }
  for (const strip of strips) strip.showLevel(player.playing ? seconds : null);
}

let nextFrame;
function showPlayer() {
  byId("play").ariaPressed = player.playing;
  view.reveal(player.seconds);
  showPosition();
  cancelAnimationFrame(nextFrame);
  if (player.playing) nextFrame = requestAnimationFrame(showPlayer);
}

function showMissing() {
  const files = player.missing.map((stem) => stem.file).sort();
  const named = files.length > 3 ? `${files.length} of the stems` : files.join(", ");
  byId("notice").textContent = `Cannot play ${named}. Keep this page in the folder with its WAV files.`;
  byId("notice").hidden = files.length === 0;
}

showHeading();
showPruning();
addKindSwitches(mixer);
connectTimeline();
connectTransport();
view.addEventListener("change", showView);
player.addEventListener("change", showPlayer);
player.addEventListener("change", showMissing);
mixer.addEventListener("change", () => (byId("hear-all").disabled = mixer.isUntouched));
mixer.hearAll();
showView();
