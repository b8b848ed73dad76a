// What is on the screen: the current event, the time, and the scales.
import { content, element } from "./content.js";
import { allEvents } from "./events.js";
import { recall } from "./store.js";

export const SECONDS = [2, 5, 10, 15, 20, 30, 60, 120];
export const GAINS = Array.from({ length: 13 }, (_, index) => index - 6).flatMap((power) =>
  [1, 1.5, 2, 3, 5, 7].map((digit) => Number(`${digit}e${power}`)),
);

const tileSteps = content.eeg.tiles.map((tile) => tile.step).sort((a, b) => a - b);

export const scales = {
  seconds: 20,
  // Between two channels.
  microvolts: GAINS.find((gain) => gain >= 240 * tileSteps[tileSteps.length >> 1]) ?? 100,
  negativeUp: true,
  image: false,
  ...recall("scales"),
};

// `looked` holds, by an event's key, the EEG that was on the screen while it was the current one.
export const view = { start: 0, cursor: null, key: null, returnTo: null, looked: new Map() };

export const canvas = element("eeg");
export const MARGIN = { left: 84, right: 8 };

export const current = () => allEvents().find((event) => event.key === view.key);
export const viewSpan = () => [view.start, view.start + scales.seconds];
export const showsImage = () => scales.image && content.images !== null;
export const plotWidth = (own = canvas) => own.clientWidth - MARGIN.left - MARGIN.right;
export const xOf = (time) => MARGIN.left + ((time - view.start) / scales.seconds) * plotWidth();
export const timeOf = (x) => view.start + ((x - MARGIN.left) / plotWidth()) * scales.seconds;

// Puts `time` at this share of the view's width.
export function goTo(time, share) {
  view.start = time - share * scales.seconds;
}

export function select(event) {
  if (!event) return;
  view.key = event.key;
  view.cursor = null;
  goTo(event.start, 0.25);
}
