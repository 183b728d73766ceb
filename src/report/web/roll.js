// The piano roll: the notes of each key in the range played, and below them a lane for each other stem.

/** Shown below the loudest moment: a piano's range from loud to soft. */
const ROLL_RANGE_DB = 42;
const TOP_VELOCITY = 127;
const BLACK_KEYS = new Set([1, 3, 6, 8, 10]);
/** A stem with no pitch gets room for its name. */
const NAMED_LANE_PIXELS = 18;
/** A click this share of the view beside a note is a click on it. */
const PICK_SHARE = 0.003;
/** The keys beyond those played that a note can be dragged to, and the furthest that `remix` moves one. */
const SPARE_KEYS = 2;
const MOST_SEMITONES = 12;
/** With a score: the strip that has the bar numbers, the room that each needs, and the colour of a mistake. */
const BARS_PIXELS = 14;
const BAR_NUMBER_PIXELS = 28;
const MISTAKE_COLOUR = "#ff5d5d";
/** The soloist's notes have one colour, whichever file they are in. */
const SOLOIST = { colour: report.soloistColour };

class Roll {
  /** From the top: each has a `lane`, a `midi` or both, and a `top` and `size` as shares of the height. */
  #rows = [];

  constructor(mixer, view) {
    Object.assign(this, { mixer, view });
    const marked = mistakes.flatMap((mistake) => [mistake.midi, mistake.right]);
    const pitches = [...new Set([...lanes.map((lane) => lane.midi), ...marked])].filter((midi) => midi !== null);
    for (let midi = Math.max(...pitches) + SPARE_KEYS; midi >= Math.min(...pitches) - SPARE_KEYS; midi--) {
      this.#rows.push({ midi, lane: lanes.find((lane) => lane.midi === midi) });
    }
    const keys = this.#rows.length;
    const keyPixels = clamp(230 / keys, 5, 11);
    const unpitched = lanes.filter((lane) => lane.midi === null);
    this.#rows.push(...unpitched.map((lane) => ({ lane })));
    const barsPixels = report.review ? BARS_PIXELS : 0;
    /** The height, in pixels, at which every lane can be read. */
    this.leastHeight = barsPixels + keys * keyPixels + unpitched.length * NAMED_LANE_PIXELS;
    let top = barsPixels / this.leastHeight;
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
    if (report.review) this.#paintBars(context, width, height);
    else for (const [, x] of this.view.ticks(width)) fillBox(context, "#ffffff0d", x, 0, 1, height);
    this.#paintCurves(context, width, height);
    this.#paintMoves(context, width, height);
    this.#paintMistakes(context, width, height);
  }

  /** What is at a time and a height from 0 (top) to 1. A note too brief to see still answers. */
  pick(seconds, down) {
    const { lane, midi } = this.#rows.find((row) => row.top <= down && down < row.top + row.size) ?? {};
    const slack = this.view.span * PICK_SHARE;
    const moved = [...this.mixer.moved].filter(([, to]) => to === midi).map(([event]) => event);
    const events = seconds < this.view.start ? [] : [...moved, ...(lane?.events ?? [])];
    const isUnder = (slack) => (event) => event.start - slack <= seconds && seconds < event.end + slack;
    const event = events.find(isUnder(0)) ?? events.find(isUnder(slack));
    if (!event) return { stem: lane?.stem, label: lane?.label, detail: lane?.kind };
    return { stem: event.stem, label: event.lane.label, detail: this.describe(event), event };
  }

  describe(event) {
    const [to, { mistake }] = [this.mixer.moved.get(event), event];
    return [
      `${["pedal", "other"].includes(event.lane.kind) ? "heard" : event.curve ? "the soloist's," : "struck"} at ${formatTime(event.start, 2)}`,
      mistake && (mistake.right === null ? "not in the score" : `written ${keyName(mistake.right)}`),
      this.mixer.dropped.has(event) && "muted",
      to !== undefined && `moved to ${keyName(to)}`,
    ]
      .filter(Boolean)
      .join(", ");
  }

  /** The key at a height, or the nearest that `event` can be moved to. */
  keyFor(event, down) {
    const keys = this.#rows.filter((row) => row.midi !== undefined);
    const { midi } = keys.find((row) => down < row.top + row.size) ?? keys.at(-1);
    return clamp(midi, event.lane.midi - MOST_SEMITONES, event.lane.midi + MOST_SEMITONES);
  }

  /** The box of a note on some key, if it is in sight. */
  #box({ start, end }, midi, width, height) {
    if (end < this.view.start || start > this.view.start + this.view.span) return undefined;
    const { top, size } = this.#rows.find((row) => row.midi === midi);
    const [from, to] = [start, end].map((seconds) => gutter() + clamp(this.view.shareAt(seconds), 0, 1) * (width - gutter()));
    return [from, top * height + 0.5, Math.max(3, to - from - 1), size * height - 1];
  }

  #paintBars(context, width, height) {
    let free = 0;
    drawLabel(context, "Bar", gutter() - 8, BARS_PIXELS / 2, "right");
    const across = (seconds) => Math.round(gutter() + Math.max(0, this.view.shareAt(seconds)) * (width - gutter()));
    for (const [index, [seconds, number]] of report.review.bars.entries()) {
      // The bar that the view starts in is named at its edge, if there is room before the next.
      const [x, next] = [seconds, report.review.bars[index + 1]?.[0] ?? report.seconds].map(across);
      if (x < free || x > width || (seconds < this.view.start && next < x + BAR_NUMBER_PIXELS)) continue;
      fillBox(context, "#ffffff26", x, 0, 1, height);
      drawLabel(context, number, x + 4, BARS_PIXELS / 2, "left", theme.text, BAR_NUMBER_PIXELS - 6);
      free = x + BAR_NUMBER_PIXELS;
    }
  }

  /** The soloist's pitch, through the middle of each of its notes. */
  #paintCurves(context, width, height) {
    context.save();
    context.beginPath();
    context.rect(gutter(), 0, width - gutter(), height);
    context.clip();
    context.lineWidth = 1.5;
    for (const { lane, top, size } of this.#rows) {
      for (const { start, end, curve, stem } of lane?.events ?? []) {
        if (!curve || end < this.view.start || start > this.view.start + this.view.span) continue;
        context.strokeStyle = tint(SOLOIST, this.mixer.isHeard(stem) ? 1 : 0.3);
        context.beginPath();
        curve.forEach((cents, index) => {
          const share = this.view.shareAt(start + ((index + 0.5) / curve.length) * (end - start));
          context.lineTo(gutter() + share * (width - gutter()), (top + size * (0.5 - cents / 100)) * height);
        });
        context.stroke();
      }
    }
    context.restore();
  }

  #paintMoves(context, width, height) {
    for (const [event, midi] of this.mixer.moved) {
      const box = this.#box(event, midi, width, height);
      if (box) fillBox(context, theme.accent, ...box);
    }
  }

  /** A frame round each, which is dashed where a note is missing or should have been. */
  #paintMistakes(context, width, height) {
    Object.assign(context, { strokeStyle: MISTAKE_COLOUR, lineWidth: 1.5 });
    for (const mistake of mistakes) {
      for (const [midi, isPlayed] of [[mistake.midi, mistake.fault !== "missing"], [mistake.right, false]]) {
        const box = midi !== null && this.#box(mistake.event ?? mistake, midi, width, height);
        context.setLineDash(isPlayed ? [] : [3, 2]);
        if (box) context.strokeRect(box[0] - 1, box[1] - 0.5, box[2] + 2, box[3] + 1);
      }
    }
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
   * A key's note is a bar, as bright as it was loud. A drum's hit or a noise marks its
   * ribbon. What is muted or moved is an empty frame.
   */
  #paintEvents(context, lane, box) {
    const across = (seconds) => box.left + clamp(this.view.shareAt(seconds), 0, 1) * box.width;
    for (const event of lane.events) {
      const { start, end, velocity, stem } = event;
      if (end < this.view.start || start > this.view.start + this.view.span) continue;
      const brightness = (this.mixer.isHeard(stem) ? 1 : 0.18) * (0.45 + (0.55 * velocity) / TOP_VELOCITY);
      const bar = [across(start), box.top + 0.5, Math.max(1, across(end) - across(start) - 1), box.height - 1];
      if (this.mixer.dropped.has(event) || this.mixer.moved.has(event)) {
        fillBox(context, theme.background, ...bar);
        context.strokeStyle = theme.text;
        context.strokeRect(...bar);
        continue;
      }
      if (event.curve) fillBox(context, tint(SOLOIST, 0.35 * brightness), ...bar);
      else if (lane.midi !== null) fillBox(context, tint(stem, 0.6 * brightness), ...bar);
      if (event.curve || start < this.view.start) continue;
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

