// The user's edits, as lines of an edits file. Each change can be undone, and the browser keeps them for the next visit.

class Edits extends EventTarget {
  /** A page that is made anew for the same recording finds them again, since a line names a note by its time. */
  static #STORAGE_KEY = `unbraid edits 1: ${location.pathname} ${report.name} ${report.seconds}`;
  /** As `readEdit` gives them. */
  list = [];
  /** Whether they would outlast the page. */
  isStored = true;
  /** Earlier and undone lists, with the nearest last. */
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

  /** Mutes a whole group of stems, or unmutes it if it all was. */
  toggleMute(group) {
    const wasMuted = group.every((stem) => mixer.muted.has(stem));
    this.amend((edit) => group.includes(edit.stem), wasMuted ? [] : group.map((stem) => `drop ${stem.name}`));
  }

  /** One that has been moved is put back. */
  toggleDropped(event) {
    this.place(new Map([[event, this.list.some((edit) => edit.event === event) ? undefined : DROPPED]]));
  }

  /** Gives each event of a map its fate: `DROPPED`, or the key that it is heard on. Its own key, or none, puts it back. */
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
