// The table of events, the status lines, and which buttons can be used.
import { bothTimes, elapsed, hasClock, timeOfDay } from "./clock.js";
import { content, element } from "./content.js";
import { allEvents } from "./events.js";
import { labelledSeizures } from "./pen.js";
import { overlap, spanOf } from "./spans.js";
import { isUnsaved, steps } from "./store.js";
import { current, scales, showsImage, view } from "./view.js";

function labelOf(event) {
  const meets = (row) => overlap(spanOf(row), spanOf(event));
  const isBackground = (row) => ["rejected", "seen", "labelled"].includes(row.review);
  if (labelledSeizures.some(meets)) return "seizure";
  const rows = content.labels.rows.filter(meets);
  return rows.every(isBackground) ? "background" : "none";
}

// By the `data-column` of the table's headings.
const CELLS = {
  title: (event) => event.title,
  elapsed: (event) => elapsed(event.start),
  clock: (event) => timeOfDay(event.start),
  onset: (event) => event.start.toFixed(1),
  duration: (event) => (event.end - event.start).toFixed(1),
  confidence: (event) => event.proposal?.cells.confidence ?? "n/a",
  channels: (event) => event.proposal?.channels.join(", ") || "n/a",
  label: labelOf,
  type: (event) => (event.decision === "accepted" ? event.type : ""),
  decision: (event) => event.decision,
};
let tabled = null;

function fillTable(events) {
  const body = element("events");
  const headings = [...document.querySelectorAll("th[data-column]")];
  while (body.rows.length > events.length) body.deleteRow(-1);
  while (body.rows.length < events.length) {
    const row = body.insertRow();
    for (const { className } of headings) Object.assign(row.insertCell(), { className });
    row.cells[0].append(document.createElement("button"));
  }
  events.forEach((event, index) => {
    const row = body.rows[index];
    row.className = event.decision;
    headings.forEach((heading, column) => {
      const cell = row.cells[column].firstElementChild ?? row.cells[column];
      const text = CELLS[heading.dataset.column](event);
      if (cell.textContent !== text) cell.textContent = text;
    });
  });
}

function showCurrent(event) {
  const types = element("type");
  element("current").textContent = event
    ? `${event.title} at ${bothTimes(event.start)}, ${CELLS.duration(event)} s: ${event.decision}`
    : "No event";
  if (event && ![...types.options].some((option) => option.value === event.type)) {
    types.add(new Option(event.type, event.type));
  }
  types.value = event?.type ?? "sz";
  for (const control of document.querySelectorAll("[data-needs-event]")) control.disabled = !event;
}

function showProgress(events) {
  const count = (decision) =>
    new Set(events.filter((own) => own.decision === decision).map((own) => own.mark ?? own)).size;
  const counts = ["accepted", "rejected", "undecided"].map((own) => `${count(own)} ${own}`);
  const unsaved = isUnsaved();
  element("progress").textContent = `${counts.join(", ")}.`;
  element("unsaved").textContent = unsaved ? "Not saved to a file yet." : "";
  document.title = (unsaved ? "• " : "") + document.title.replace(/^• /, "");
}

export function showText() {
  const events = allEvents();
  if (events !== tabled) fillTable(events);
  tabled = events;
  events.forEach((event, index) => {
    element("events").rows[index].setAttribute("aria-current", event.key === view.key);
  });
  showCurrent(current());
  showProgress(events);
  element("undo").disabled = !steps.undo.length;
  element("redo").disabled = !steps.redo.length;
  element("image").setAttribute("aria-pressed", showsImage());
  element("goto").placeholder =
    hasClock && element("basis").value === "day" ? "hh:mm:ss" : "h:mm:ss";
  element("scale").textContent =
    `${scales.seconds} s shown from ${bothTimes(view.start)}, ` +
    `${scales.microvolts} µV between channels, ${scales.negativeUp ? "negative" : "positive"} up.`;
}
