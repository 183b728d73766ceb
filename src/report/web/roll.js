// The piano roll: the strokes of each key in the range played, and below them a lane for each other stem.

/** Shown below the loudest moment: a piano's range from loud to soft. */
const ROLL_RANGE_DB = 42;
const TOP_VELOCITY = 127;
const BLACK_KEYS = new Set([1, 3, 6, 8, 10]);
/** A stem with no pitch gets room for its name. */
const NAMED_LANE_PIXELS = 18;

class Roll {
  /** From the top: each has a `stem`, a `midi` or both, and a `top` and `size` as shares of the height. */
  #lanes = [];

  constructor(mixer, view) {
    Object.assign(this, { mixer, view });
    const pitches = stems.map((stem) => stem.midi).filter((midi) => midi !== null);
    for (let midi = Math.max(...pitches) + 1; midi >= Math.min(...pitches) - 1; midi--) {
      this.#lanes.push({ midi, stem: stems.find((stem) => stem.midi === midi) });
    }
    const keys = this.#lanes.length;
    const keyPixels = clamp(230 / keys, 5, 11);
    const unplaced = stems.filter((stem) => !this.#lanes.some((lane) => lane.stem === stem));
    this.#lanes.push(...unplaced.map((stem) => ({ stem })));
    /** The height, in pixels, at which every lane can be read. */
    this.leastHeight = keys * keyPixels + unplaced.length * NAMED_LANE_PIXELS;
    let top = 0;
    this.#lanes.forEach((lane, index) => {
      Object.assign(lane, { top, size: (index < keys ? keyPixels : NAMED_LANE_PIXELS) / this.leastHeight });
      top += lane.size;
    });
  }

  paint(context, width, height) {
    const left = gutter();
    fillBox(context, theme.background, left, 0, width - left, height);
    for (const lane of this.#lanes) {
      const box = { left, width: width - left, top: lane.top * height, height: lane.size * height };
      if (lane.midi === undefined) this.#paintName(context, lane, box);
      else this.#paintKey(context, lane, box);
      if (lane.stem && lane.midi === undefined) this.#paintActivation(context, lane.stem, box);
      if (lane.stem) this.#paintEvents(context, lane.stem, box);
    }
    for (const [, x] of this.view.ticks(width)) fillBox(context, "#ffffff0d", x, 0, 1, height);
  }

  /** The stem at a height from 0 (top) to 1. */
  pick(seconds, down) {
    const stem = this.#lanes.find((lane) => down < lane.top + lane.size)?.stem;
    const event = stem?.events.find(({ start, end }) => start <= seconds && seconds < end);
    const verb = stem?.kind === "pedal" ? "pressed" : "struck";
    return { stem, detail: event ? `${verb} at ${formatTime(event.start, 2)}` : stem?.kind };
  }

  #paintKey(context, { midi, stem }, box) {
    const [KEY_PIXELS, isBlack] = [20, BLACK_KEYS.has(midi % 12)];
    if (!isBlack) fillBox(context, "#ffffff07", box.left, box.top, box.width, box.height - 0.5);
    const colour = stem ? tint(stem, this.mixer.isHeard(stem) ? 1 : 0.3) : isBlack ? theme.background : "#ffffff30";
    fillBox(context, colour, box.left - KEY_PIXELS - 2, box.top, KEY_PIXELS, box.height - 0.75);
    // Where the keys are too thin for a name each, only the Cs have one.
    const name = box.height >= 10 ? stem?.label : midi % 12 === 0 && `C${midi / 12 - 1}`;
    if (name) drawLabel(context, name, box.left - KEY_PIXELS - 7, Math.max(6, box.top + box.height / 2), "right");
  }

  #paintName(context, { stem }, box) {
    fillBox(context, theme.line, box.left, Math.round(box.top), box.width, 1);
    drawLabel(context, stem.label, box.left - 8, box.top + box.height / 2, "right", theme["dim-text"], box.left - 8);
  }

  /** A key's stroke is a bar, as bright as it was loud. A drum's hit or a pedal's press marks its ribbon. */
  #paintEvents(context, stem, box) {
    const across = (seconds) => box.left + clamp(this.view.shareAt(seconds), 0, 1) * box.width;
    const opacity = this.mixer.isHeard(stem) ? 1 : 0.18;
    for (const { start, end, velocity } of stem.events) {
      if (end < this.view.start || start > this.view.start + this.view.span) continue;
      const [left, brightness] = [across(start), opacity * (0.45 + (0.55 * velocity) / TOP_VELOCITY)];
      const length = Math.max(1, across(end) - left - 1);
      if (stem.midi !== null) fillBox(context, tint(stem, 0.6 * brightness), left, box.top + 0.5, length, box.height - 1);
      if (start < this.view.start) continue;
      const colour = stem.midi === null ? `rgb(255 255 255 / ${0.7 * brightness})` : tint(stem, brightness);
      fillBox(context, colour, left, box.top + 0.5, Math.min(length, stem.midi === null ? 1 : 3), box.height - 1);
    }
  }

  /** A ribbon that swells and brightens with the stem's level. */
  #paintActivation(context, stem, box) {
    const pixelSeconds = this.view.span / box.width;
    const opacity = this.mixer.isHeard(stem) ? 1 : 0.18;
    context.fillStyle = tint(stem);
    for (let x = 0; x < box.width; x++) {
      const seconds = this.view.start + x * pixelSeconds;
      const share = strength(peakLevel(stem, seconds, seconds + pixelSeconds), ROLL_RANGE_DB);
      if (share === 0) continue;
      const size = Math.min(box.height, 28) * (0.2 + 0.8 * share);
      context.globalAlpha = opacity * Math.min(1, 1.6 * share);
      context.fillRect(box.left + x, box.top + (box.height - size) / 2, 1, size);
    }
    context.globalAlpha = 1;
  }
}

