// The pointer on the piano roll: a click mutes the nearest note, a drag moves it, and a click on a key solos that.

class RollPointer {
  /** A pointer that moves less than this is clicking. A dragged note also stays on its key until then, however thin the rows are. */
  static #SLACK_PIXELS = 8;
  /** A note is picked from this far away. */
  static #REACH_PIXELS = { mouse: 10, touch: 22 };
  /** A finger that rests on a note for this long picks it up. One that moves sooner is scrolling. */
  static #HOLD_MS = 400;
  #canvas;
  #roll;
  /** While the pointer is down: where and on what it went down, whether it has moved, and whether it is holding a note. */
  #press;

  constructor(canvas, roll) {
    [this.#canvas, this.#roll] = [canvas, roll];
    canvas.addEventListener("pointerdown", (down) => down.button === 0 && this.#begin(down));
    canvas.addEventListener("pointermove", (move) => this.#follow(move));
    canvas.addEventListener("pointerup", (up) => this.#end(up));
    canvas.addEventListener("pointercancel", () => this.cancel());
    canvas.addEventListener("pointerleave", (leave) => showTooltip(leave, {}));
    for (const name of ["touchmove", "contextmenu"]) {
      canvas.addEventListener(name, (event) => this.#press?.isHeld && event.preventDefault(), { passive: false });
    }
  }

  cancel() {
    clearTimeout(this.#press?.timer);
    this.#press = undefined;
    this.#roll.carry(undefined);
  }

  #pick({ offsetX, offsetY, pointerType }) {
    const reach = RollPointer.#REACH_PIXELS[pointerType === "touch" ? "touch" : "mouse"];
    return this.#roll.pick(offsetX, offsetY, this.#canvas.clientWidth, this.#canvas.clientHeight, reach);
  }

  #begin(down) {
    this.cancel();
    const press = (this.#press = { ...this.#pick(down), x: down.pageX, y: down.pageY, hasMoved: false, isHeld: false });
    if (press.event?.lane.kind !== "note") return;
    const hold = () => {
      press.isHeld = true;
      chooser.choose(press.event);
    };
    this.#canvas.setPointerCapture(down.pointerId);
    if (down.pointerType === "touch") press.timer = setTimeout(() => ((press.isLong = true), hold()), RollPointer.#HOLD_MS);
    else hold();
  }

  #follow(move) {
    const press = this.#press;
    if (!press || move.buttons === 0) return showTooltip(move, this.#pick(move));
    const rise = press.y - move.pageY;
    press.hasMoved ||= Math.hypot(move.pageX - press.x, rise) >= RollPointer.#SLACK_PIXELS;
    if (press.hasMoved) clearTimeout(press.timer);
    if (!press.isHeld || !press.hasMoved) return;
    const semitones = Math.abs(rise) < RollPointer.#SLACK_PIXELS ? 0 : Math.round(rise / this.#roll.keyPixels(this.#canvas.clientHeight));
    press.midi = semitones === 0 ? undefined : this.#roll.keyFor(press.event, semitones);
    this.#roll.carry(press.midi && { event: press.event, midi: press.midi });
    showTooltip(move, { ...press, detail: `to ${keyName(this.#roll.keyFor(press.event, semitones))}` });
  }

  #end(up) {
    const { event, stem, isKey, midi, hasMoved, isLong } = this.#press ?? {};
    this.cancel();
    if (midi) edits.place(new Map([[event, midi]]));
    else if (hasMoved || isLong) return;
    else if (event) edits.toggleDropped(event);
    else if (isKey && stem) mixer[up.shiftKey ? "toggleSolo" : "toggleAlone"](stem);
    chooser.choose(event);
    if (up.pointerType !== "touch") showTooltip(up, this.#pick(up));
  }
}
