// A strip for each stem, with its template, level, mute and solo; and a switch for each kind.

/** Shown below a template's peak: about ten partials of a piano note. */
const TEMPLATE_RANGE_DB = 42;
const METER_RANGE_DB = 48;
const LOUDEST_DB = Math.max(...stems.map((stem) => stem.levelDb));
const KIND_NAMES = { note: "Notes", drum: "Drums" };
const KIND_SUBTITLES = { hammer: "strikes", pedal: "thumps", noise: "steady", other: "unnamed", residual: "left over" };

class Strip {
  #meter;

  constructor(stem, mixer) {
    this.stem = stem;
    const item = byId("strips").appendChild(byId("strip").content.firstElementChild.cloneNode(true));
    const [link, mute, solo] = ["a", ".mute", ".solo"].map((selector) => item.querySelector(selector));
    item.style.setProperty("--stem", tint(stem));
    Object.assign(link, { textContent: stem.label, title: stem.file, href: encodeURIComponent(stem.file) });
    item.querySelector("small").textContent = Strip.#subtitle(stem);
    item.querySelector(".level span").textContent = Strip.#formatLevel(stem.levelDb);
    this.#meter = item.querySelector(".meter i");
    keepPainted(item.querySelector("canvas"), (...surface) => this.#paintTemplate(...surface));

    mute.title = mute.ariaLabel = `Mute ${stem.label}`;
    solo.title = solo.ariaLabel = `Solo ${stem.label}`;
    mute.addEventListener("click", () => edits.toggleMute([stem]));
    solo.addEventListener("click", () => mixer.toggleSolo(stem));
    mixer.addEventListener("change", () => {
      mute.ariaPressed = mixer.muted.has(stem);
      solo.ariaPressed = mixer.soloed.has(stem);
      item.classList.toggle("silent", !mixer.isHeard(stem));
    });
  }

  /** Shows the level at a time, or with `null` the mean level beside the loudest stem's. */
  showLevel(seconds) {
    const share =
      seconds === null
        ? Math.max(0, 1 - (LOUDEST_DB - this.stem.levelDb) / METER_RANGE_DB)
        : strength(peakLevel(this.stem, seconds, seconds), METER_RANGE_DB);
    this.#meter.style.transform = `scaleX(${share})`;
  }

  #paintTemplate(context, width, height) {
    const points = Array.from(this.stem.template.subarray(0, SHOWN_ROWS), (level, row) => [
      (row / SHOWN_ROWS) * width,
      height - 1 - strength(level, TEMPLATE_RANGE_DB) * (height - 2),
    ]);
    if (points.length > 0) drawArea(context, points, height, tint(this.stem), tint(this.stem, 0.25));
  }

  static #subtitle(stem) {
    if (stem.kind === "note" && stem.midi === null) return `${stem.holds} ${plural(stem.holds, "key")}`;
    if (stem.midi === null) return KIND_SUBTITLES[stem.kind] ?? stem.kind;
    return formatHz(report.tuningHz * 2 ** ((stem.midi - 69) / 12));
  }

  static #formatLevel(db) {
    return db < -150 ? "silent" : `${String(Math.round(db)).replace("-", "−")} dB`;
  }
}

function addKindSwitches(mixer) {
  for (const kind of new Set(stems.map((stem) => stem.kind))) {
    const group = stems.filter((stem) => stem.kind === kind);
    const name = KIND_NAMES[kind] ?? kind[0].toUpperCase() + kind.slice(1);
    const button = byId("kinds").appendChild(document.createElement("button"));
    button.textContent = group.length > 1 ? `${name} · ${group.length}` : name;
    button.title = "Mute or unmute every stem of this kind";
    button.addEventListener("click", () => edits.toggleMute(group));
    mixer.addEventListener("change", () => (button.ariaPressed = group.some((stem) => !mixer.muted.has(stem))));
  }
}

