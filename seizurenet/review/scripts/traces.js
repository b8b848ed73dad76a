// The EEG, above the model's image, the time axis and the probability.
import { elapsed, hasClock, timeOfDay } from "./clock.js";
import { content } from "./content.js";
import { allEvents } from "./events.js";
import {
  box,
  COLOURS,
  labelledSeizures,
  nameRow,
  penOf,
  percent,
  write,
  writeTick,
} from "./pen.js";
import { spanOf, within, without } from "./spans.js";
import { stripsIn, tileSpan, tilesIn, withEeg } from "./tiles.js";
import {
  canvas,
  current,
  MARGIN,
  plotWidth,
  scales,
  showsImage,
  view,
  viewSpan,
  xOf,
} from "./view.js";

const HEIGHTS = { image: 110, axis: hasClock ? 36 : 22, probability: 36, below: 6 };
const xInView = (time) => xOf(within(time, ...viewSpan()));

function band(pen, colour, [from, to], top, height) {
  box(pen, colour, xInView(from), top, xInView(to) - xInView(from), height);
}

function clipped(pen, top, height, draw) {
  pen.save();
  pen.beginPath();
  pen.rect(MARGIN.left, top, plotWidth(), height);
  pen.clip();
  draw();
  pen.restore();
}

function drawChannel(pen, row, level, scale) {
  const shown = tilesIn(viewSpan());
  const known = shown.flatMap((tile) => [...tile.loaded[row].filter(Number.isFinite)]);
  const mean = known.reduce((sum, value) => sum + value, 0) / known.length;
  const perSample = plotWidth() / scales.seconds / content.eeg.rate;
  let reached = Number.NaN;
  pen.beginPath();
  for (const tile of shown) {
    const left = xOf(tile.start);
    let joined = Math.abs(tile.start - reached) < 0.5 / content.eeg.rate;
    tile.loaded[row].forEach((value, index) => {
      pen[joined ? "lineTo" : "moveTo"](left + index * perSample, level + (value - mean) * scale);
      joined = !Number.isNaN(value);
    });
    reached = joined ? tileSpan(tile)[1] : Number.NaN;
  }
  pen.stroke();
}

function drawChannels(pen, foot) {
  const spacing = foot / (content.eeg.channels.length + 1);
  const scale = ((scales.negativeUp ? 1 : -1) * spacing) / scales.microvolts;
  const named = current()?.proposal?.channels ?? [];
  content.eeg.channels.forEach((name, row) => {
    const colour = named.includes(name) ? COLOURS.blue : COLOURS.ink;
    nameRow(pen, name, spacing * (row + 1), colour);
    pen.strokeStyle = colour;
    clipped(pen, 0, foot, () => drawChannel(pen, row, spacing * (row + 1), scale));
  });
  const right = MARGIN.left + plotWidth();
  box(pen, COLOURS.red, right - 6, foot - spacing, 2, spacing);
  write(pen, `${scales.microvolts} µV`, right - 10, foot - 7, "right", COLOURS.red);
}

function drawImage(pen, top) {
  const { image: height } = HEIGHTS;
  for (const [share, text] of content.images.ticks) {
    nameRow(pen, text, within(top + height * (1 - share), top + 6, top + height - 6));
  }
  write(pen, "No image in this page", xOf(view.start + scales.seconds / 2), top + height / 2);
  clipped(pen, top, height, () => {
    const strips = stripsIn(viewSpan());
    for (const { loaded, start, end } of strips) {
      pen.drawImage(loaded, xOf(start), top, xOf(end) - xOf(start) + 1, height);
    }
    strips.forEach((strip, index) => {
      if (strip.channel === strips[index - 1]?.channel) return;
      const x = xInView(strip.start);
      box(pen, "#ffffffd9", x, top, pen.measureText(strip.channel).width + 10, 17);
      write(pen, strip.channel, x + 5, top + 9, "left", COLOURS.ink);
    });
  });
}

function drawTime(pen, foot, top) {
  const every = [1, 2, 5, 10, 30, 60].find((step) => xOf(step) - xOf(0) > 90) ?? 120;
  nameRow(pen, "Elapsed", top + 11);
  if (hasClock) nameRow(pen, "Time of day", top + 25);
  for (let second = Math.ceil(view.start); second < viewSpan()[1]; second++) {
    if (scales.seconds <= 60 || second % 5 === 0) box(pen, COLOURS.faint, xOf(second), 0, 1, foot);
    if (second % every) continue;
    writeTick(pen, elapsed(second), xOf(second), top + 11);
    if (hasClock) writeTick(pen, timeOfDay(second), xOf(second), top + 25);
  }
}

function drawProbability(pen, foot) {
  const { probability: height } = HEIGHTS;
  for (let second = Math.floor(view.start); second < viewSpan()[1]; second++) {
    const size = percent[second] <= 100 ? (height * percent[second]) / 100 : 0;
    band(pen, `${COLOURS.blue}66`, [second, second + 1], foot - size, size);
  }
  band(pen, COLOURS.grey, viewSpan(), foot - height * content.threshold, 1);
  band(pen, COLOURS.faint, viewSpan(), foot, 1);
  nameRow(pen, "Probability", foot - height / 2);
}

function drawEvents(pen, foot) {
  for (const span of without([viewSpan()], withEeg)) {
    band(pen, COLOURS.absent, span, 0, foot);
    const text = span[0] < content.duration - 0.01 ? "No EEG in this page" : "End of the recording";
    const [left, right] = span.map(xOf);
    if (right - left > 150) write(pen, text, (left + right) / 2, foot / 2);
  }
  for (const event of allEvents()) {
    const opacity = event.key === view.key ? "26" : "12";
    band(pen, COLOURS[event.decision] + opacity, spanOf(event), 0, foot);
  }
  for (const label of labelledSeizures) band(pen, COLOURS.ink, spanOf(label), 0, 4);
}

// Only an edge that is in view has a handle. An arrow points to one that is not.
function drawHandles(pen, foot) {
  const event = current();
  for (const time of event ? spanOf(event) : []) {
    const [x, colour] = [xInView(time), COLOURS[event.decision]];
    if (time < view.start) write(pen, "◀", x + 2, 12, "left", colour);
    else if (time > viewSpan()[1]) write(pen, "▶", x - 2, 12, "right", colour);
    else {
      box(pen, colour, x - 1, 0, 2, foot);
      box(pen, colour, x - 4, 0, 8, 16);
    }
  }
  if (view.cursor !== null && xInView(view.cursor) === xOf(view.cursor)) {
    for (let y = 0; y < foot; y += 8) box(pen, COLOURS.red, xOf(view.cursor), y, 1, 4);
  }
}

export function drawTraces() {
  const pen = penOf(canvas);
  const bottom = canvas.clientHeight - HEIGHTS.below;
  const axis = bottom - HEIGHTS.probability - HEIGHTS.axis;
  const foot = axis - (showsImage() ? HEIGHTS.image : 0);
  drawEvents(pen, foot);
  drawTime(pen, foot, axis);
  drawChannels(pen, foot);
  if (showsImage()) drawImage(pen, foot);
  drawProbability(pen, bottom);
  drawHandles(pen, axis);
}
