// The take against its score: a list of the mistakes, and their mending.

/** Playback starts this long before a mistake that is chosen. */
const RUN_UP_SECONDS = 1;

/** Moves each wrong note and drops each extra one, as `check --write-edits` would. */
function mendSlips(mixer) {
  for (const { event, right, isSlip } of mistakes) {
    if (!event || !isSlip) continue;
    if (right !== null) mixer.move(event, right);
    else if (!mixer.dropped.has(event)) mixer.toggleDropped(event);
  }
}

function connectReview(mixer) {
  if (!report.review) return;
  byId("review").hidden = false;
  byId("verdict").textContent = report.review.verdict;
  byId("mend").disabled = !mistakes.some((mistake) => mistake.event && mistake.isSlip);
  byId("mend").addEventListener("click", () => mendSlips(mixer));
  for (const { bar, start, fault, words } of mistakes) {
    const button = byId("mistakes").appendChild(element("li")).appendChild(element("button"));
    button.append(element("span", `Bar ${bar}`), element("b", fault), element("span", words), element("small", formatTime(start, 1)));
    button.addEventListener("click", () => player.seek(start - RUN_UP_SECONDS));
  }
}

