// What a reviewer can do.
import { bothTimes } from "./clock.js";
import { content, say } from "./content.js";
import { allEvents, edited } from "./events.js";
import { download, readReview } from "./file.js";
import { rounded, union, within } from "./spans.js";
import { beginStep, remember, setSaved, setWork, steps, store, travel } from "./store.js";
import { hasEeg, withEeg } from "./tiles.js";
import { current, GAINS, goTo, SECONDS, scales, select, view } from "./view.js";
import { fingerprint, isDecided, merged, newMark, workOf } from "./work.js";

const SHORTEST = 0.5;
const byKey = (key) => allEvents().find((event) => event.key === key);
const position = () => allEvents().indexOf(current());

function change(work, place = view.key) {
  beginStep(place);
  setWork(work);
}

// Only a decision vouches for what was on the screen: stepping past an event does not.
const seenWith = (event) =>
  union([...(event.mark?.seen ?? []), ...(view.looked.get(event.key) ?? [])]);

export function step(by) {
  select(allEvents()[within(position() + by, 0, allEvents().length - 1)]);
}

// Goes on to the next undecided event, or back to the one that a new event interrupted.
export function decide(decision) {
  const event = current();
  if (!event) return;
  const untouched = !event.mark && decision === "undecided";
  if (!untouched) change(edited(event, { decision, seen: seenWith(event) }));
  const [events, at] = [allEvents(), position()];
  const interrupted = event.origin === "new" ? byKey(view.returnTo) : undefined;
  const following = [interrupted, ...events.slice(at + 1), ...events.slice(0, Math.max(at, 0))];
  const next = following.find((other) => other && !isDecided(other));
  if (next) select(next);
  else if (decision !== "undecided") say("Every event is decided.");
}

export function setType(type) {
  if (current()) change(edited(current(), { type }));
}

// The work in which the current event's "start" or "end" lies at `time`.
export function withEdge(edge, time) {
  const event = current();
  const tenths = Math.round(10 * time) / 10;
  const moved =
    edge === "start"
      ? within(tenths, 0, event.end - SHORTEST)
      : Math.min(Math.max(tenths, event.start + SHORTEST), content.duration);
  return edited(event, { [edge]: rounded(moved), seen: isDecided(event) ? seenWith(event) : [] });
}

export function edgeToCursor(edge) {
  const event = current();
  if (!event) return;
  if (view.cursor === null) say(`Click the EEG where the event should ${edge}, and try again.`);
  else if (edge === "start" ? view.cursor >= event.end : view.cursor <= event.start) {
    say("The event would end before it starts. Move its other edge first.");
  } else change(withEdge(edge, view.cursor));
}

export function add() {
  const third = Math.min(scales.seconds, content.duration) / 3;
  const [start, end] = [view.start + third, view.start + 2 * third].map(rounded);
  if (!hasEeg(start) && !hasEeg(end)) return say("This page has no EEG here to mark.");
  const mark = newMark({ start, end, origin: "new" });
  if (current()?.origin !== "new") view.returnTo = view.key;
  change({ ...store.work, marks: [...store.work.marks, mark] }, mark.id);
  view.key = mark.id;
}

export function remove() {
  const event = current();
  if (!event) return;
  if (!event.mark) return say("Only an event that was added can be deleted. Reject this one.");
  const at = position();
  change({ ...store.work, marks: store.work.marks.filter((mark) => mark !== event.mark) });
  if (event.proposal) return say(`${event.title} is again as the model found it.`);
  select(byKey(view.returnTo) ?? allEvents()[Math.min(at, allEvents().length - 1)]);
}

export function undo(from, to) {
  if (!steps[from].length) return say(`There is nothing to ${from}.`);
  const event = byKey(travel(from, to)) ?? byKey(view.returnTo);
  if (event?.key !== view.key) select(event);
}

export function save() {
  const now = new Date().toISOString();
  download(now);
  setSaved(now);
  say(`Saved as ${content.fileName} among the browser's downloads.`);
}

export async function openFile(file) {
  let review;
  try {
    review = readReview(await file.text());
  } catch (error) {
    return say(`${file.name} was not opened: ${error.message}.`);
  }
  const opened = workOf(review.rows, "earlier");
  change(merged(store.work, opened));
  const isLatest = review.savedAt >= store.savedAt;
  if (isLatest && fingerprint(store.work) === fingerprint(opened)) setSaved(review.savedAt);
  const doubt = review.identified ? "" : " It names no recording, so check that it is this one's.";
  say(`Opened ${file.name}, with ${opened.marks.filter(isDecided).length} decision(s).${doubt}`);
}

// Within `slack` seconds of EEG, it goes to the nearest.
export function jump(time, slack = 0) {
  if (time > content.duration) return say(`The recording ends at ${bothTimes(content.duration)}.`);
  const nearest = (spans) =>
    spans
      .map((span) => within(time, ...span))
      .filter((near) => Math.abs(near - time) <= slack)
      .sort((a, b) => Math.abs(a - time) - Math.abs(b - time))[0];
  const target = nearest(withEeg);
  if (target === undefined) {
    return say(`This page has no EEG for ${bothTimes(time)}. It holds the EEG around events.`);
  }
  const event = allEvents().find((own) => nearest([[own.start, own.end]]) !== undefined);
  if (event) view.key = event.key;
  view.cursor = target;
  goTo(target, 0.5);
}

export function scrollView(seconds) {
  view.start += seconds;
}

export function rescale(fields) {
  const middle = view.start + scales.seconds / 2;
  remember("scales", Object.assign(scales, fields));
  goTo(middle, 0.5);
}

const neighbour = (values, value, by) => values[values.indexOf(value) + by] ?? value;

export const zoom = (by) => rescale({ seconds: neighbour(SECONDS, scales.seconds, by) });
export const amplify = (by) => rescale({ microvolts: neighbour(GAINS, scales.microvolts, -by) });

export function toggleImage() {
  if (content.images) rescale({ image: !scales.image });
  else say("This model makes no image of a channel that could be shown here.");
}
