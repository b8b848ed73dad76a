// Keeps the work in the browser under the recording's id, with the steps to undo and redo.
import { content, trouble } from "./content.js";
import { fingerprint, isDecided, merged, newMark, noWork, workOf } from "./work.js";

const KEY = `seizurenet-review-2-${content.id}`;
const MOST_STEPS = 200;

// `saved` is the fingerprint of the work in the latest file, and `labels` names the labels that
// the work includes. The times are ISO strings, which sort.
export const store = {
  work: noWork(),
  saved: fingerprint(noWork()),
  savedAt: "",
  changedAt: "",
  labels: "",
};
export const steps = { undo: [], redo: [] };
let lastStored = null;

function stored(key) {
  try {
    return localStorage.getItem(key);
  } catch {
    return null;
  }
}

export const recall = (name) => JSON.parse(stored(`${KEY}-${name}`));

export function remember(name, value) {
  try {
    localStorage.setItem(`${KEY}-${name}`, JSON.stringify(value));
  } catch {
    // Only `keep` holds anything whose loss is worth a warning.
  }
}

export const isUnsaved = () => fingerprint(store.work) !== store.saved;

function keep() {
  try {
    const text = JSON.stringify(store);
    localStorage.setItem(KEY, text);
    lastStored = text;
  } catch {
    trouble("This browser cannot keep your decisions. Save before you reload or close the page.");
    window.onbeforeunload = () => isUnsaved() || null;
  }
}

// Takes over what another tab of this recording did. Undoing past that would drop it.
export function refresh() {
  const text = stored(KEY);
  if (text === null || text === lastStored) return;
  lastStored = text;
  Object.assign(store, JSON.parse(text));
  steps.undo = [];
  steps.redo = [];
}

export function setWork(work) {
  store.work = work;
  store.changedAt = new Date().toISOString();
  keep();
}

export function setSaved(time) {
  store.saved = fingerprint(store.work);
  store.savedAt = time;
  keep();
}

// `place` is the event to show when the step is undone.
export function beginStep(place) {
  steps.undo = [...steps.undo.slice(1 - MOST_STEPS), { work: store.work, place }];
  steps.redo = [];
}

// From "undo" to "redo", or back. Gives the step's place.
export function travel(from, to) {
  const { work, place } = steps[from].pop();
  steps[to].push({ work: store.work, place });
  setWork(work);
  return place;
}

// Pages of format 1 kept their decisions under a key of their own.
function formerWork() {
  const former = JSON.parse(stored(`seizurenet-review-1-${content.formerKey}`));
  return { ...noWork(), marks: (former?.events ?? []).filter(isDecided).map(newMark) };
}

function includeLabels({ key, rows, savedAt }) {
  const labels = workOf(rows, "label");
  const labelsAreNewer = savedAt >= store.changedAt;
  const wasSaved = !isUnsaved();
  // What earlier labels said gives way to these, unless the reviewer has worked on it.
  const marks = store.work.marks.filter((mark) => mark.origin !== "label" || mark.edited);
  const own = { ...store.work, marks, labelled: [] };
  store.work = labelsAreNewer ? merged(own, labels) : merged(labels, own);
  store.labels = key;
  const addsNothing = fingerprint(store.work) === fingerprint(labels);
  if (addsNothing || (wasSaved && savedAt && savedAt === store.savedAt)) {
    store.saved = fingerprint(store.work);
  }
}

export function restore() {
  refresh();
  if (lastStored === null) store.work = formerWork();
  if (content.labels && content.labels.key !== store.labels) includeLabels(content.labels);
}
