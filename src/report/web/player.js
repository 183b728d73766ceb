// Plays the stems together.
//
// A page opened from disk may not read the files beside it, so Web Audio cannot mix them. Each
// stem streams through its own audio element instead, and the elements are steered into step.

/** Closer than this, a stem is left alone: the clocks are no more exact. */
const IN_STEP_SECONDS = 0.001;
/** Further than this, a stem has stalled, and all start again together. */
const LOST_SECONDS = 0.08;
/** A stem catches up at most this much faster, which is 10 cents of pitch. */
const MOST_NUDGE = 0.006;
const STEER_EVERY_MS = 250;

class Player extends EventTarget {
  playing = false;
  /** Stems whose files could not be played. */
  missing = [];
  #tracks;
  /** Where playback stands or is about to start; `null` while the elements run. */
  #cuedSeconds = 0;
  /** Counts the starts, so that one that was overtaken while it waited gives up. */
  #starts = 0;

  constructor(mixer) {
    super();
    this.#tracks = new Map(stems.map((stem) => [stem, this.#load(stem)]));
    mixer.addEventListener("change", () => {
      for (const [stem, audio] of this.#tracks) audio.muted = !mixer.isHeard(stem);
    });
    setInterval(() => this.#steer(), STEER_EVERY_MS);
  }

  /** The position: the median of the stems', which no straggler moves. */
  get seconds() {
    if (this.#cuedSeconds !== null) return this.#cuedSeconds;
    const times = this.#elements.map((audio) => audio.currentTime).sort((a, b) => a - b);
    return times[times.length >> 1] ?? 0;
  }

  toggle() {
    const seconds = this.seconds;
    this.playing = !this.playing && this.#tracks.size > 0;
    this.seek(this.playing && seconds >= report.seconds - LOST_SECONDS ? 0 : seconds);
  }

  async seek(seconds) {
    const start = ++this.#starts;
    this.#cuedSeconds = clamp(seconds, 0, report.seconds);
    for (const audio of this.#elements) audio.pause();
    this.dispatchEvent(new Event("change"));
    if (!this.playing) return;
    await Promise.all(this.#elements.map((audio) => this.#cue(audio)));
    if (start !== this.#starts) return;
    // Some browsers rewind an element that is played at its end.
    if (this.#cuedSeconds >= report.seconds) return this.#stop();
    this.#cuedSeconds = null;
    // A pause that follows at once rejects the promise, and is no fault.
    for (const audio of this.#elements) audio.play().catch((error) => error.name === "AbortError" || this.#stop());
  }

  get #elements() {
    return [...this.#tracks.values()];
  }

  #load(stem) {
    const audio = document.body.appendChild(new Audio(encodeURIComponent(stem.file)));
    audio.preservesPitch = false;
    audio.addEventListener("ended", () => this.#stop(report.seconds));
    audio.addEventListener("error", () => {
      this.#tracks.delete(stem);
      this.missing.push(stem);
      if (this.#tracks.size === 0) this.#stop();
      this.dispatchEvent(new Event("change"));
    });
    return audio;
  }

  /** Resolves once the element could start from the cue without delay, or never will. */
  #cue(audio) {
    audio.playbackRate = 1;
    audio.currentTime = this.#cuedSeconds;
    return new Promise((resolve) => {
      const isReady = () => audio.error || audio.ended || (!audio.seeking && audio.readyState >= audio.HAVE_FUTURE_DATA);
      const poll = () => (isReady() ? resolve() : setTimeout(poll, 10));
      poll();
    });
  }

  #stop(seconds = this.seconds) {
    this.playing = false;
    this.seek(seconds);
  }

  #steer() {
    if (this.#cuedSeconds !== null) return;
    const seconds = this.seconds;
    for (const audio of this.#elements) {
      const lag = seconds - audio.currentTime;
      if (Math.abs(lag) > LOST_SECONDS && !audio.muted) return void this.seek(seconds);
      // Nobody hears a muted stem hurry.
      const most = audio.muted ? 0.5 : MOST_NUDGE;
      const nudge = clamp(lag / ((2 * STEER_EVERY_MS) / 1000), -most, most);
      audio.playbackRate = Math.abs(lag) < IN_STEP_SECONDS ? 1 : 1 + nudge;
    }
  }
}

