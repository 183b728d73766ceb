// What is heard: the edits, and over them the solos, which are only for listening. A solo is heard even if it is muted.

class Mixer extends EventTarget {
  soloed = new Set();
  muted = new Set();
  /** The notes, hits and presses that are muted. */
  dropped = new Set();
  /** The notes that are on another key, each with its MIDI number. */
  moved = new Map();

  isHeard(stem) {
    return this.soloed.size > 0 ? this.soloed.has(stem) : !this.muted.has(stem);
  }

  /** The stems that are silent at a time for a dropped or moved event. A file that holds other keys too plays on. */
  silencedAt(seconds) {
    const isSilencing = ({ stem, from, until }) => stem.holds === 1 && from <= seconds && seconds < until;
    return new Set([...this.dropped, ...this.moved.keys()].filter(isSilencing).map((event) => event.stem));
  }

  /** Replaces the edits that are heard with `edits`, as `readEdit` returns them. */
  play(edits) {
    const ofEvents = (verb) => edits.filter((edit) => edit.event && edit.verb === verb);
    this.muted = new Set(edits.map((edit) => edit.stem).filter(Boolean));
    this.dropped = new Set(ofEvents("drop").map((edit) => edit.event));
    this.moved = new Map(ofEvents("move").filter((edit) => !this.dropped.has(edit.event)).map((edit) => [edit.event, edit.midi]));
    this.dispatchEvent(new Event("change"));
  }

  toggleSolo(stem) {
    this.solo(this.soloed.has(stem) ? [...this.soloed].filter((other) => other !== stem) : [...this.soloed, stem]);
  }

  /** Solos this stem and no other, or ends its solo if it already was the only one. */
  toggleAlone(stem) {
    this.solo(this.soloed.size === 1 && this.soloed.has(stem) ? [] : [stem]);
  }

  solo(stems) {
    this.soloed = new Set(stems);
    this.dispatchEvent(new Event("change"));
  }
}
