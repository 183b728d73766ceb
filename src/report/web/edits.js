// The user's edits, as lines of an edits file. Each change can be undone, and the browser keeps them for the next visit.

class Edits extends EventTarget {
  /** It names the recording, so a regenerated page finds the edits again. They stay valid, since they name notes by time. */
  static #STORAGE_KEY = `unbraid edits 1: ${location.pathname} ${report.name} ${report.seconds}`;
  /** The edits, as `readEdit` returns them. */
  list = [];
  /** Whether the browser has stored the edits, so that they survive closing the page. */
  isStored = true;
  /** The undo and redo stacks of earlier lists, each with the latest last. */
  past = [];
  undone = [];

  constructor() {
    super();
    this.#recall();
    addEventListener("storage", ({ key }) => key === Edits.#STORAGE_KEY && this.#recall());
    addEventListener("beforeunload", (event) => !this.isStored && this.list.length > 0 && event.preventDefault());
  }

  /** Takes out the edits that `isRemoved` accepts and adds some `lines`, as one step. */
  amend(isRemoved, lines = []) {
    const kept = this.list.filter((edit) => !isRemoved(edit));
    const added = [...new Set(lines)].filter((line) => !kept.some((edit) => edit.line === line));
    const list = [...kept, ...added.map(readEdit)];
    if (list.length === this.list.length && list.every((edit, index) => edit.line === this.list[index].line)) return;
    this.past.push(this.list);
    this.undone = [];
    this.#set(list);
  }

  undo() {
    if (this.past.length === 0) return;
    this.undone.push(this.list);
    this.#set(this.past.pop());
  }

  redo() {
    if (this.undone.length === 0) return;
    this.past.push(this.list);
    this.#set(this.undone.pop());
  }

  /** Mutes a group of stems, or unmutes them if all of them were muted. */
  toggleMute(group) {
    const wasMuted = group.every((stem) => mixer.muted.has(stem));
    this.amend((edit) => group.includes(edit.stem), wasMuted ? [] : group.map((stem) => `drop ${stem.name}`));
  }

  /** Mutes an event, or restores it if it is already muted or moved. */
  toggleDropped(event) {
    this.place(new Map([[event, this.list.some((edit) => edit.event === event) ? undefined : DROPPED]]));
  }

  /** `fates` maps each event to `DROPPED` or to the MIDI number that it moves to. Its original key, or `undefined`, restores it. */
  place(fates) {
    const line = ([event, fate]) => {
      if (fate === DROPPED) return [`drop ${eventName(event)}`];
      return fate === undefined || fate === event.lane.midi ? [] : [`move ${eventName(event)}=${typedKey(fate)}`];
    };
    this.amend((edit) => fates.has(edit.event), [...fates].flatMap(line));
  }

  /** Adds the `lines` of a file. Where they edit an event that has an edit already, they win. */
  load(lines) {
    const events = new Set(lines.map((line) => readEdit(line).event).filter(Boolean));
    this.amend((edit) => events.has(edit.event) && !lines.includes(edit.line), lines);
  }

  #set(list) {
    try {
      localStorage.setItem(Edits.#STORAGE_KEY, list.map((edit) => edit.line).join("\n"));
      this.isStored = true;
    } catch {
      this.isStored = false;
    }
    this.#show(list);
  }

  #recall() {
    try {
      this.#show((localStorage.getItem(Edits.#STORAGE_KEY) ?? "").split("\n").filter(Boolean).map(readEdit));
    } catch {
      this.isStored = false;
    }
  }

  #show(list) {
    this.list = list;
    mixer.play(list);
    this.dispatchEvent(new Event("change"));
  }
}

const DROPPED = Symbol("dropped");
const edits = new Edits();
