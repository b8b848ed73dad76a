// The decisions: kept in the browser, and written as an events file. A span is [start, end] in seconds.
"use strict";
const element = id => document.getElementById(id);
const content = JSON.parse(element("content").textContent);
const storageKey = `seizurenet-review-${content.format}-${content.key}`;

const undecided = (start, end) => ({ start, end, decision: "undecided", seen: [] });
const state = {
  events: content.events.map(event => undecided(event.start, event.end)),
  current: 0,
  seconds: 20,
  microvolts: null, // Between two channels.
  negativeUp: true,
  saved: null, // The file as it was last saved.
};

function trouble(text) {
  element("trouble").textContent = text;
  element("trouble").hidden = false;
}

function withStorage(use) {
  try {
    use(localStorage);
  } catch {
    trouble("This browser cannot keep your decisions. Save before you reload or close the page.");
  }
}

const restore = () => withStorage(kept => Object.assign(state, JSON.parse(kept.getItem(storageKey))));
const keep = () => withStorage(kept => kept.setItem(storageKey, JSON.stringify(state)));

function union(spans) {
  const merged = [];
  for (const [start, end] of [...spans].sort((a, b) => a[0] - b[0])) {
    const last = merged.at(-1);
    if (last && start <= last[1] + 1e-6) last[1] = Math.max(last[1], end);
    else merged.push([start, end]);
  }
  return merged;
}

function without(spans, holes) {
  const apart = union(holes), parts = [];
  for (let [start, end] of union(spans)) {
    for (const hole of apart.filter(hole => hole[0] < end && hole[1] > start)) {
      parts.push([start, hole[0]]);
      start = hole[1];
    }
    parts.push([start, end]);
  }
  return parts.filter(([start, end]) => end - start > 0.005);
}

// Only a decision vouches for what was on the screen: stepping past an event does not.
function eventsFile() {
  const types = { accepted: "sz", rejected: "bckg", seen: "bckg", undecided: "n/a", unseen: "n/a" };
  const marked = state.events.map(event => [event.start, event.end]);
  const seen = state.events.flatMap(event => (event.decision === "undecided" ? [] : event.seen));
  const rows = [
    ...state.events.map((event, index) => [marked[index], event.decision, content.events[index]?.cells]),
    ...without(seen, marked).map(span => [span, "seen"]),
    ...without([[0, content.duration]], [...seen, ...marked]).map(span => [span, "unseen"]),
  ];
  const lines = rows
    .sort((a, b) => a[0][0] - b[0][0])
    .map(([span, review, cells = content.plainCells]) => {
      const [start, end] = span.map(time => time.toFixed(2));
      return [start, (end - start).toFixed(2), types[review], ...cells.slice(3), review, content.format];
    });
  return [content.columns, ...lines].map(cells => cells.join("\t") + "\n").join("");
}

function save() {
  state.saved = eventsFile();
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([state.saved], { type: "text/tab-separated-values" }));
  link.download = `${content.name}_events.tsv`;
  link.click();
}
