// Time from the recording's start, and the time of day.
import { content } from "./content.js";

const DAY = 86400;
const twoDigits = (number) => String(Math.floor(number)).padStart(2, "0");

export const hasClock = content.startOfDay !== null;

export const elapsed = (time) =>
  `${Math.floor(time / 3600)}:${twoDigits((time / 60) % 60)}:${twoDigits(time % 60)}`;

export const timeOfDay = (time) => elapsed((content.startOfDay + time) % DAY).padStart(8, "0");

export const bothTimes = (time) => elapsed(time) + (hasClock ? ` (${timeOfDay(time)})` : "");

function numbersIn(text) {
  const plain = text.trim().replace(",", ".");
  return /^\d+(:[0-5]?\d){0,2}(\.\d+)?$/.test(plain) ? plain.split(":").map(Number) : [];
}

// Seconds, m:ss or h:mm:ss. Anything else gives NaN.
export function readElapsed(text) {
  const parts = numbersIn(text);
  return parts.length ? parts.reduce((sum, part) => 60 * sum + part) : Number.NaN;
}

// hh:mm or hh:mm:ss. In a recording of several days, it is the next such time after `now`.
export function readTimeOfDay(text, now) {
  const [hours, minutes, seconds = 0] = numbersIn(text);
  if (!(hours < 24)) return Number.NaN;
  const first = (3600 * hours + 60 * minutes + seconds - content.startOfDay + DAY) % DAY;
  const next = first + DAY * Math.max(0, Math.floor((now - first) / DAY) + 1);
  return next <= content.duration ? next : first;
}
