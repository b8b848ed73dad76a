// The whole recording: its probability, events and labels, and where the page has EEG.
import { elapsed, hasClock, timeOfDay } from "./clock.js";
import { content, element } from "./content.js";
import { allEvents } from "./events.js";
import { box, COLOURS, labelledSeizures, nameRow, penOf, percent, writeTick } from "./pen.js";
import { spanOf, within } from "./spans.js";
import { withEeg } from "./tiles.js";
import { MARGIN, plotWidth, viewSpan } from "./view.js";

export const overview = element("overview");

const TICKS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200];
const [TOP, FOOT] = [18, 58];
const overviewLength = Math.max(content.duration, 1);

export const secondsPerPixel = () => overviewLength / plotWidth(overview);
export const overviewTime = (x) =>
  within((x - MARGIN.left) * secondsPerPixel(), 0, content.duration);
const overviewX = (time) => MARGIN.left + Math.min(time, overviewLength) / secondsPerPixel();

// At least two pixels wide, or a seizure would vanish in a day.
function bar(pen, colour, [from, to], top, height) {
  box(pen, colour, overviewX(from), top, Math.max(2, overviewX(to) - overviewX(from)), height);
}

// Each column shows its highest second, so that no peak is lost.
function drawPeaks(pen) {
  const step = secondsPerPixel();
  for (let x = 0; x < plotWidth(overview); x++) {
    let peak = 0;
    for (const value of percent.subarray(Math.floor(x * step), Math.ceil((x + 1) * step))) {
      if (value <= 100 && value > peak) peak = value;
    }
    const size = ((FOOT - TOP) * peak) / 100;
    box(pen, `${COLOURS.blue}99`, MARGIN.left + x, FOOT - size, 1, size);
  }
  bar(pen, COLOURS.grey, [0, overviewLength], FOOT - (FOOT - TOP) * content.threshold, 0.7);
  nameRow(pen, "Probability", (TOP + FOOT) / 2);
}

function drawTicks(pen) {
  const least = 100 * secondsPerPixel();
  const every = TICKS.find((step) => step >= least) ?? 86400 * Math.ceil(least / 86400);
  nameRow(pen, "Elapsed", FOOT + 12);
  if (hasClock) nameRow(pen, "Time of day", FOOT + 26);
  for (let time = 0; time <= overviewLength; time += every) {
    box(pen, COLOURS.grey, overviewX(time), FOOT, 1, 4);
    writeTick(pen, elapsed(time), overviewX(time), FOOT + 12);
    if (hasClock) writeTick(pen, timeOfDay(time), overviewX(time), FOOT + 26);
  }
}

export function drawOverview() {
  overview.style.height = `${FOOT + (hasClock ? 36 : 22)}px`;
  const pen = penOf(overview);
  bar(pen, COLOURS.absent, [0, overviewLength], TOP, FOOT - TOP);
  for (const span of withEeg) bar(pen, "white", span, TOP, FOOT - TOP);
  drawPeaks(pen);
  drawTicks(pen);
  nameRow(pen, "Events", 11);
  for (const label of labelledSeizures) bar(pen, COLOURS.ink, spanOf(label), 2, 4);
  for (const event of allEvents()) {
    const isFaint = event.proposal?.isCandidate && event.decision === "undecided";
    bar(pen, COLOURS[event.decision] + (isFaint ? "55" : ""), spanOf(event), 8, 7);
  }
  const [left, right] = viewSpan().map(overviewX);
  pen.strokeStyle = COLOURS.red;
  pen.lineWidth = 1.5;
  pen.strokeRect(left, TOP, Math.max(2, right - left), FOOT - TOP);
}
