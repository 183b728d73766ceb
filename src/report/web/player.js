// Plays the stems together.
//
// A page opened from disk may not read the files beside it, so Web Audio cannot mix them. Each
// stem streams through its own audio element instead, and the elements are steered into step.

/** A stem's rate is adjusted once it is this far out of step, which is more than clock jitter, and until it is this close. */
const ADRIFT_SECONDS = 0.004;
const IN_STEP_SECONDS = 0.0005;
/** Its lag is the median of this many readings, since a busy machine misreads a clock now and then. */
const READINGS = 5;
/** Further than this, a stem has stalled, and all start again together. */
const LOST_SECONDS = 0.08;
/** A stem catches up at most this much faster, which is 10 cents of pitch. */
const MOST_NUDGE = 0.006;
const STEER_EVERY_MS = 100;
/** A stem is steered so as to catch up in this long. */
const CATCH_UP_SECONDS = 1;
/** Time for a cued element to fill its buffers. */
const SETTLE_MS = 60;
/** −140 dB. Chromium moves an element that is truly silent to another clock, and it falls out of step. */
const SILENT_VOLUME = 1e-7;
/** A timer silences dropped notes this often, and this far ahead, to allow for the output's latency. */
const VOLUME_EVERY_MS = 10;
const VOLUME_LEAD_SECONDS = 0.06;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;

class Player extends EventTarget {
  playing = false;
  /** Stems whose files could not be played. */
  missing = [];
  /** Whether the files are being fetched whole. */
  isFetching = false;
  #tracks;
  /** Settles once every element has its source. */
  #sources;
  #mixer;
  /** The latest readings of each element's lag. */
  #lags = new Map();
  /** The paused position, or the one that playback is about to start from; `null` while the elements play. */
  #cuedSeconds = 0;
  /** Counts the seeks, so that one that is superseded while it waits can give up. */
  #starts = 0;

  constructor(mixer) {
    super();
    this.#tracks = new Map(stems.map((stem) => [stem, this.#load(stem)]));
    this.#mixer = mixer;
    this.#sources = this.#findSources();
    mixer.addEventListener("change", () => this.#setVolumes());
    setInterval(() => this.playing && mixer.dropped.size + mixer.moved.size > 0 && this.#setVolumes(), VOLUME_EVERY_MS);
    setInterval(() => this.#steer(), STEER_EVERY_MS);
  }

  /** The position in seconds: the median over the stems, so that one that lags does not affect it. */
  get seconds() {
    if (this.#cuedSeconds !== null) return this.#cuedSeconds;
    return median(this.#elements.map((audio) => audio.currentTime));
  }

  /** Whether the sound has started, which is a moment after `playing` is set. */
  get isRunning() {
    return this.#cuedSeconds === null;
  }

  sourceOf(stem) {
    return this.#tracks.get(stem)?.src;
  }

  playFrom(seconds) {
    this.playing = this.#tracks.size > 0;
    this.seek(seconds);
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
    // An element that is played at its end rewinds.
    if (this.#cuedSeconds >= report.seconds) return this.#stop();
    await this.#sources;
    if (start !== this.#starts) return;
    await Promise.all(this.#elements.map((audio) => this.#cue(audio)));
    if (start !== this.#starts) return;
    this.#cuedSeconds = null;
    this.#lags.clear();
    for (const audio of this.#elements) audio.playbackRate = 1;
  }

  get #elements() {
    return [...this.#tracks.values()];
  }

  #setVolumes() {
    const silenced = this.#mixer.silencedAt(this.seconds + VOLUME_LEAD_SECONDS);
    for (const [stem, audio] of this.#tracks) {
      audio.volume = this.#mixer.isHeard(stem) && !silenced.has(stem) ? 1 : SILENT_VOLUME;
    }
  }

  /** An element cannot seek in a file whose server ignores requests for a range. Such files are fetched whole, and played from memory. */
  async #findSources() {
    const addressOf = (stem) => encodeURIComponent(stem.file);
    if (location.protocol !== "file:") {
      const probe = new AbortController();
      const request = { headers: { Range: "bytes=0-0" }, cache: "no-store", signal: probe.signal };
      this.isFetching = await fetch(addressOf(stems[0]), request).then((reply) => reply.status !== 206, () => false);
      probe.abort();
      this.dispatchEvent(new Event("change"));
    }
    const fetched = (address) => fetch(address).then(async (reply) => (reply.ok ? URL.createObjectURL(await reply.blob()) : address)).catch(() => address);
    for (const [stem, audio] of this.#tracks) audio.src = this.isFetching ? await fetched(addressOf(stem)) : addressOf(stem);
    this.isFetching = false;
    this.dispatchEvent(new Event("change"));
  }

  #load(stem) {
    const audio = document.body.appendChild(new Audio());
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

  /**
   * Has the element play at the cue with a rate of 0. Setting all the rates to 1 is then quick
   * enough to fall within one audio buffer, which calling `play` on each is not.
   */
  async #cue(audio) {
    audio.playbackRate = 0;
    audio.currentTime = this.#cuedSeconds;
    // Other failures are a pause that came first, or a missing file, which has its own event.
    await audio.play().catch((error) => error.name === "NotAllowedError" && this.#stop());
    do await new Promise((resolve) => setTimeout(resolve, SETTLE_MS));
    while (audio.seeking && !audio.error);
  }

  #stop(seconds = this.seconds) {
    this.playing = false;
    this.seek(seconds);
  }

  #steer() {
    if (this.#cuedSeconds !== null) return;
    const seconds = this.seconds;
    for (const audio of this.#elements) {
      const lags = [...(this.#lags.get(audio) ?? []), seconds - audio.currentTime].slice(-READINGS);
      this.#lags.set(audio, lags);
      const lag = lags.length === READINGS ? median(lags) : 0;
      if (Math.abs(lag) > LOST_SECONDS) return void this.seek(seconds);
      const isSteered = Math.abs(lag) > (audio.playbackRate === 1 ? ADRIFT_SECONDS : IN_STEP_SECONDS);
      audio.playbackRate = isSteered ? 1 + clamp(lag / CATCH_UP_SECONDS, -MOST_NUDGE, MOST_NUDGE) : 1;
    }
  }
}
