// The report, as the page embeds it, and the words for its numbers.

const byId = (id) => document.getElementById(id);
const element = (tag, textContent = "") => Object.assign(document.createElement(tag), { textContent });
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

function decodeBase64(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}

const report = JSON.parse(byId("data").textContent);
const picture = report.picture;
const stems = report.stems.map(({ template = "", envelope, ...stem }) => ({
  ...stem,
  template: decodeBase64(template),
  envelope: decodeBase64(envelope),
}));
/**
 * A lane for each key and each other sound. An event is a note, a hit or a noise: it sounds in
 * `stem`, and is dropped by silencing its lane `from` one time `until` another. A soloist's note has a
 * `curve`: its pitch in cents from its key, in even steps from its start to its end.
 */
const lanes = (report.lanes ?? []).map((lane) => ({
  ...lane,
  stem: stems[lane.stem],
  envelope: decodeBase64(lane.envelope ?? ""),
  events: lane.events.map(([milliseconds, velocity, stem, curve]) => {
    const [start, end, from, until] = milliseconds.map((time) => time / 1000);
    return { start, end, from, until, velocity, stem: stems[stem], curve };
  }),
}));
for (const lane of lanes) for (const event of lane.events) event.lane = lane;

/** The mistakes against a score. A wrong or extra note is linked both ways with its `event`. */
const mistakes = (report.review?.mistakes ?? []).map((mistake) => {
  const lane = lanes.find((lane) => lane.midi === mistake.midi);
  const event = mistake.fault === "missing" ? undefined : lane?.events.find((event) => Math.abs(event.start - mistake.start) < 0.02);
  if (event) event.mistake = mistake;
  return { ...mistake, event };
});

/** The furthest that `remix` moves a note. */
const MOST_SEMITONES = 12;
const TOP_LEVEL = (1 << report.levels.bits) - 1;

/** A level as a share of the top `rangeDb` decibels: 1 at the loudest, 0 at the bottom and below. */
const strength = (level, rangeDb) => Math.max(0, 1 - ((TOP_LEVEL - level) * report.levels.stepDb) / rangeDb);

/** A stem's or a lane's highest level between two times. */
function peakLevel(stem, fromSeconds, toSeconds) {
  const first = Math.round(fromSeconds / report.pointSeconds);
  const last = Math.min(Math.round(toSeconds / report.pointSeconds), stem.envelope.length - 1);
  let peak = 0;
  for (let point = first; point <= last; point++) peak = Math.max(peak, stem.envelope[point]);
  return peak;
}

const hzOfRow = (row) => picture.lowestHz * 2 ** (row / picture.rowsPerOctave);
const rowOfHz = (hz) => Math.log2(hz / picture.lowestHz) * picture.rowsPerOctave;

/** Such as 0:07.5 or 1:02:03. */
function formatTime(seconds, decimals = 0) {
  const rounded = Math.floor(seconds * 10 ** decimals + 1e-6) / 10 ** decimals;
  const [hours, minutes] = [Math.floor(rounded / 3600), Math.floor(rounded / 60) % 60];
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}

const keyName = (midi) => `${"C C# D D# E F F# G G# A A# B".split(" ")[midi % 12]}${Math.floor(midi / 12) - 1}`;
const formatHz = (hz) => (hz < 1000 ? `${Math.round(hz)} Hz` : `${Number((hz / 1000).toFixed(1))} kHz`);
const plural = (count, noun) => (count === 1 ? noun : `${noun}s`);

