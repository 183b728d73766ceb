// The spectrogram, with each cell in the colour of the stem that owns most of it.

/** Shown below the loudest cell: enough for the upper partials, not for the noise floor. */
const SPECTROGRAM_RANGE_DB = 72;
const FREQUENCY_TICKS_HZ = [50, 100, 200, 500, 1000, 2000, 5000, 10000];
/** Rows above half the sample rate are empty, and left out. */
const SHOWN_ROWS = Math.min(picture.rows, Math.floor(rowOfHz(report.rate / 2)));

class Spectrogram {
  #image = Object.assign(document.createElement("canvas"), { width: picture.columns || 1, height: SHOWN_ROWS });

  /** The `cells` are in base 64, and `rangeDb` below the loudest are shown. */
  constructor(cells, mixer, view, rangeDb = SPECTROGRAM_RANGE_DB) {
    Object.assign(this, { view, rangeDb, cells: new Uint16Array(decodeBase64(cells).buffer) });
    this.#tint(mixer);
    mixer.addEventListener("change", () => this.#tint(mixer));
  }

  paint(context, width, height) {
    const [left, columnsPerSecond] = [gutter(), this.#image.width / report.seconds];
    const [first, columns] = [this.view.start * columnsPerSecond, this.view.span * columnsPerSecond];
    fillBox(context, theme.background, left, 0, width - left, height);
    context.imageSmoothingQuality = "high";
    context.drawImage(this.#image, first, 0, columns, SHOWN_ROWS, left, 0, width - left, height);
    for (const hz of FREQUENCY_TICKS_HZ) {
      const y = Math.round(height * (1 - (rowOfHz(hz) + 0.5) / SHOWN_ROWS));
      if (y < 6) break;
      fillBox(context, "#ffffff0d", left, y, width - left, 1);
      drawLabel(context, formatHz(hz), left - 8, y, "right");
    }
  }

  /** The stem at a time and a height from 0 (top) to 1, with the words for that place. */
  pick(seconds, down) {
    const column = clamp(Math.floor((seconds / report.seconds) * picture.columns), 0, picture.columns - 1);
    const row = clamp(Math.floor((1 - down) * SHOWN_ROWS), 0, SHOWN_ROWS - 1);
    const cell = this.cells[column * picture.rows + row] ?? 0;
    const isVisible = strength(cell & TOP_LEVEL, this.rangeDb) > 0;
    return { stem: isVisible ? stems[cell >> report.levels.bits] : undefined, detail: formatHz(hzOfRow(row)) };
  }

  #tint(mixer) {
    const shades = this.#shades(mixer);
    const image = new ImageData(this.#image.width, SHOWN_ROWS);
    const pixels = new Uint32Array(image.data.buffer);
    const [{ rows, columns }, cells] = [picture, this.cells];
    for (let column = 0; column < columns; column++) {
      for (let row = 0; row < SHOWN_ROWS; row++) {
        pixels[(SHOWN_ROWS - 1 - row) * columns + column] = shades[cells[column * rows + row]];
      }
    }
    this.#image.getContext("2d").putImageData(image, 0, 0);
  }

  /** The pixel for each value of a cell. The loudest glow towards white; silent stems turn grey. */
  #shades(mixer) {
    const shades = new Uint8ClampedArray(4 * (stems.length << report.levels.bits));
    stems.forEach((stem, owner) => {
      const [colour, opacity] = mixer.isHeard(stem) ? [stem.colour, 255] : [[128, 134, 150], 60];
      for (let level = 0; level <= TOP_LEVEL; level++) {
        const share = strength(level, this.rangeDb);
        const glow = Math.max(0, share - 0.82) * 2.2;
        const pixel = [...colour.map((part) => part + (255 - part) * glow), opacity * (1.25 * share) ** 1.7];
        pixel[3] = Math.min(pixel[3], opacity);
        shades.set(pixel, 4 * ((owner << report.levels.bits) | level));
      }
    });
    return new Uint32Array(shades.buffer);
  }
}

