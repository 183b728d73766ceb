// Which stems are heard. As on a desk, a solo silences the others, and is heard even if muted.

class Mixer extends EventTarget {
  muted = new Set();
  soloed = new Set();
  /** The strokes, hits and presses that are muted. */
  dropped = new Set();

  isHeard(stem) {
    return this.soloed.size > 0 ? this.soloed.has(stem) : !this.muted.has(stem);
  }

  get isUntouched() {
    return this.muted.size + this.soloed.size + this.dropped.size === 0;
  }

  /** The stems that are silent at a time for a dropped event. A file that holds other keys too plays on. */
  silencedAt(seconds) {
    const isSilencing = ({ stem, from, until }) => stem.holds === 1 && from <= seconds && seconds < until;
    return new Set([...this.dropped].filter(isSilencing).map((event) => event.stem));
  }

  toggleDropped(event) {
    if (!this.dropped.delete(event)) this.dropped.add(event);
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
    this.dispatchEvent(new Event("drop"));
    this.#changed();
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}

