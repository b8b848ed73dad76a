// What the two canvases share.
import { bytes, content } from "./content.js";
import { MARGIN } from "./view.js";

export const COLOURS = {
  ink: "#1c2733",
  grey: "#667380",
  faint: "#d9dee4",
  absent: "#eceff3",
  blue: "#0072b2",
  red: "#d55e00",
  undecided: "#e69f00",
  accepted: "#009e73",
  rejected: "#667380",
};

// The probability of each second. Above 100 it was not scored.
export const percent = bytes(content.percent);

export const labelledSeizures = (content.labels?.rows ?? []).filter(
  (row) => row.review === "accepted",
);

// A cleared canvas's context, in CSS pixels.
export function penOf(own) {
  own.width = own.clientWidth * devicePixelRatio;
  own.height = own.clientHeight * devicePixelRatio;
  const pen = own.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  pen.lineWidth = 0.8;
  return pen;
}

export function write(pen, text, x, y, align = "center", colour = COLOURS.grey) {
  pen.fillStyle = colour;
  pen.textAlign = align;
  pen.fillText(text, x, y);
}

// Names a row in the left margin.
export function nameRow(pen, text, y, colour = COLOURS.grey) {
  pen.fillStyle = colour;
  pen.textAlign = "right";
  pen.fillText(text, MARGIN.left - 6, y, MARGIN.left - 8);
}

export function box(pen, colour, ...place) {
  pen.fillStyle = colour;
  pen.fillRect(...place);
}

// Centred on `x`, unless it would then run into the margin or off the canvas.
export function writeTick(pen, text, x, y) {
  const half = pen.measureText(text).width / 2;
  if (x + half > pen.canvas.clientWidth) write(pen, text, x, y, "right");
  else write(pen, text, x, y, x - half < MARGIN.left ? "left" : "center");
}
