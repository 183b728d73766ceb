// Which stems are heard. As on a desk, a solo silences the others, and is heard even if muted.

class Mixer extends EventTarget {
  muted = new Set();
  soloed = new Set();

  isHeard(stem) {
    return this.soloed.size > 0 ? this.soloed.has(stem) : !this.muted.has(stem);
  }

  get isUntouched() {
    return this.muted.size + this.soloed.size === 0;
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
    this.#changed();
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}

