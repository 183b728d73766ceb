// The lines of an edits file, such as `move Fs4@1:23.50=G4`: writing them, and finding what they name on this page.

const VERBS = ["keep", "drop", "gain", "move", "shift", "add", "length"];
/** A time names the note that begins from this long before it to this long after, as in `remix`. */
const NAMED_SECONDS = [0.25, 0.14];

/** A shell may take # for a comment, and `remix` reads s as sharp too. */
const typedKey = (midi) => keyName(midi).replace("#", "s");
const folded = (name) => name.toLowerCase().replace(/[#♯]/g, "s").replaceAll("♭", "b");
const parseTime = (text) => text.split(":").reduce((seconds, part) => 60 * seconds + Number(part), 0);

/** The MIDI number of a key such as `fs4` or `bb2`, or `undefined`. */
function parseKey(text) {
  const [, letter, sign, octave] = /^([a-g])([sb]?)(\d)$/.exec(text) ?? [];
  return letter && 12 * (Number(octave) + 1) + "c d ef g a b".indexOf(letter) + (sign === "s") - (sign === "b");
}

/** How `remix` names an event: a key's note by its time, and any other by its stretch. */
function eventName({ lane, start, from, until, curve }) {
  if (lane.midi === null) return `${lane.label}@${formatTime(from, 3)}-${formatTime(until, 3)}`;
  const performer = curve ? "soloist:" : lane.events.some((event) => event.curve) ? "piano:" : "";
  return `${performer}${typedKey(lane.midi)}@${formatTime(start + 0.005, 2)}`;
}

/** The inverse of `eventName`, for a `name` that is folded. */
function namedEvent(name) {
  const [, performer, label, time, end] = /^(soloist:|piano:)?(\w+)@([\d:.]+)(?:-([\d:.]+))?$/.exec(name) ?? [];
  const lane = label && lanes.find((lane) => lane.midi === parseKey(label) || folded(lane.label) === label);
  if (!lane) return undefined;
  const seconds = parseTime(time);
  if (end) {
    const fits = (event) => Math.abs(event.from - seconds) < 0.02 && Math.abs(event.until - parseTime(end)) < 0.02;
    return lane.midi === null ? lane.events.find(fits) : undefined;
  }
  const isNear = ({ start }) => seconds - NAMED_SECONDS[0] <= start && start <= seconds + NAMED_SECONDS[1];
  const near = lane.events.filter((event) => isNear(event) && (!performer || Boolean(event.curve) === (performer === "soloist:")));
  return near.sort((a, b) => Math.abs(a.start - seconds) - Math.abs(b.start - seconds))[0];
}

/**
 * The `verb` and `value` of a `line`. If the page can play it, it also has the `stem` or the `event` that it names, and for a move
 * the `midi` number. Any other is only passed on to `remix`.
 */
function readEdit(line) {
  const [verb, value] = [line.split(" ")[0], line.slice(line.indexOf(" ") + 1)];
  const [[name, key = ""], edit] = [folded(value).split("="), { line, verb, value }];
  if (verb === "drop") return { ...edit, stem: stems.find((stem) => folded(stem.name) === name), event: namedEvent(name) };
  const [event, midi] = [namedEvent(name), parseKey(key)];
  return verb === "move" && event?.lane.midi && Math.abs(midi - event.lane.midi) <= MOST_SEMITONES ? { ...edit, event, midi } : edit;
}

/** The edits in the `text` of a file, one to a line. Throws at a line that is not an edit, or that a shell could misread. */
function linesOfFile(text) {
  return text.split(/\r\n?|\n/).flatMap((written, index) => {
    const line = written.replace(/(^|\s)#.*/, "").replace(/["']/g, "").trim();
    const [, word = "", value] = /^(?:--)?([a-z]+)[\s=]+([\p{Alphabetic}\p{M}\p{N}♯♭ _.:@=+#,-]+)$/iu.exec(line) ?? [];
    const verb = word.toLowerCase();
    if (line === "" || (verb === "format" && Number(value) <= report.editsFormat)) return [];
    if (!VERBS.includes(verb)) throw new Error(`line ${index + 1} is not an edit that this page can take`);
    // A stem's own name may be a list.
    const items = readEdit(`${verb} ${value}`).stem ? [value] : itemsOf(value);
    if (items.some((item) => /^(#|$)/.test(item))) throw new Error(`line ${index + 1} has a list with a gap in it`);
    return items.map((item) => `${verb} ${item}`);
  });
}

/** What may follow a decimal comma: digits and a unit, and then perhaps the end of a stretch or an amount. */
const FRACTION = /^\d+\s*(db|m?s|ct?|cents?|st|semitones?)?\s*(-\s*[\d:.]+\s*(m?s)?\s*)?(=|$)/i;

/** Splits a `list` at each comma but a decimal one, as `Edit::list` does in `remix`. */
function itemsOf(list) {
  const items = [];
  for (const piece of list.split(",")) {
    if (FRACTION.test(piece) && /[@=]/.test(items.at(-1))) items.push(`${items.pop()}.${piece}`);
    else items.push(piece);
  }
  return items.map((item) => item.trim().replace(/\s*([=@])\s*/g, "$1"));
}
