// Draws everything, and notes which EEG the reviewer has had before their eyes.
import { content, say } from "./content.js";
import { allEvents } from "./events.js";
import { drawOverview } from "./overview.js";
import { rounded, union, within, without } from "./spans.js";
import { refresh } from "./store.js";
import { showText } from "./text.js";
import { loadAll, stripsIn, tilesIn, withEeg } from "./tiles.js";
import { drawTraces } from "./traces.js";
import { canvas, current, scales, select, showsImage, view, viewSpan } from "./view.js";

// EEG further from an event than this was looked at for some other reason.
const AROUND = 60;

function noteLooking() {
  const event = current();
  if (!event) return;
  const near = [[event.start - AROUND, event.end + AROUND]];
  const whole = [viewSpan().map(rounded)];
  const shown = without(whole, [...without(whole, withEeg), ...without(whole, near)]);
  view.looked.set(event.key, union([...(view.looked.get(event.key) ?? []), ...shown]));
}

export async function show() {
  if (!current()) select(allEvents()[0]);
  view.start = within(view.start, 0, content.duration - scales.seconds);
  canvas.setAttribute("aria-busy", true);
  await loadAll(() => [...tilesIn(viewSpan()), ...(showsImage() ? stripsIn(viewSpan()) : [])]);
  drawTraces();
  drawOverview();
  noteLooking();
  showText();
  canvas.setAttribute("aria-busy", false);
}

let performing = Promise.resolve();

// Each action waits until the one before it is drawn, so that none decides an event unseen.
export function perform(action) {
  const run = async () => {
    refresh();
    say("");
    await action();
    await show();
  };
  performing = performing.then(run, run);
}
