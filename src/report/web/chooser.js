// The note that is chosen in the piano roll: going to it, and editing it from the keyboard.

/** Going to a note plays from this long before it, and zooms in until at most `VISIT_SECONDS` are shown. */
const RUN_UP_SECONDS = 1;
const VISIT_SECONDS = 8;

class Chooser {
  #canvas;
  #roll;
  /** Every lane's events, in the order of their onsets. */
  #events = lanes.flatMap((lane) => lane.events).sort((a, b) => a.start - b.start);

  constructor(canvas, roll) {
    [this.#canvas, this.#roll] = [canvas, roll];
    const actions = {
      ArrowLeft: () => this.#step(-1),
      ArrowRight: () => this.#step(1),
      ArrowUp: (event) => this.#transpose(event, 1),
      ArrowDown: (event) => this.#transpose(event, -1),
      m: (event) => edits.toggleDropped(event),
      Delete: (event) => edits.toggleDropped(event),
      Enter: (event) => player.playFrom(event.start - RUN_UP_SECONDS),
    };
    canvas.addEventListener("keydown", (press) => {
      if (press.ctrlKey || press.metaKey || press.altKey || !Object.hasOwn(actions, press.key)) return;
      if (!roll.chosen && !["ArrowLeft", "ArrowRight"].includes(press.key)) return;
      press.preventDefault();
      press.stopPropagation();
      actions[press.key](roll.chosen);
      if (roll.chosen) this.reveal(roll.chosen);
    });
    mixer.addEventListener("change", () => this.choose(roll.chosen));
  }

  /** Selects an event, or with `undefined` clears the selection. */
  choose(event) {
    this.#roll.choose(event);
    byId("chosen").textContent = event ? `${event.lane.label}, ${this.#roll.describe(event)}` : "";
  }

  /** Zooms in on an event, or on a note that is missing, and plays it in its place. */
  visit(place) {
    view.zoom(Math.max(1, view.span / VISIT_SECONDS), place.start);
    view.moveTo(place.start - view.span / 3);
    this.choose(place.lane && place);
    player.playFrom(Math.max(view.start, place.start - RUN_UP_SECONDS));
    this.reveal(place);
  }

  /** Scrolls the view to the time of an event or a missing note, and the page to its row. */
  reveal(place) {
    view.reveal(place.start);
    const [MARGIN_PIXELS, { top, height }] = [40, this.#canvas.getBoundingClientRect()];
    const y = top + this.#roll.middleOf(place) * height;
    const covered = document.querySelector(".transport").getBoundingClientRect().bottom;
    scrollBy(0, y - clamp(y, covered + MARGIN_PIXELS, innerHeight - MARGIN_PIXELS));
  }

  /** Selects the next or the previous event. With none selected, it starts from the playhead. */
  #step(steps) {
    const [events, { chosen }] = [this.#events, this.#roll];
    const next = chosen ? events.indexOf(chosen) + steps : events.filter((event) => event.start < player.seconds).length + Math.min(steps, 0);
    this.choose(events[clamp(next, 0, events.length - 1)]);
  }

  #transpose(event, semitones) {
    if (event.lane.kind === "note") edits.place(new Map([[event, this.#roll.keyFor(event, semitones)]]));
  }
}
