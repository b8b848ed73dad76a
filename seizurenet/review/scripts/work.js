// The reviewer's work. It speaks only of the recording's times, so any model's page can show it.
//
// marks     events that were decided, moved or added. Each has an id, start, end, decision, type,
//           origin, `alarm` (the span of the alarms that it answers, or null), `seen` and `edited`.
// seen      spans of background that were on the screen and belong to no mark
// labelled  spans that the labels beside the recording give as background
import { content } from "./content.js";
import { overlap, spanOf, union, without } from "./spans.js";

export const noWork = () => ({ marks: [], seen: [], labelled: [] });
export const isDecided = (event) => event.decision !== "undecided";
export const seenIn = (work) =>
  union([...work.seen, ...work.marks.filter(isDecided).flatMap((mark) => mark.seen)]);

export const newMark = (fields) => ({
  id: Math.random().toString(36).slice(2),
  decision: "undecided",
  type: "sz",
  origin: "earlier",
  alarm: null,
  seen: [],
  ...fields,
});

// Where marks of the two overlap, those of `newer` stand.
export function merged(older, newer) {
  const standing = newer.marks.filter(isDecided);
  const meets = (mark, others) => others.some((other) => overlap(spanOf(mark), spanOf(other)));
  const kept = older.marks.filter((mark) => !meets(mark, isDecided(mark) ? standing : newer.marks));
  const added = newer.marks.filter((mark) => isDecided(mark) || !meets(mark, kept));
  const replaced = older.marks.filter((mark) => !kept.includes(mark));
  return {
    marks: [...kept, ...added],
    seen: union([...seenIn({ ...older, marks: replaced }), ...newer.seen]),
    labelled: union([...older.labelled, ...newer.labelled]),
  };
}

// Rows that cover the recording. Each second goes to the first kind of row that claims it.
export function reviewRows(work, openAlarms = []) {
  const marks = (decision) => work.marks.filter((mark) => mark.decision === decision);
  const plain = (spans) => spans.map(([start, end]) => ({ start, end }));
  const claims = {
    accepted: marks("accepted"),
    rejected: marks("rejected"),
    labelled: plain(work.labelled),
    undecided: [...marks("undecided"), ...openAlarms],
    seen: plain(seenIn(work)),
    unseen: plain([[0, content.duration]]),
  };
  const rows = [];
  for (const [review, events] of Object.entries(claims)) {
    const taken = union(rows.map(spanOf));
    for (const event of events) {
      for (const [start, end] of without([spanOf(event)], taken)) {
        rows.push({ start, end, review, type: event.type, alarm: event.alarm });
      }
    }
  }
  return rows.sort((a, b) => a.start - b.start);
}

// The reverse of `reviewRows`.
export function workOf(rows, origin) {
  const spans = (review) => rows.filter((row) => row.review === review).map(spanOf);
  const isMark = ({ review, alarm }) =>
    review === "accepted" || review === "rejected" || (review === "undecided" && alarm);
  const marks = rows
    .filter(isMark)
    .map(({ start, end, review, type, alarm }) =>
      newMark({ start, end, decision: review, type: type ?? "sz", alarm, origin }),
    );
  const others = rows.filter((row) => row.review !== "labelled").map(spanOf);
  // As for every reader of events files, time without a row is background.
  return { marks, seen: spans("seen"), labelled: without([[0, content.duration]], others) };
}

// Equal for two pieces of work that would be saved alike.
export const fingerprint = (work) =>
  reviewRows(work)
    .map(({ start, end, review, type }) =>
      [start.toFixed(2), end.toFixed(2), review, review === "accepted" ? type : ""].join(),
    )
    .join(";");
