// The pruning curve: how the number of components fell as the solver ran.

function showPruning() {
  const counts = report.pruning;
  const kept = `${report.components} ${plural(report.components, "component")}`;
  byId("pruning-story").textContent = counts.length > 0 ? `${kept} kept of ${Math.max(...counts)}` : `${kept}, no pruning run`;
  byId("pruning").parentElement.hidden = counts.length === 0;
  keepPainted(byId("pruning"), (context, width, height) => paintPruning(context, width, height, counts));
}

function paintPruning(context, width, height, counts) {
  const [left, right, top, floor] = [28, width - 4, 7, height - 18];
  const [most, last] = [Math.max(1, ...counts), counts.at(-1)];
  const xOf = (iteration) => left + (iteration / counts.length) * (right - left);
  const yOf = (count) => floor - (count / most) * (floor - top);
  for (const count of [0, most]) fillBox(context, theme.line, left, Math.round(yOf(count)), right - left, 1);
  drawLabel(context, most, left - 7, top, "right");
  if (yOf(last) > top + 12) drawLabel(context, last, left - 7, yOf(last), "right", theme.accent);
  drawLabel(context, `${counts.length} ${plural(counts.length, "iteration")}`, right, height - 6, "right");

  const steps = counts.flatMap((count, iteration) => [iteration, iteration + 1].map((at) => [xOf(at), yOf(count)]));
  context.lineWidth = 1.5;
  drawArea(context, steps, floor, theme.accent, `${theme.accent}22`);
}

