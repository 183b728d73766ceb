// Canvases that stay sharp at any size and density, and what their painters share.

const pageStyle = getComputedStyle(document.body);
const theme = Object.fromEntries(
  ["background", "panel", "line", "text", "dim-text", "accent"].map((name) => [
    name,
    pageStyle.getPropertyValue(`--${name}`).trim(),
  ]),
);

const tint = (stem, opacity = 1) => `rgb(${stem.colour.join(" ")} / ${opacity})`;

/**
 * Has `paint(context, width, height)` draw the canvas, in CSS pixels, whenever its size changes.
 * Returns a function that asks for a repaint; requests within one frame make one.
 */
function keepPainted(canvas, paint) {
  let requested = false;
  function repaint() {
    requested = false;
    const { width, height } = canvas.getBoundingClientRect();
    if (width < 1 || height < 1) return;
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
    const context = canvas.getContext("2d");
    context.scale(canvas.width / width, canvas.height / height);
    context.font = `11px ${pageStyle.fontFamily}`;
    context.textBaseline = "middle";
    paint(context, width, height);
  }
  new ResizeObserver(repaint).observe(canvas);
  return () => {
    if (!requested) requestAnimationFrame(repaint);
    requested = true;
  };
}

function fillBox(context, colour, x, y, width, height) {
  context.fillStyle = colour;
  context.fillRect(x, y, width, height);
}

function drawLabel(context, text, x, y, align, colour = theme["dim-text"], mostWidth = undefined) {
  context.fillStyle = colour;
  context.textAlign = align;
  context.fillText(text, x, y, mostWidth);
}

/** Draws `points`, each [x, y], as a line with the area down to `floor` shaded. */
function drawArea(context, points, floor, lineColour, areaColour) {
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  context.strokeStyle = lineColour;
  context.lineJoin = "round";
  context.stroke();
  context.lineTo(points.at(-1)[0], floor);
  context.lineTo(points[0][0], floor);
  context.fillStyle = areaColour;
  context.fill();
}

