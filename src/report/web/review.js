// The take against its score: a list of the mistakes, and their mending.

/** The fate that mends a mistake, as `Edits.place` takes it. */
const mendOf = ({ right }) => right ?? DROPPED;
const isMended = (mistake) => mixer.dropped.has(mistake.event) || mixer.moved.get(mistake.event) === mendOf(mistake);

function connectReview() {
  if (!report.review) return;
  byId("review").hidden = false;
  byId("verdict").textContent = report.review.verdict;
  const unmended = () => mistakes.filter((mistake) => mistake.event && mistake.canBeMended && !isMended(mistake));
  // It moves each wrong note and drops each extra one, as `check --write-edits` would.
  byId("mend").addEventListener("click", () => edits.place(new Map(unmended().map((mistake) => [mistake.event, mendOf(mistake)]))));
  mixer.addEventListener("change", () => (byId("mend").disabled = unmended().length === 0));
  for (const mistake of mistakes) {
    const [button, standing] = [byId("mistakes").appendChild(element("li")).appendChild(element("button")), element("b")];
    button.append(element("span", `Bar ${mistake.bar}`), standing, element("span", mistake.words), element("small", formatTime(mistake.start, 1)));
    button.addEventListener("click", () => chooser.visit(mistake.event ?? mistake));
    mixer.addEventListener("change", () => {
      standing.textContent = isMended(mistake) ? "mended" : mistake.fault;
      standing.classList.toggle("mended", isMended(mistake));
    });
  }
}
