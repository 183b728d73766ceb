// The stretch of time on show, and the ruler and overview that tell which it is.

/** Zooming in further would show only blur. */
const LEAST_SPAN_SECONDS = Math.min(report.seconds, Math.max(1, 100 * report.pointSeconds));
const TICK_CHOICES_SECONDS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 21600];
const LEAST_TICK_PIXELS = 70;

/** The width of the axis labels to the left of the timeline's plots. */
const gutter = () => parseFloat(pageStyle.getPropertyValue("--gutter"));

class View extends EventTarget {
  start = 0;
  span = report.seconds;

  /** The time at `x` in a plot of this width. */
  secondsAt(x, width) {
    return this.start + ((x - gutter()) / (width - gutter())) * this.span;
  }

  /** From 0 at the left edge to 1 at the right. */
  shareAt(seconds) {
    return (seconds - this.start) / this.span;
  }

  /** Round times with room for a label each, as [seconds, x]. */
  ticks(width) {
    const pixels = width - gutter();
    const step = TICK_CHOICES_SECONDS.find((step) => (step / this.span) * pixels >= LEAST_TICK_PIXELS) ?? 86400;
    const ticks = [];
    for (let count = Math.ceil(this.start / step); count * step < this.start + this.span; count++) {
      ticks.push([count * step, Math.round(gutter() + this.shareAt(count * step) * pixels)]);
    }
    return ticks;
  }

  /** Magnifies by `factor`, keeping the time `anchor` where it is. */
  zoom(factor, anchor) {
    const share = clamp(this.shareAt(anchor), 0, 1);
    this.span = clamp(this.span / factor, LEAST_SPAN_SECONDS, report.seconds);
    this.moveTo(anchor - share * this.span);
  }

  moveTo(start) {
    this.start = clamp(start, 0, report.seconds - this.span);
    this.dispatchEvent(new Event("change"));
  }

  /** Turns the page if `seconds` is out of sight. */
  reveal(seconds) {
    const share = this.shareAt(seconds);
    if (share < 0 || share > 1) this.moveTo(seconds - 0.05 * this.span);
  }
}

function paintRuler(context, width, height, view) {
  const ticks = view.ticks(width);
  const decimals = ticks.some(([seconds]) => seconds % 1 !== 0) ? 1 : 0;
  for (const [seconds, x] of ticks) {
    fillBox(context, theme.line, x, 4, 1, height - 4);
    if (x < width - 44) drawLabel(context, formatTime(seconds, decimals), x + 6, height / 2, "left");
  }
}

/** The whole recording as bars, each in the colour of the loudest stem that is heard there. */
function paintOverview(context, width, height, mixer) {
  const [BAR_PIXELS, RANGE_DB] = [3, 42];
  const heard = stems.filter((stem) => mixer.isHeard(stem));
  const barSeconds = (report.seconds * BAR_PIXELS) / width;
  for (let bar = 0; bar * BAR_PIXELS < width && heard.length > 0; bar++) {
    const levels = heard.map((stem) => peakLevel(stem, bar * barSeconds, (bar + 1) * barSeconds));
    const peak = Math.max(...levels);
    const size = Math.max(1, strength(peak, RANGE_DB) ** 2 * (height - 8));
    const colour = size > 1 ? tint(heard[levels.indexOf(peak)], 0.85) : theme.line;
    fillBox(context, colour, bar * BAR_PIXELS, (height - size) / 2, BAR_PIXELS - 1, size);
  }
}

