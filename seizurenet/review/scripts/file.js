// The events file, written and read. io/events/review.py reads it for the commands.
import { content } from "./content.js";
import { allEvents } from "./events.js";
import { overlap, spanOf } from "./spans.js";
import { store } from "./store.js";
import { reviewRows } from "./work.js";

const MISSING = "n/a";
const isMissing = (cell) => !cell || cell === MISSING;

function cellsOf({ start, end, review, type, alarm }, savedAt) {
  const isEvent = ["accepted", "rejected", "undecided"].includes(review);
  const found = isEvent && content.proposals.find((own) => overlap(spanOf(own), [start, end]));
  const eventType = { accepted: type, undecided: MISSING, unseen: MISSING }[review] ?? "bckg";
  return {
    ...content.cells,
    ...found?.cells,
    onset: start.toFixed(2),
    duration: (end.toFixed(2) - start.toFixed(2)).toFixed(2),
    eventType,
    review,
    reviewSaved: savedAt,
    reviewAlarm: alarm?.map((time) => time.toFixed(2)).join(" to ") ?? MISSING,
  };
}

export function download(savedAt) {
  const open = allEvents().filter((event) => !event.mark);
  const rows = reviewRows(store.work, open).map((row) => cellsOf(row, savedAt));
  const lines = [content.columns, ...rows.map((row) => content.columns.map((name) => row[name]))];
  const text = lines.map((cells) => `${cells.join("\t")}\n`).join("");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/tab-separated-values" }));
  link.download = content.fileName;
  link.click();
}

// The eventType outranks the review, since that is the cell which people correct in an editor.
function reviewOf({ eventType, review }) {
  if (isMissing(eventType)) return review === "unseen" ? review : "undecided";
  if (eventType !== "bckg") return "accepted";
  if (review === "seen") return review;
  return ["accepted", "rejected", "undecided"].includes(review) ? "rejected" : "labelled";
}

function rowOf(cells, index) {
  const number = (cell) => (cell ? Number(cell.replace(",", ".")) : Number.NaN);
  const start = number(cells.onset);
  const end = start + number(cells.duration);
  if (!(start >= 0 && end >= start && end <= content.duration + 1)) {
    throw new Error(`line ${index + 2} has no onset and duration inside this recording`);
  }
  const review = reviewOf(cells);
  const alarm = cells.reviewAlarm?.match(/^([\d.]+) to ([\d.]+)$/)?.slice(1);
  const type = review === "accepted" ? cells.eventType : null;
  return { start, end, review, type, alarm: alarm?.map(Number) ?? null };
}

// Throws an error that says why the text is no review of this recording.
export function readReview(text) {
  const [header = [], ...lines] = text
    .split(/\r?\n/)
    .filter((line) => line.trim())
    .map((line) => line.split("\t").map((cell) => cell.trim().replace(/^"(.*)"$/, "$1")));
  const table = lines.map((line) => Object.fromEntries(header.map((key, at) => [key, line[at]])));
  const stated = (name) => table.map((row) => row[name]).filter((cell) => !isMissing(cell));
  if (!table.length || !header.includes("reviewFormat") || !header.includes("eventType")) {
    throw new Error(
      "it is no saved review. Put other labels beside the recording and detect again",
    );
  }
  if (stated("reviewFormat").some((format) => !(format <= content.cells.reviewFormat))) {
    throw new Error("a later SeizureNet saved it");
  }
  const other = stated("reviewRecordingId").find((id) => id !== content.id);
  if (other)
    throw new Error(`it reviews another recording, ${stated("reviewRecording")[0]} ${other}`);
  const identified = stated("reviewRecordingId").length > 0;
  const differs =
    stated("recordingDuration").some((cell) => Math.abs(cell - content.duration) > 1) ||
    stated("dateTime").some((cell) => cell !== content.cells.dateTime);
  if (differs && !identified) throw new Error("it reviews a recording of another length or start");
  return { rows: table.map(rowOf), identified, savedAt: stated("reviewSaved")[0] ?? "" };
}
