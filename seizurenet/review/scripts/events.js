// The list to review: this page's alarms and candidates, each with the mark that answers it, and
// the marks that answer none.
import { content } from "./content.js";
import { overlap, spanOf, total, without } from "./spans.js";
import { store } from "./store.js";
import { newMark, seenIn } from "./work.js";

// An alarm that reaches further than this into EEG that nobody judged must be reviewed again.
const MOST_UNJUDGED = 10;
const TITLES = { new: "New event", label: "Labelled event", earlier: "Earlier event" };

function markFor(proposal, work, background) {
  const span = spanOf(proposal);
  const fit = (mark) => overlap(span, spanOf(mark)) + 2 * overlap(span, mark.alarm ?? [0, 0]);
  const near = work.marks.filter((mark) => mark.origin !== "new" && fit(mark));
  if (!near.length) return undefined;
  const judged = near.flatMap((mark) => [spanOf(mark), mark.alarm ?? [0, 0]]);
  const left = total(without([span], [...judged, ...background]));
  if (left > Math.min(MOST_UNJUDGED, total([span]) / 2)) return undefined;
  return near.reduce((best, mark) => (fit(mark) > fit(best) ? mark : best));
}

function listOf(work) {
  const background = [...seenIn(work), ...work.labelled];
  const proposed = content.proposals.map((proposal) => {
    const mark = markFor(proposal, work, background);
    const { start, end, type, decision = "undecided" } = mark ?? proposal;
    const { title } = proposal;
    return { key: title, title, start, end, type, decision, proposal, mark };
  });
  const answering = new Set(proposed.map((event) => event.mark));
  const counts = { new: 0, label: 0, earlier: 0 };
  const own = work.marks
    .filter((mark) => !answering.has(mark) && (mark.decision !== "undecided" || !mark.alarm))
    .map((mark) => {
      const title = `${TITLES[mark.origin]} ${++counts[mark.origin]}`;
      return { ...mark, key: mark.id, title, mark };
    });
  const onset = (event) => (event.proposal ?? event).start;
  const first = [...proposed.slice(0, content.alarms), ...own].sort((a, b) => onset(a) - onset(b));
  return [...first, ...proposed.slice(content.alarms)];
}

// Work is replaced and never changed in place, so each version is listed once.
const lists = new WeakMap();

export function allEvents() {
  if (!lists.has(store.work)) lists.set(store.work, listOf(store.work));
  return lists.get(store.work);
}

// The work in which `event` has these fields.
export function edited(event, fields) {
  const { start, end, type, proposal } = event;
  const mark = { ...(event.mark ?? newMark({ start, end, type })), ...fields, edited: true };
  if (proposal) {
    const [from, to] = mark.alarm ?? spanOf(proposal);
    mark.alarm = [Math.min(from, proposal.start), Math.max(to, proposal.end)];
  }
  const { marks } = store.work;
  const replaced = marks.map((other) => (other === event.mark ? mark : other));
  return { ...store.work, marks: event.mark ? replaced : [...marks, mark] };
}
