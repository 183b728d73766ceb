// The piano roll: the strokes of each key in the range played, and below them a lane for each other stem.

/** Shown below the loudest moment: a piano's range from loud to soft. */
const ROLL_RANGE_DB = 42;
const TOP_VELOCITY = 127;
const BLACK_KEYS = new Set([1, 3, 6, 8, 10]);
/** A stem with no pitch gets room for its name. */
const NAMED_LANE_PIXELS = 18;
/** A click this share of the view beside a stroke is a click on it. */
const PICK_SHARE = 0.003;

class Roll {
  /** From the top: each has a `lane`, a `midi` or both, and a `top` and `size` as shares of the height. */
  #rows = [];

  constructor(mixer, view) {
    Object.assign(this, { mixer, view });
    const pitches = lanes.map((lane) => lane.midi).filter((midi) => midi !== null);
    for (let midi = Math.max(...pitches) + 1; midi >= Math.min(...pitches) - 1; midi--) {
      this.#rows.push({ midi, lane: lanes.find((lane) => lane.midi === midi) });
    }
    const keys = this.#rows.length;
    const keyPixels = clamp(230 / keys, 5, 11);
    const unpitched = lanes.filter((lane) => lane.midi === null);
    this.#rows.push(...unpitched.map((lane) => ({ lane })));
    /** The height, in pixels, at which every lane can be read. */
    this.leastHeight = keys * keyPixels + unpitched.length * NAMED_LANE_PIXELS;
    let top = 0;
    this.#rows.forEach((row, index) => {
      Object.assign(row, { top, size: (index < keys ? keyPixels : NAMED_LANE_PIXELS) / this.leastHeight });
      top += row.size;
    });
  }

  paint(context, width, height) {
    const left = gutter();
    fillBox(context, theme.background, left, 0, width - left, height);
    for (const { lane, midi, top, size } of this.#rows) {
      const box = { left, width: width - left, top: top * height, height: size * height };
      if (midi === undefined) this.#paintName(context, lane, box);
      else this.#paintKey(context, midi, lane, box);
      if (midi === undefined) this.#paintActivation(context, lane, box);
      if (lane) this.#paintEvents(context, lane, box);
    }
    for (const [, x] of this.view.ticks(width)) fillBox(context, "#ffffff0d", x, 0, 1, height);
  }

  /** What is at a time and a height from 0 (top) to 1. A stroke too brief to see still answers. */
  pick(seconds, down) {
    const lane = this.#rows.find((row) => down < row.top + row.size)?.lane;
    const slack = this.view.span * PICK_SHARE;
    const isUnder = (slack) => (event) => event.start - slack <= seconds && seconds < event.end + slack;
    const event = seconds < this.view.start ? undefined : (lane?.events.find(isUnder(0)) ?? lane?.events.find(isUnder(slack)));
    if (!event) return { stem: lane?.stem, label: lane?.label, detail: lane?.kind };
    const verb = lane.kind === "pedal" ? "pressed" : "struck";
    const detail = `${verb} at ${formatTime(event.start, 2)}${this.mixer.dropped.has(event) ? ", muted" : ""}`;
    return { stem: event.stem, label: lane.label, detail, event };
  }

  #paintKey(context, midi, lane, box) {
    const [KEY_PIXELS, isBlack, stem] = [20, BLACK_KEYS.has(midi % 12), lane?.stem];
    if (!isBlack) fillBox(context, "#ffffff07", box.left, box.top, box.width, box.height - 0.5);
    const colour = stem ? tint(stem, this.mixer.isHeard(stem) ? 1 : 0.3) : isBlack ? theme.background : "#ffffff30";
    fillBox(context, colour, box.left - KEY_PIXELS - 2, box.top, KEY_PIXELS, box.height - 0.75);
    // Where the keys are too thin for a name each, only the Cs have one.
    const name = box.height >= 10 ? lane?.label : midi % 12 === 0 && `C${midi / 12 - 1}`;
    if (name) drawLabel(context, name, box.left - KEY_PIXELS - 7, Math.max(6, box.top + box.height / 2), "right");
  }

  #paintName(context, lane, box) {
    fillBox(context, theme.line, box.left, Math.round(box.top), box.width, 1);
    drawLabel(context, lane.label, box.left - 8, box.top + box.height / 2, "right", theme["dim-text"], box.left - 8);
  }

  /**
   * A key's stroke is a bar, as bright as it was loud. A drum's hit or a pedal's press marks its
   * ribbon. What is muted is an empty frame.
   */
  #paintEvents(context, lane, box) {
    const across = (seconds) => box.left + clamp(this.view.shareAt(seconds), 0, 1) * box.width;
    for (const event of lane.events) {
      const { start, end, velocity, stem } = event;
      if (end < this.view.start || start > this.view.start + this.view.span) continue;
      const brightness = (this.mixer.isHeard(stem) ? 1 : 0.18) * (0.45 + (0.55 * velocity) / TOP_VELOCITY);
      const bar = [across(start), box.top + 0.5, Math.max(1, across(end) - across(start) - 1), box.height - 1];
      if (this.mixer.dropped.has(event)) {
        fillBox(context, theme.background, ...bar);
        context.strokeStyle = theme.text;
        context.strokeRect(...bar);
        continue;
      }
      if (lane.midi !== null) fillBox(context, tint(stem, 0.6 * brightness), ...bar);
      if (start < this.view.start) continue;
      const colour = lane.midi === null ? `rgb(255 255 255 / ${0.7 * brightness})` : tint(stem, brightness);
      fillBox(context, colour, ...bar.with(2, Math.min(bar[2], lane.midi === null ? 1 : 3)));
    }
  }

  /** A ribbon that swells and brightens with the lane's level. */
  #paintActivation(context, lane, box) {
    const { stem } = lane;
    const pixelSeconds = this.view.span / box.width;
    const opacity = this.mixer.isHeard(stem) ? 1 : 0.18;
    context.fillStyle = tint(stem);
    for (let x = 0; x < box.width; x++) {
      const seconds = this.view.start + x * pixelSeconds;
      const share = strength(peakLevel(lane, seconds, seconds + pixelSeconds), ROLL_RANGE_DB);
      if (share === 0) continue;
      const size = Math.min(box.height, 28) * (0.2 + 0.8 * share);
      context.globalAlpha = opacity * Math.min(1, 1.6 * share);
      context.fillRect(box.left + x, box.top + (box.height - size) / 2, 1, size);
    }
    context.globalAlpha = 1;
  }
}

