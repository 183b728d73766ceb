// Which stems are heard. As on a desk, a solo silences the others, and is heard even if muted.

class Mixer extends EventTarget {
  muted = new Set();
  soloed = new Set();
  /** The notes, hits and presses that are muted. */
  dropped = new Set();
  /** The notes that are to be on another key, each with its MIDI number. None is also muted. */
  moved = new Map();

  isHeard(stem) {
    return this.soloed.size > 0 ? this.soloed.has(stem) : !this.muted.has(stem);
  }

  get isUntouched() {
    return this.muted.size + this.soloed.size + this.dropped.size + this.moved.size === 0;
  }

  /** The stems that are silent at a time for a dropped or moved event. A file that holds other keys too plays on. */
  silencedAt(seconds) {
    const isSilencing = ({ stem, from, until }) => stem.holds === 1 && from <= seconds && seconds < until;
    return new Set([...this.dropped, ...this.moved.keys()].filter(isSilencing).map((event) => event.stem));
  }

  /** One that has been moved is put back. */
  toggleDropped(event) {
    if (!this.moved.delete(event) && !this.dropped.delete(event)) this.dropped.add(event);
    this.dispatchEvent(new Event("drop"));
  }

  /** To its own key, it is put back. */
  move(event, midi) {
    this.dropped.delete(event);
    if (midi === event.lane.midi) this.moved.delete(event);
    else this.moved.set(event, midi);
    this.dispatchEvent(new Event("drop"));
  }

  /** Mutes the whole group, or unmutes it if it all was. */
  toggleMute(group) {
    const wasMuted = group.every((stem) => this.muted.has(stem));
    for (const stem of group) this.muted[wasMuted ? "delete" : "add"](stem);
    this.#changed();
  }

  toggleSolo(stem) {
    if (!this.soloed.delete(stem)) this.soloed.add(stem);
    this.#changed();
  }

  /** Solos this stem and no other, or ends its solo if it already was the only one. */
  toggleAlone(stem) {
    const wasAlone = this.soloed.size === 1 && this.soloed.has(stem);
    this.soloed = new Set(wasAlone ? [] : [stem]);
    this.#changed();
  }

  hearAll() {
    this.muted.clear();
    this.soloed.clear();
    this.dropped.clear();
    this.moved.clear();
    this.dispatchEvent(new Event("drop"));
    this.#changed();
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}

