// The piano roll: the notes of each key in the range played, and below them a lane for each other stem.

/** Shown below the loudest moment: a piano's range from loud to soft. */
const ROLL_RANGE_DB = 42;
const TOP_VELOCITY = 127;
const BLACK_KEYS = new Set([1, 3, 6, 8, 10]);
/** A stem with no pitch gets room for its name. */
const NAMED_LANE_PIXELS = 18;
/** The least and greatest height of a key's row. Between them it grows as the cube root of the zoom. */
const KEY_PIXELS = [8, 22];
/** The keys beyond those played that a note can be dragged to. */
const SPARE_KEYS = 2;
/** With a score: the strip that has the bar numbers, the room that each needs, and the colours of a mistake. */
const BARS_PIXELS = 14;
const BAR_NUMBER_PIXELS = 28;
const [MISTAKE_COLOUR, MENDED_COLOUR] = ["mistake", "mended"].map((name) => pageStyle.getPropertyValue(`--${name}`));
/** The soloist's notes have one colour, whichever file they are in. */
const SOLOIST = { colour: report.soloistColour };

class Roll extends EventTarget {
  /** The selected event; and the note that is being dragged, with the key that it is over. */
  chosen;
  #carried;
  /** From the top: each has a `lane`, a `midi` or both, and a `top` and `size` as shares of the height. */
  #rows = [];

  constructor(mixer, view) {
    super();
    Object.assign(this, { mixer, view });
    const marked = mistakes.flatMap((mistake) => [mistake.midi, mistake.right]);
    const pitches = [...new Set([...lanes.map((lane) => lane.midi), ...marked])].filter((midi) => midi !== null);
    for (let midi = Math.max(...pitches) + SPARE_KEYS; midi >= Math.min(...pitches) - SPARE_KEYS; midi--) {
      this.#rows.push({ midi, lane: lanes.find((lane) => lane.midi === midi) });
    }
    this.#rows.push(...lanes.filter((lane) => lane.midi === null).map((lane) => ({ lane })));
  }

  /** Shares the height among the rows at some `zoom`, and returns how many pixels they need. */
  layOut(zoom) {
    const keys = this.#rows.filter((row) => row.midi !== undefined).length;
    const keyPixels = Math.min(clamp(400 / keys, KEY_PIXELS[0], 12) * Math.cbrt(zoom), KEY_PIXELS[1]);
    const pixelsOf = (row) => (row.midi === undefined ? NAMED_LANE_PIXELS : keyPixels);
    let top = report.review ? BARS_PIXELS : 0;
    const height = this.#rows.reduce((sum, row) => sum + pixelsOf(row), top);
    for (const row of this.#rows) {
      Object.assign(row, { top: top / height, size: pixelsOf(row) / height });
      top += pixelsOf(row);
    }
    return Math.ceil(height);
  }

  choose(event) {
    this.chosen = event;
    this.dispatchEvent(new Event("change"));
  }

  carry(carried) {
    this.#carried = carried;
    this.dispatchEvent(new Event("change"));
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
    this.#paintChosen(context, width, height);
  }

  /** The event that is nearest to a point, within `reach` pixels. Failing that, the row there, and whether the point is on its key. */
  pick(x, y, width, height, reach) {
    const { lane } = this.#rows.find((row) => row.top * height <= y && y < (row.top + row.size) * height) ?? {};
    let [nearest, least] = [undefined, x < gutter() ? -1 : reach];
    const consider = (event, row) => {
      const [left, top, wide, tall] = this.#box(event, row, width, height) ?? [];
      const distance = Math.hypot(x - clamp(x, left, left + wide), y - clamp(y, top, top + tall));
      if (distance <= least) [nearest, least] = [event, distance];
    };
    const isNear = (row) => Math.abs((row.top + row.size / 2) * height - y) <= (row.size * height) / 2 + reach;
    for (const row of this.#rows.filter(isNear)) for (const event of row.lane?.events ?? []) consider(event, row);
    for (const [event, midi] of this.mixer.moved) consider(event, this.#keyRow(midi));
    if (!nearest) return { stem: lane?.stem, label: lane?.label, detail: lane?.kind, isKey: x < gutter() };
    return { stem: nearest.stem, label: nearest.lane.label, detail: this.describe(nearest), event: nearest };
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

  /** The key that is so many `semitones` from where a note is now, or the nearest that it can be moved to. */
  keyFor(event, semitones) {
    const [keys, played] = [this.#rows.filter((row) => row.midi !== undefined), event.lane.midi];
    const midi = clamp((this.mixer.moved.get(event) ?? played) + semitones, keys.at(-1).midi, keys[0].midi);
    return clamp(midi, played - MOST_SEMITONES, played + MOST_SEMITONES);
  }

  keyPixels(height) {
    return this.#rows[0].size * height;
  }

  /** The middle of the row where an event is heard, or a note is missing, from 0 (top) to 1. */
  middleOf(place) {
    const { top, size } = this.#rowOf(place);
    return top + size / 2;
  }

  /** The row of a key. A note that a loaded file moves past the top or the bottom is drawn in the outermost row. */
  #keyRow(midi) {
    return this.#rows.findLast((row) => row.midi >= midi) ?? this.#rows[0];
  }

  #rowOf(place) {
    const midi = this.mixer.moved.get(place) ?? place.midi;
    return midi === undefined ? this.#rows.find((row) => row.lane === place.lane) : this.#keyRow(midi);
  }

  /** The box of an event in some row, if it is in sight. */
  #box({ start, end }, { top, size }, width, height) {
    if (end < this.view.start || start > this.view.start + this.view.span) return undefined;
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
    const moved = new Map(this.mixer.moved);
    if (this.#carried) moved.set(this.#carried.event, this.#carried.midi);
    for (const [event, midi] of moved) {
      const box = this.#box(event, this.#keyRow(midi), width, height);
      if (box) fillBox(context, theme.accent, ...box);
    }
  }

  #paintChosen(context, width, height) {
    const box = this.chosen && this.#box(this.chosen, this.#rowOf(this.chosen), width, height);
    context.setLineDash([]);
    Object.assign(context, { strokeStyle: "#fff", lineWidth: 2 });
    if (box) context.strokeRect(box[0] - 3, box[1] - 2.5, box[2] + 6, box[3] + 5);
  }

  /** Draws a frame round each mistake. It is dashed at a missing note, and at the key that a wrong note should have been. */
  #paintMistakes(context, width, height) {
    context.lineWidth = 1.5;
    for (const mistake of mistakes) {
      context.strokeStyle = isMended(mistake) ? MENDED_COLOUR : MISTAKE_COLOUR;
      for (const [midi, isPlayed] of [[mistake.midi, mistake.fault !== "missing"], [mistake.right, false]]) {
        const box = midi !== null && this.#box(mistake.event ?? mistake, this.#keyRow(midi), width, height);
        context.setLineDash(isPlayed ? [] : [3, 2]);
        if (box) context.strokeRect(box[0] - 1, box[1] - 0.5, box[2] + 2, box[3] + 1);
      }
    }
  }

  #paintKey(context, midi, lane, box) {
    const [KEY_WIDTH, isBlack, stem] = [20, BLACK_KEYS.has(midi % 12), lane?.stem];
    if (!isBlack) fillBox(context, "#ffffff07", box.left, box.top, box.width, box.height - 0.5);
    const colour = stem ? tint(stem, this.mixer.isHeard(stem) ? 1 : 0.3) : isBlack ? theme.background : "#ffffff30";
    fillBox(context, colour, box.left - KEY_WIDTH - 2, box.top, KEY_WIDTH, box.height - 0.75);
    // Where the keys are too thin for a name each, only the Cs have one.
    const name = box.height >= 10 ? lane?.label : midi % 12 === 0 && `C${midi / 12 - 1}`;
    if (name) drawLabel(context, name, box.left - KEY_WIDTH - 7, Math.max(6, box.top + box.height / 2), "right");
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

