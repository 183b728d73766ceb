// Plays each moved note on its new key: a second player of its stem runs faster or slower, as tape would.

/** A moved note's audio element is created this long ahead, and needs `CUE_SECONDS` to get ready. */
const PREPARED_SECONDS = 1;
const CUE_SECONDS = 0.1;

function playMovedNotes() {
  /** For each moved note that is playing or about to: its `audio` element, and the time at which that starts. */
  const voices = new Map();

  function begin(event, seconds) {
    const [audio, start] = [new Audio(player.sourceOf(event.stem)), Math.max(event.from, seconds + CUE_SECONDS)];
    Object.assign(audio, { preservesPitch: false, playbackRate: 0, currentTime: start, volume: SILENT_VOLUME });
    // `play` rejects only if the element was released before it started.
    audio.play().catch(() => {});
    voices.set(event, { audio, start });
  }

  function release(event) {
    const { audio } = voices.get(event);
    audio.pause();
    audio.removeAttribute("src");
    audio.load();
    voices.delete(event);
  }

  function follow() {
    const seconds = player.seconds + VOLUME_LEAD_SECONDS;
    const isDue = (event) =>
      player.isRunning && mixer.moved.has(event) && event.stem.holds === 1 && event.from - PREPARED_SECONDS < seconds && seconds < event.until;
    for (const event of voices.keys()) if (!isDue(event)) release(event);
    for (const [event, midi] of mixer.moved) {
      if (isDue(event) && !voices.has(event)) begin(event, seconds);
      const { audio, start } = voices.get(event) ?? {};
      if (!audio || seconds < start) continue;
      const rate = 2 ** ((midi - event.lane.midi) / 12);
      if (audio.playbackRate !== rate) audio.playbackRate = rate;
      // A raised note plays faster, and would run into the key's next note. Seek back instead, so that it ends on time.
      const hasRunOut = audio.currentTime + rate * VOLUME_LEAD_SECONDS >= event.until;
      if (hasRunOut && seconds + CUE_SECONDS < event.until) audio.currentTime = seconds;
      audio.volume = mixer.isHeard(event.stem) && !hasRunOut ? 1 : SILENT_VOLUME;
    }
  }

  setInterval(() => (mixer.moved.size > 0 || voices.size > 0) && follow(), VOLUME_EVERY_MS);
}
