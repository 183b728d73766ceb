// Dragging a note up or down the roll moves it.

class Drag {
  /** A hand that moves less than this was clicking. */
  static #SLACK_PIXELS = 3;
  #event;
  #downY;
  /** Since the pointer last went down. */
  hasMoved = false;

  constructor(canvas, roll, pick) {
    this.roll = roll;
    canvas.addEventListener("pointerdown", (down) => {
      const { event } = pick(down);
      this.#event = down.button === 0 && event?.lane.kind === "note" ? event : undefined;
      [this.#downY, this.hasMoved] = [down.clientY, false];
      if (this.#event) canvas.setPointerCapture(down.pointerId);
    });
    canvas.addEventListener("pointermove", (move) => {
      if (!this.#event) return;
      this.hasMoved ||= Math.abs(move.clientY - this.#downY) >= Drag.#SLACK_PIXELS;
      if (this.hasMoved) mixer.move(this.#event, roll.keyFor(this.#event, move.offsetY / canvas.clientHeight));
    });
    canvas.addEventListener("lostpointercapture", () => (this.#event = undefined));
    // A finger on a note drags it, and anywhere else scrolls the page.
    canvas.addEventListener("touchmove", (touch) => this.#event && touch.preventDefault(), { passive: false });
  }

  /** What the tooltip says of the note in hand. */
  get held() {
    const event = this.#event;
    return event && { stem: event.stem, label: event.lane.label, detail: this.roll.describe(event) };
  }
}

