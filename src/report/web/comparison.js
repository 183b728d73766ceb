// Builds the page of denoising or repair. Its three stems are the input, the output, and what was removed.

/** Deep enough to show the noise floor. */
const COMPARISON_RANGE_DB = 92;
/** The list has no more rows than this, though all the places are marked. */
const MOST_ROWS = 1000;
/** Going to a place starts this long before it, and shows at least this much. */
const RUN_UP_SECONDS = 0.7;
const PLACE_SPAN_SECONDS = 3;

const placeColour = (place) => (place.isMended ? theme.accent : tint(stems[2]));

function hear(stem) {
  mixer.solo([stem]);
}

/** Calls `draw(place, x, width)` for each place that is in sight. */
function eachPlaceShown(plotWidth, draw) {
  const xOf = (seconds) => gutter() + clamp(view.shareAt(seconds), 0, 1) * (plotWidth - gutter());
  for (const place of report.places) {
    if (place.end < view.start || place.start > view.start + view.span) continue;
    draw(place, xOf(place.start), Math.max(1.5, xOf(place.end) - xOf(place.start)));
  }
}

function paintMarks(context, width, height) {
  drawLabel(context, "Found", gutter() - 8, height / 2, "right");
  fillBox(context, theme.background, gutter(), 2, width - gutter(), height - 4);
  eachPlaceShown(width, (place, x, wide) => fillBox(context, placeColour(place), x, 4, wide, height - 8));
}

function outlineBands(context, width, height) {
  const yOf = (hz) => clamp(height * (1 - (rowOfHz(Math.max(hz, 1)) + 0.5) / SHOWN_ROWS), 0, height);
  eachPlaceShown(width, (place, x, wide) => {
    context.strokeStyle = placeColour(place);
    if (place.hz) context.strokeRect(x, yOf(place.hz[1]), wide, yOf(place.hz[0]) - yOf(place.hz[1]));
  });
}

function addSide(stem, index) {
  const plot = byId("timeline").appendChild(byId("side").content.firstElementChild.cloneNode(true));
  const canvas = Object.assign(plot.querySelector("canvas"), { ariaLabel: `Spectrogram: ${stem.label}` });
  const spectrogram = new Spectrogram(stem.cells, new Mixer(), view, COMPARISON_RANGE_DB);
  const repaint = keepPainted(canvas, (...surface) => {
    spectrogram.paint(...surface);
    if (index === 0) outlineBands(...surface);
  });
  view.addEventListener("change", repaint);
  plot.querySelector("b").textContent = stem.label;
  canvas.addEventListener("click", (event) => {
    hear(stem);
    player.seek(secondsUnder(event));
  });

  const button = byId("switch").appendChild(element("button", stem.label));
  button.append(element("small", stem.levelDb > -140 ? `${stem.levelDb.toFixed(1)} dB` : "silent"));
  button.addEventListener("click", () => hear(stem));
  for (const part of [plot, button]) part.style.setProperty("--stem", tint(stem));
  mixer.addEventListener("change", () => {
    button.ariaPressed = mixer.isHeard(stem);
    plot.classList.toggle("heard", mixer.isHeard(stem));
  });
}

function goTo(place) {
  view.zoom(view.span / Math.max(PLACE_SPAN_SECONDS, 1.5 * (place.end - place.start)), place.start);
  view.moveTo((place.start + place.end - view.span) / 2);
  player.playFrom(Math.max(view.start, place.start - RUN_UP_SECONDS));
  byId("marks").scrollIntoView({ block: "nearest" });
}

function listPlaces() {
  const [count, rows] = [report.placeCount, report.places.slice(0, MOST_ROWS)];
  byId("place-count").textContent =
    count === 0 ? "Nothing at any one place" : `${rows.length < count ? `The first ${rows.length} of ` : ""}${count}`;
  for (const place of rows) {
    const button = byId("places").appendChild(element("li")).appendChild(element("button"));
    const seconds = place.end - place.start;
    const length = seconds < 1 ? `${(1000 * seconds).toFixed(1)} ms` : `${seconds.toFixed(1)} s`;
    button.append(element("b", formatTime(place.start, 3)), element("span", place.text), element("small", length));
    button.style.setProperty("--stem", placeColour(place));
    button.addEventListener("click", () => goTo(place));
  }
}

showHeading([]);
byId("lines").append(...report.lines.map((line) => element("li", line)));
stems.forEach(addSide);
listPlaces();
view.addEventListener("change", keepPainted(byId("marks"), paintMarks));
connectTransport(Object.fromEntries(stems.map((stem, index) => [index + 1, () => hear(stem)])));
hear(stems[1]);
