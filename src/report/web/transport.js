// What every page has: its heading, and the controls of the player and the view.

const ZOOM_STEP = 2;
const SKIP_SECONDS = 5;

const mixer = new Mixer();
const view = new View();
const player = new Player(mixer);

/** `facts` are more items for the heading, each [figure, unit]. */
function showHeading(facts) {
  document.title = `${report.name} · Unbraid`;
  byId("name").textContent = byId("name").title = report.name;
  byId("duration").textContent = `/ ${formatTime(report.seconds, 1)}`;
  const channels = ["mono", "stereo"][report.channels - 1] ?? `× ${report.channels} channels`;
  for (const [figure, unit] of [[report.rate / 1000, `kHz ${channels}`], ...facts]) {
    byId("facts").appendChild(element("li")).append(element("b", figure), ` ${unit}`);
  }
}

const secondsUnder = (event) => view.secondsAt(event.offsetX, event.target.clientWidth);

function turnWheel(event) {
  const sideways = event.shiftKey ? event.deltaX + event.deltaY : event.deltaX;
  if (!(event.target instanceof HTMLCanvasElement)) return;
  if (event.ctrlKey || event.metaKey) view.zoom(ZOOM_STEP ** (-event.deltaY / 200), secondsUnder(event));
  else if (Math.abs(sideways) >= Math.abs(event.deltaY)) view.moveTo(view.start + (sideways / 1000) * view.span);
  else return;
  event.preventDefault();
}

/** `keys` maps further keyboard keys to this page's actions. */
function connectTransport(keys) {
  view.addEventListener("change", keepPainted(byId("ruler"), (...surface) => paintRuler(...surface, view)));
  byId("ruler").addEventListener("click", (event) => player.seek(secondsUnder(event)));
  byId("timeline").addEventListener("wheel", turnWheel, { passive: false });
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
    ...keys,
  };
  const keyOfButton = { play: " ", "zoom-in": "+", "zoom-out": "-" };
  for (const [id, key] of Object.entries(keyOfButton)) byId(id).addEventListener("click", actions[key]);
  // Space plays, unless it is pressing a button that was reached by keyboard.
  addEventListener("click", (event) => event.detail > 0 && event.target.closest("button")?.blur());
  addEventListener("keydown", (event) => {
    const isTaken = event.ctrlKey || event.metaKey || event.altKey || (event.key === " " && event.target.matches("button"));
    if (isTaken || !Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    actions[event.key]();
  });
  view.addEventListener("change", showView);
  player.addEventListener("change", showPlayer);
  player.addEventListener("change", showNotice);
  showView();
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
  player.dispatchEvent(new CustomEvent("position", { detail: seconds }));
}

let nextFrame;
function showPlayer() {
  byId("play").ariaPressed = player.playing;
  view.reveal(player.seconds);
  showPosition();
  cancelAnimationFrame(nextFrame);
  if (player.playing) nextFrame = requestAnimationFrame(showPlayer);
}

function showNotice() {
  const files = player.missing.map((stem) => stem.file).sort();
  const named = files.length > 3 ? `${files.length} of the stems` : files.join(", ");
  byId("notice").textContent = player.isFetching
    ? "Fetching all the audio before it plays, since this server cannot send part of a file."
    : `Cannot play ${named}. Keep this page in the folder with its audio files.`;
  byId("notice").hidden = files.length === 0 && !player.isFetching;
}
